"""The default call, against every other way to ask."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import laplacian_correlation, rayleigh, rayleigh_link

from ..cases import fading_case, known_case, seeds


def mixed_case(seed):
    rng = np.random.default_rng([seed, 1])
    n_tx = int(rng.choice([2, 3, 4, 5, 6, 8, 12, 20]))
    n_bob, n_eve = (int(n) for n in rng.integers(1, n_tx + 2, size=2))
    eve = rng.choice([0.3, 1]) * rayleigh(n_eve, n_tx, seed=rng)
    if seed % 5 == 0:
        eve = pgsvd.KroneckerEve(laplacian_correlation(n_tx), np.eye(n_eve))
    name = ["bpsk", "qpsk", "8psk", "16qam", "64qam", "4pam", "qpsk"][seed % 7]
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=rng), eve), name, rng.uniform(-15, 35)


def at_least(found, share, other):
    return found.rate >= share * other.rate - 4 * np.hypot(found.rate_error, other.rate_error)


@pytest.mark.parametrize("seed", seeds(20))
def test_it_nears_the_complete_search_on_small_arrays(seed):
    n_tx = 2 + seed % 3
    link = rayleigh_link(n_tx, 1 + seed % 4, n_tx - seed % 2, seed=seed)
    snr_db = -10 + 10 * (seed % 5)
    complete = pgsvd.design(link, "qpsk", snr_db, method="full")
    assert at_least(pgsvd.design(link, "qpsk", snr_db), 0.97, complete)


@pytest.mark.parametrize("seed", seeds(50))
def test_it_is_never_worse_than_pairs(seed):
    case = mixed_case(seed)
    assert at_least(pgsvd.design(*case), 0.99, pgsvd.design(*case, group_size=2))


@pytest.mark.parametrize("seed", seeds(21))
def test_automatic_mixing_loses_under_2_percent(seed):
    link, name, snr_db = mixed_case(seed)
    size = {"bpsk": 4, "qpsk": 3, "4pam": 3, "64qam": 1}.get(name, 2)
    auto, plain = (
        pgsvd.design(link, name, snr_db, group_size=size, mixing=mixing)
        for mixing in ("auto", "complex")
    )
    assert auto.group_size <= size
    assert at_least(auto, 0.98, plain)


@pytest.mark.parametrize("angle", [0.05, 0.2, 0.6])
@pytest.mark.parametrize("power", [0.3, 1, 10, 100])
def test_the_basis_is_tuned_even_where_power_is_left_unused(angle, power):
    link = pgsvd.Wiretap([[2 * np.cos(angle), 2 * np.sin(angle)]], [[1, 0]])
    auto, plain = (
        pgsvd.design(link, "qpsk", power=power, group_size=1, mixing=mixing)
        for mixing in ("auto", "complex")
    )
    beams = [
        np.sqrt(auto.signal_power) * np.array([np.cos(a), np.sin(a)])
        for a in np.linspace(0, np.pi / 2, 40)
    ]
    assert at_least(auto, 0.98, plain)
    assert auto.rate > 0.99 * max(pgsvd.secrecy_rate(link, beam, "qpsk") for beam in beams)


def test_the_papers_methods_keep_their_groups(large):
    sizes = [pgsvd.design(large, "qpsk", 10, method=m).group_size for m in ("gsvd", "pg-gsvd")]
    assert sizes == [1, 2]


@pytest.mark.wide
@pytest.mark.parametrize("method", ["pg-gsvd", "regularized"])
@pytest.mark.parametrize(("name", "snr_db"), [("qpsk", 10), ("16qam", 30), ("bpsk", 0)])
def test_advice_on_a_given_size_comes_true(method, name, snr_db):
    link = rayleigh_link(16, 12, 12, seed=0)
    held = pgsvd.design(link, name, snr_db, method=method, group_size=2)
    percent, size = map(int, re.search(r"(\d+)% more, pass group_size=(\d+)", held.advice).groups())
    assert "Groups of 2 hold the rate back" in repr(held)
    freed = pgsvd.design(link, name, snr_db, method=method, group_size=size)
    assert at_least(freed, 0.98 * (1 + percent / 100), held)


@pytest.mark.parametrize(("snr_db", "size"), [(-30, 2), (30, 4), (30, None)])
def test_there_is_no_advice_where_the_size_is_not_to_blame(snr_db, size):
    assert not pgsvd.design(rayleigh_link(16, 12, 12), "qpsk", snr_db, group_size=size).advice


def shares_of_the_last_release(kind, case):
    """Yield each case's link, its rate over that of release 0.2.0, and four errors of that."""
    rates = json.loads((Path(__file__).parents[1] / "data" / "rates-0.2.0.json").read_text())[kind]
    for seed in seeds(len(rates)):
        rate, error = rates[seed]
        link, name, snr_db, *noise = case(seed)
        found = pgsvd.design(link, name, snr_db, artificial_noise=any(noise))
        if rate:
            yield link, found.rate / rate, 4 * np.hypot(error, found.rate_error) / rate


