"""The paper in one file, against the package, with which it shares no code."""

import ast
import sys

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

from .cases import seeds
from .notebook_tools import ROOT

sys.path.insert(0, str(ROOT / "book/standalone"))
import pg_gsvd  # noqa: E402

QPSK = pgsvd.constellation_points("qpsk")
SHAPES = [(4, 3, 2), (4, 4, 4), (6, 1, 2), (8, 6, 6), (5, 4, 8), (16, 12, 12), (32, 24, 24)]
SNRS = [-10, 30, 10, 0, 20]


def assert_agrees(link, points, snr_db, result, **options):
    """The file's means have an error of about 0.002 for each group."""
    precoder, rate = result
    checked = pgsvd.secrecy_rate(link, precoder, points, eve_bound=options.get("eve_bound"))
    package = pgsvd.design(link, points, snr_db, method="pg-gsvd", **options).rate
    assert np.linalg.norm(precoder) ** 2 <= link.power(snr_db) * (1 + 1e-9)
    assert rate == pytest.approx(checked, abs=4 * checked.error + 0.01)
    assert rate == pytest.approx(package, rel=0.03, abs=0.003)


@pytest.mark.parametrize("seed", seeds(20))
def test_both_algorithms_come_within_3_percent_of_the_package(seed):
    n_tx, _, n_eve = shape = SHAPES[seed % len(SHAPES)]
    snr_db = SNRS[seed % len(SNRS)]
    link = rayleigh_link(*shape, seed=seed)
    task = QPSK, link.power(snr_db)
    assert_agrees(link, QPSK, snr_db, pg_gsvd.design(link.h_bob, link.h_eve, *task))

    statistics = 0.9 ** abs(np.subtract.outer(range(n_tx), range(n_tx))), np.eye(n_eve)
    fading = link.against(pgsvd.KroneckerEve(*statistics))
    result = pg_gsvd.design_statistical(link.h_bob, *statistics, *task)
    assert_agrees(fading, QPSK, snr_db, result, eve_bound="jensen")


@pytest.mark.parametrize(("name", "size", "n_tx"), [("bpsk", 3, 5), ("8psk", 1, 3), ("qpsk", 2, 1)])
def test_other_constellations_and_groups_that_do_not_fill_the_array(name, size, n_tx):
    link = pgsvd.Wiretap(rayleigh(3, n_tx, seed=0), 0.5 * rayleigh(2, n_tx, seed=1))
    points = pgsvd.constellation_points(name)
    result = pg_gsvd.design(link.h_bob, link.h_eve, points, link.power(5), size)
    assert_agrees(link, points, 5, result, group_size=size)


@pytest.mark.parametrize(("bob", "eve", "power"), [(1, 1, 0), (0, 1, 1), (0, 0, 1), (1, 2, 10)])
def test_a_link_with_no_secrecy_gives_0(bob, eve, power):
    h = rayleigh(2, 2, seed=0)
    precoder, rate = pg_gsvd.design(bob * h, eve * h, QPSK, power)
    assert np.isfinite(precoder).all() and rate == pytest.approx(0, abs=1e-9)


def test_the_artificial_noise_takes_the_rest_of_the_power_and_misses_bob():
    h_bob, precoder = rayleigh(2, 5, seed=0), 0.3 * rayleigh(5, 5, seed=1)
    covariance = pg_gsvd.artificial_noise(h_bob, precoder, 10)
    assert covariance.trace().real + np.linalg.norm(precoder) ** 2 == pytest.approx(10)
    assert np.allclose(h_bob @ covariance, 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"h_eve": np.eye(3)}, "N_t columns"),
        ({"h_bob": np.full((2, 2), np.nan)}, "finite"),
        ({"power": -1}, "power"),
        ({"points": 2 * QPSK}, "unit mean energy"),
        ({"group_size": 5}, "group_size"),
    ],
)
def test_bad_input_is_named(change, words):
    task = {"h_bob": np.eye(2), "h_eve": np.eye(2), "points": QPSK, "power": 1}
    with pytest.raises(ValueError, match=words):
        pg_gsvd.design(**task | change)


def test_every_function_has_type_annotations():
    tree = ast.parse((ROOT / "book/standalone/pg_gsvd.py").read_text("utf-8"))
    for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
        arguments = [x for x in ast.walk(function.args) if isinstance(x, ast.arg)]
        assert function.returns and all(x.annotation or x.arg == "self" for x in arguments)
