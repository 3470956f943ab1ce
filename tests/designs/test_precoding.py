import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pgsvd
from pgsvd.channels import rayleigh_link
from pgsvd.designs.request import METHODS

from ..reference import gaussian, monte_carlo_rate, scalar_information


@pytest.mark.wide
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "snr_db"), [("qpsk", -10), ("qpsk", 0), ("bpsk", -5)])
def test_monte_carlo_confirms_the_rate_on_the_undecomposed_channel(small, method, name, snr_db):
    found = pgsvd.design(small, name, snr_db, method=method)
    rate, error = monte_carlo_rate(small.h_bob @ found.precoder, small.h_eve @ found.precoder, name)
    margin = 4 * np.hypot(error, found.rate_error)
    assert found.rate <= rate + margin
    assert (
        method in ("regularized", "stacked") or found.rate >= rate - margin
    )  # the others are exact


@settings(max_examples=100)
@given(
    st.tuples(*[st.integers(1, 5)] * 4),
    st.sampled_from(list(METHODS)),
    st.sampled_from([-60, -10, 5, 30, 90]),
    st.sampled_from([1e-5, 0.3, 1, 3, 1e5]),
    st.integers(0, 10**6),
)
def test_the_promise_holds_on_any_shape(sizes, method, snr_db, eve_gain, seed):
    n_tx, n_bob, n_eve, group_size = sizes
    rng = np.random.default_rng(seed)
    common = gaussian(rng, rng.integers(1, n_tx + 2), n_tx)  # often k < N_t
    bob = gaussian(rng, n_bob, len(common)) @ common
    eve = eve_gain * gaussian(rng, n_eve, len(common)) @ common
    link = pgsvd.Wiretap(bob, eve, noise_bob=0.5, noise_eve=2)
    found = pgsvd.design(link, "bpsk", snr_db, method=method, group_size=group_size)

    assert found.precoder.shape == (n_tx, n_tx)
    assert sorted(sum(found.groups, ())) == list(range(n_tx))
    assert method == "full" or max(map(len, found.groups)) <= group_size
    assert np.linalg.norm(found.precoder) ** 2 <= 10 ** (snr_db / 10) * n_bob * 0.5
    at_bob, at_eve = bob @ found.precoder / 0.5**0.5, eve @ found.precoder / 2**0.5
    rate, error = monte_carlo_rate(at_bob, at_eve, "bpsk", trials=4000)
    assert 0 <= found.rate <= rate + 4.5 * np.hypot(error, found.rate_error) + 1e-3
    plain = pgsvd.design(link, "bpsk", snr_db, method="gsvd")
    assert found.rate >= 0.99 * plain.rate - 4 * found.rate_error


def test_gsvd_power_allocation_matches_a_grid_search():
    link = pgsvd.Wiretap(np.diag([2.0, 1.0]), np.diag([1.0, 0.2]))
    best = max(
        scalar_information(2 * p**0.5, "qpsk")
        - scalar_information(p**0.5, "qpsk")
        + scalar_information((2 - p) ** 0.5, "qpsk")
        - scalar_information(0.2 * (2 - p) ** 0.5, "qpsk")
        for p in np.linspace(0.2, 1, 33)
    )
    assert pgsvd.design(link, "qpsk", power=2, method="gsvd").rate == pytest.approx(best, rel=1e-3)


def test_pg_gsvd_has_the_papers_structure():
    link = rayleigh_link(8, 8, 6, seed=3)
    precoder = pgsvd.design(link, "qpsk", 0, method="pg-gsvd", group_size=3).precoder
    mixing = np.linalg.solve(link.decomposition.basis, precoder)
    powers = mixing @ mixing.conj().T
    assert np.allclose(powers, np.diag(powers.diagonal()), atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_power_is_left_unused_where_that_is_better(method):
    link = pgsvd.Wiretap(np.diag([2.0, 3.0]), np.eye(2))
    modest, huge = (pgsvd.design(link, "qpsk", power=p, method=method) for p in (100, 1e12))
    assert huge.signal_power < 100
    assert huge.rate == pytest.approx(modest.rate, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("bob", "eve", "power"), [(1, 2, 5), (1, 1, 5), (0, 1, 5), (0, 0, 5), (2, 1, 0)]
)
def test_hopeless_links_give_zero(method, bob, eve, power):
    h = gaussian(np.random.default_rng(0), 2, 3)
    found = pgsvd.design(pgsvd.Wiretap(bob * h, eve * h), "qpsk", power=power, method=method)
    assert found.rate == 0
    assert not found.precoder.any()


def test_a_leak_below_the_rank_tolerance_is_charged():
    link = pgsvd.Wiretap([[0, 1e-3]], np.diag([1e8, 5e-4]))
    assert link.decomposition.r == 1
    found = pgsvd.design(link, "qpsk", power=1e6, method="gsvd")
    gain = np.linalg.norm(found.precoder)
    expected = scalar_information(1e-3 * gain, "qpsk") - scalar_information(5e-4 * gain, "qpsk")
    assert found.rate == pytest.approx(expected, abs=1e-3)


def test_the_stated_error_is_the_real_scatter():
    link = rayleigh_link(8, 6, 5, seed=4)
    found = pgsvd.design(link, "qpsk", 0, method="pg-gsvd", group_size=4)
    rates = [pgsvd.secrecy_rate(link, found.precoder, "qpsk", seed=s) for s in range(40)]
    assert 0.5 < np.std(rates, ddof=1) / np.mean([rate.error for rate in rates]) < 2
    assert found.rate == pytest.approx(np.mean(rates), abs=4 * found.rate_error)


def test_the_seed_decides_the_result(small):
    first, again, other = (pgsvd.design(small, "qpsk", 0, seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first.precoder, again.precoder)
    assert first.rate == again.rate != other.rate


def test_a_design_prints_its_rate(small):
    found = pgsvd.design(small, "qpsk", 0, method="pg-gsvd")
    for text in (repr(found), found._repr_html_()):
        shown = re.search(r"secrecy rate\D+([\d.]+)", text)[1]
        assert float(shown) == pytest.approx(found.rate, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either snr_db= or power="),
        ({"snr_db": 0, "power": 1}, "either snr_db= or power="),
        ({"power": -1}, "negative"),
        ({"snr_db": np.nan}, "finite"),
        ({"snr_db": [0, 10]}, "one finite"),
        ({"snr_db": 400}, "same units"),
        ({"power": 1, "method": "svd"}, "Choose one of 'gsvd'"),
        ({"power": 1, "group_size": 0}, "group_size"),
        ({"power": 1, "group_size": 2.5}, "integer"),
        ({"power": 1, "group_size": 8, "mixing": "complex"}, "65,536.*at most 7.*mixing='real'"),
        ({"power": 1, "group_size": 16}, "65,536.*at most 14"),
        ({"power": 1, "mixing": "both"}, "Choose one of 'auto'"),
        ({"power": 1, "method": "full"}, "pg-gsvd"),
        ({"power": 1, "method": "full", "solver": "alternating"}, "P_s and V_s"),
        ({"power": 1, "seed": -1}, "seed"),
    ],
)
def test_bad_options(large, options, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.design(large, "qpsk", **options)
