"""Floors for the rates with instantaneous CSI, each within 1%.

A separate implementation, which was not kept, reached these rates, and so does release 0.5.0.
"""

import numpy as np
import pytest
import scipy.io

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

SMALL = {  # gsvd, pg-gsvd, regularized, full
    ("qpsk", -10): (1.667, 1.895, 1.965, 1.989),
    ("qpsk", 0): (3.807, 5.378, 5.513, 5.816),
    ("qpsk", 10): (4.000, 7.977, 7.977, 7.997),
    ("qpsk", 20): (4.000, 8.000, 8.000, 8.000),
    ("bpsk", -10): (1.140, 1.666, 1.761, 1.964),
    ("bpsk", 0): (1.993, 3.805, 3.817, 3.964),
    ("bpsk", 10): (2.000, 4.000, 4.000, 4.000),
}
LARGE = {  # gsvd; pg-gsvd with groups of 2 and 4; regularized likewise; Gaussian inputs
    -30: (4.08, 4.13, 4.15, 6.34, 6.36, 6.37),
    -20: (19.31, 20.75, 20.94, 27.05, 27.47, 27.99),
    -10: (44.52, 64.56, 68.44, 67.16, 72.63, 75.41),
    0: (45.05, 85.25, 112.77, 85.25, 113.23, 135.15),
    10: (45.05, 85.23, 127.77, 85.25, 127.79, 192.48),
}
DEFAULT = {  # with no group size given
    "qpsk": {-10: 72.6, 0: 113.1, 10: 127.8},
    "16qam": {0: 132.1, 10: 182.5, 20: 223.9, 30: 252.0},
    "64qam": {10: 189.6, 20: 241.4, 30: 281.3},
    "256qam": {10: 190.1, 30: 282.9},
}
CORRELATED = {  # pg-gsvd with the Jensen and the mean-Gram bound; regularized
    -20: (11.87, 12.85, 14.29),
    -10: (28.56, 37.06, 37.63),
    0: (28.99, 40.65, 40.64),
}


@pytest.mark.wide
@pytest.mark.parametrize(("name", "snr_db"), SMALL)
def test_4x3x2(small, name, snr_db):
    methods = ("gsvd", "pg-gsvd", "regularized", "full")
    for method, floor in zip(methods, SMALL[name, snr_db], strict=True):
        assert (
            pgsvd.design(small, name, snr_db, method=method, group_size=2).rate >= 0.99 * floor
        ), method


@pytest.mark.wide
@pytest.mark.parametrize("snr_db", LARGE)
def test_64x48x48(designed, large, snr_db):
    *floors, gaussian = LARGE[snr_db]
    capacity = pgsvd.secrecy_capacity(large, snr_db=snr_db)
    assert gaussian - 0.01 <= capacity.lower <= capacity.upper <= 1.005 * capacity.lower
    columns = [("gsvd", 1), ("pg-gsvd", 2), ("pg-gsvd", 4), ("regularized", 2), ("regularized", 4)]
    for (method, size), floor in zip(columns, floors, strict=True):
        found = designed(large, "qpsk", snr_db, method=method, group_size=size)
        assert 0.99 * floor <= found.rate <= capacity.upper + 4 * found.rate_error, (method, size)
    assert snr_db == 0 or found.rate >= 0.95 * min(capacity.upper, 128)


@pytest.mark.wide
@pytest.mark.parametrize(("name", "snr_db"), [(name, x) for name in DEFAULT for x in DEFAULT[name]])
def test_the_default_on_64x48x48(designed, large, name, snr_db):
    found = designed(large, name, snr_db)
    ceiling = pgsvd.rate_ceiling(large, name, snr_db)
    assert 0.99 * DEFAULT[name][snr_db] <= found.rate <= ceiling + 4 * found.rate_error


@pytest.mark.wide
@pytest.mark.parametrize(("snr_db", "plain", "gaussian"), [(-10, 4.88, 14.44), (10, 41.62, 89.43)])
def test_the_measured_fibre(outside_data, snr_db, plain, gaussian):
    saved = scipy.io.loadmat(outside_data / "mmf_bob_eve_55x55_v5.mat")
    link = pgsvd.Wiretap(saved["matrix_bob"].T, saved["matrix_eve"].T)
    single, paper = (pgsvd.design(link, "qpsk", snr_db, method=m).rate for m in ("gsvd", "pg-gsvd"))
    assert single >= 0.99 * plain
    assert pgsvd.design(link, "qpsk", snr_db).rate > 1.1 * paper
    assert pgsvd.rate_ceiling(link, "qpsk", snr_db) == pytest.approx(gaussian, abs=0.01)


def test_operation_counts_of_tables_1_and_2():
    counts = [pgsvd.operation_count(m, 64, "bpsk") for m in ("gsvd", "pg-gsvd", "full")]
    assert counts == [128, 512, 2**128]
    assert pgsvd.operation_count("pg-gsvd", 5, "qpsk") == 2 * 4**4 + 4**2