def test_it_keeps_the_rates_of_the_last_release():
    links, shares, luck = zip(*shares_of_the_last_release("known", known_case), strict=True)
    floors = [0.98 if link.shape[0] <= 16 else 0.99 for link in links]
    assert np.mean(shares) >= 0.997
    assert (np.add(shares, luck) >= floors).all()


def test_it_keeps_them_against_a_fading_eve():
    _, shares, luck = zip(*shares_of_the_last_release("fading", fading_case), strict=True)
    assert np.add(shares, luck).min() >= 0.99


@pytest.mark.wide
@pytest.mark.parametrize("snr_db", [-20, 0, 15, 35])
@pytest.mark.parametrize("shape", [(8, 6, 6), (4, 1, 1), (12, 4, 9)])
def test_auto_takes_the_smallest_qam_that_is_about_the_best(shape, snr_db):
    link = rayleigh_link(*shape, seed=2)
    rates = {
        m: pgsvd.design(link, f"{m}qam", snr_db, method="stacked").rate
        for m in 4 ** np.arange(1, 6)
    }
    found = pgsvd.design(link, "Auto", snr_db, method="stacked")
    assert found.rate == rates[len(found.constellation)] >= 0.985 * max(rates.values())
    assert rates.get(len(found.constellation) // 4, 0) < 0.995 * max(rates.values())


def test_a_larger_maximum_size_never_costs_auto_its_large_constellations():
    link = rayleigh_link(4, 4, 1)
    rates = [pgsvd.design(link, "auto", 40, method="stacked", group_size=n).rate for n in (2, 3, 4)]
    assert rates[0] <= 1.01 * min(rates[1:])


def test_history_and_advice_count_what_an_eve_anywhere_learns():
    link = rayleigh_link(4, 2, 1, seed=1).against(pgsvd.AnyEve(1))
    held, freed = (pgsvd.design(link, "qpsk", 20, group_size=size) for size in (1, 2))
    percent = int(re.search(r"(\d+)% more", held.advice)[1])
    assert held.history[-1] == pytest.approx(held.rate, rel=0.01)
    assert 1.2 < 1 + percent / 100 < 1.02 * freed.rate / held.rate


@pytest.mark.parametrize("shape", [(6, 4, 3), (3, 5, 2)])
@pytest.mark.parametrize("name", ["mrt", "slnr", "water-filling"])
def test_a_baseline_is_a_method(shape, name, tmp_path):
    link = rayleigh_link(*shape, seed=0)
    found, precoder = (
        pgsvd.design(link, "qpsk", 0, method=name),
        pgsvd.baseline_precoder(link, name, 0),
    )
    rate = pgsvd.secrecy_rate(link, precoder, "qpsk")
    assert np.allclose(found.precoder, precoder)
    assert (found.rate, found.rate_upper) == pytest.approx((rate, rate.upper), abs=4 * rate.error)
    pgsvd.save_design(found, tmp_path / "d.mat")
    assert pgsvd.load_design(tmp_path / "d.mat").rate_upper == found.rate_upper
    bits = np.ones((2 * precoder.shape[1], 3))
    assert (
        pgsvd.demodulate(link, found, link.h_bob @ pgsvd.modulate(found, bits)).shape == bits.shape
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constellation": "auto"}, "Name one"),
        ({"constellation": "qpsk", "artificial_noise": "leftover"}, "all power"),
    ],
)
def test_what_a_baseline_cannot_do(small, options, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.design(small, snr_db=0, method="mrt", **options)
