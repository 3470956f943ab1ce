"""Links as users have them: in physical units, and in any array type."""

import copy

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh
from pgsvd.designs.capacity import GAP


@pytest.mark.wide
@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("kind", ["known", "kronecker", "sampled"])
@pytest.mark.parametrize("method", ["pg-gsvd", "regularized"])
def test_physical_units_give_the_same_rate(small, method, kind, noise):
    def link(bob, eve):
        eves = {
            "known": eve * small.h_eve,
            "kronecker": pgsvd.KroneckerEve(eve**2 * np.diag([1, 0.5, 0.1, 0.05]), np.eye(2)),
            "sampled": pgsvd.SampledEve(eve * rayleigh(2, 4, samples=30)),
        }
        return pgsvd.Wiretap(bob * small.h_bob, eves[kind], noise_bob=bob**2, noise_eve=eve**2)

    plain, physical = (
        pgsvd.design(link(*scales), "qpsk", power=3, method=method, artificial_noise=noise)
        for scales in [(1, 1), (1e-7, 3e-9)]
    )
    # Rounding may send the two searches to different maxima, but one design has one rate.
    assert physical.rate == pytest.approx(plain.rate, rel=0.02)
    rated = pgsvd.secrecy_rate(
        link(1, 1),
        physical.precoder,
        "qpsk",
        noise_covariance=physical.noise_covariance,
        eve_bound=physical.eve_bound,
    )
    assert rated == pytest.approx(physical.rate, abs=4 * np.hypot(rated.error, physical.rate_error))


def test_capacity_in_physical_units(small):
    physical = pgsvd.Wiretap(1e-7 * small.h_bob, 1e-7 * small.h_eve, 1e-14, 1e-14)
    plain = pgsvd.secrecy_capacity(small, 3).upper
    assert pgsvd.secrecy_capacity(physical, 3).upper == pytest.approx(plain, rel=2 * GAP)


@pytest.mark.parametrize(
    "convert", [list, np.int8, np.float32, np.complex64, np.complex128, np.matrix]
)
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_any_array_type_works_and_is_left_alone(convert):
    bob, eve, precoder = [[2, 1, 0], [0, -1, 3]], [1, 0, 2], [[1], [0], [-1]]
    given = [convert(array) for array in (bob, eve, precoder)]
    before = copy.deepcopy(given)
    link, reference = pgsvd.Wiretap(*given[:2]), pgsvd.Wiretap(bob, [eve])
    assert pgsvd.design(link, "qpsk", 0).rate == pgsvd.design(reference, "qpsk", 0).rate > 1
    assert pgsvd.secrecy_rate(link, given[2], "bpsk") == pgsvd.secrecy_rate(
        reference, precoder, "bpsk"
    )
    assert pgsvd.gsvd(*given[:2]).r == 2
    assert pgsvd.mutual_information(given[1], "bpsk") > 1
    for now, then in zip(given, before, strict=True):
        assert np.array_equal(now, then)
        assert isinstance(now, list) or now.flags.writeable