@pytest.mark.wide
@pytest.mark.parametrize("snr_db", CORRELATED)
def test_32x32x32_with_a_kronecker_eve(correlated, snr_db):
    columns = [("pg-gsvd", "jensen"), ("pg-gsvd", "mean-gram"), ("regularized", "mean-gram")]
    for (method, bound), floor in zip(columns, CORRELATED[snr_db], strict=True):
        found = pgsvd.design(
            correlated, "qpsk", snr_db, method=method, group_size=2, eve_bound=bound
        )
        assert found.rate >= 0.99 * floor, (method, bound)


STACKED = {
    "qpsk": {-20: 27.6, -10: 69.7, 0: 111.4, 10: 127.9},
    "16qam": {0: 129.6, 10: 179.6, 20: 221.7, 30: 252.7},
    "64qam": {10: 187.2, 20: 239.3, 30: 287.0},
    "256qam": {30: 294.8},
}


@pytest.mark.parametrize(("name", "snr_db"), [(name, x) for name in STACKED for x in STACKED[name]])
def test_stacks_alone_on_64x48x48(designed, large, name, snr_db):
    assert designed(large, name, snr_db, method="stacked").rate >= 0.99 * STACKED[name][snr_db]


@pytest.mark.wide
@pytest.mark.parametrize("snr_db", range(-30, 41, 10))
def test_auto_nears_the_capacity_on_64x48x48(designed, large, snr_db):
    capacity = pgsvd.secrecy_capacity(large, snr_db=snr_db).upper
    assert 0.96 * capacity <= designed(large, "auto", snr_db).rate <= 1.001 * capacity


def against(shape, eve):
    return pgsvd.Wiretap(rayleigh(shape[1], shape[0], seed=1), eve)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("shape", "correlation", "name", "snr_db", "floors"),  # without and with artificial noise
    [
        ((64, 48, 16), 0, "16qam", 10, (145.6, 230.5)),
        ((64, 48, 8), 0, "16qam", 0, (180.1, 201.1)),
        ((32, 16, 4), 0, "16qam", 10, (86.3, 102.5)),
        ((32, 16, 8), 0.9, "16qam", 10, (80.2, 96.7)),
        ((8, 4, 2), 0, "16qam", 15, (12.6, 20.8)),
        ((64, 4, 8), 0, "16qam", 10, (11.6, 25.9)),
        ((32, 32, 32), 0.9, "16qam", 10, (61.1,)),
        ((32, 32, 32), 0.9, "qpsk", 0, (42.0,)),
    ],
)
def test_a_fading_eve(shape, correlation, name, snr_db, floors):
    transmit = correlation ** abs(np.subtract.outer(range(shape[0]), range(shape[0])))
    link = against(shape, pgsvd.KroneckerEve(transmit, np.eye(shape[2])))
    for noise, floor in zip((False, True), floors, strict=False):
        assert pgsvd.design(link, name, snr_db, artificial_noise=noise).rate >= 0.99 * floor


@pytest.mark.wide
@pytest.mark.parametrize(
    ("shape", "count", "floor"),
    [((64, 48, 16), 4, 185.9), ((32, 16, 8), 4, 76.2), ((16, 8, 2), 8, 38.3), ((8, 4, 2), 3, 12.7)],
)
def test_several_eves(shape, count, floor):
    eves = pgsvd.SeveralEves([rayleigh(shape[2], shape[0], seed=11 + k) for k in range(count)])
    assert pgsvd.design(against(shape, eves), "16qam", 10).rate >= 0.99 * floor


@pytest.mark.wide
@pytest.mark.parametrize(
    ("shape", "name", "snr_db", "floor"),
    [
        ((64, 48, 16), "16qam", 10, 121.8),
        ((64, 48, 16), "64qam", 10, 176.7),
        ((16, 12, 4), "64qam", 20, 45.9),
        ((8, 8, 2), "16qam", 10, 14.6),
        ((4, 4, 1), "16qam", 20, 8.0),
    ],
)
def test_an_eve_who_may_be_anywhere(shape, name, snr_db, floor):
    assert pgsvd.design(against(shape, pgsvd.AnyEve(shape[2])), name, snr_db).rate >= 0.99 * floor


@pytest.mark.wide
@pytest.mark.parametrize(
    ("shape", "name", "snr_db", "floor"),
    [
        ((64, 48, 48), "16qam", 10, 177.0),
        ((64, 48, 48), "qpsk", -10, 68.8),
        ((16, 4, 4), "16qam", 10, 24.2),
        ((8, 6, 6), "16qam", 10, 15.0),
    ],
)
def test_a_limit_on_each_antenna(shape, name, snr_db, floor):
    link = rayleigh_link(*shape, seed=1)
    assert (
        pgsvd.design(link, name, antenna_power=link.power(snr_db) / shape[0]).rate >= 0.99 * floor
    )
