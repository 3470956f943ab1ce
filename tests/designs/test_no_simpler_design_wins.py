"""The default against simpler designs: at every size, for any points, and for a weak Bob."""

import json
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.designs.baselines import BASELINES
from pgsvd.kernel.alphabets import largest_group

from ..cases import own_points_case, seeds, weak_bob_case
from ..judge import overstatement
from ..reference import gaussian

RELEASED = json.loads((Path(__file__).parents[1] / "data/rates-0.4.0.json").read_text("utf-8"))
QPSK = pgsvd.constellation_points("qpsk")


def loud(n_tx, n_bob, n_eve, seed, eves):
    if eves == "fading":
        eve = pgsvd.KroneckerEve(9 * np.eye(n_tx), np.eye(n_eve))
    else:
        eve = pgsvd.SeveralEves(3 * rayleigh(n_eve, n_tx, samples=8, seed=50 + seed)[:eves])
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=seed), eve)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("link", "power", "floor"),
    [
        ((25, 4, 24, 1, 8), 10_000, 10.00),
        ((25, 2, 24, 1, 8), 1000, 6.04),
        ((32, 4, 30, 0, 8), 1000, 15.70),
        ((25, 4, 24, 1, 8), 1000, 7.47),
        ((25, 4, 24, 1, 8), 3000, 8.76),
        ((25, 4, 24, 1, 4), 1000, 8.11),
        ((25, 2, 24, 0, "fading"), 1000, 6.29),
    ],
)
def test_the_floors_for_loud_eves(link, power, floor):
    found = pgsvd.design(loud(*link), "qpsk", power=power, artificial_noise="joint")
    assert found.rate >= 0.98 * floor


def test_the_floors_of_simpler_designs():
    clustered = (QPSK[:, None] + 3e-4 * QPSK).ravel()
    assert pgsvd.design(rayleigh_link(4, 3, 2, seed=1), clustered, 12).rate >= 0.98 * 7.45
    assert (
        pgsvd.design(pgsvd.Wiretap(rayleigh(2, 2, seed=2), [[0, 0]]), "qpsk", power=10).rate
        >= 0.98 * 4
    )


@pytest.mark.parametrize("seed", seeds(100))
def test_points_of_a_users_own(seed):
    link, points, snr_db = own_points_case(seed)
    found = pgsvd.design(link, points, snr_db)
    assert overstatement(link, found) < 5
    assert found.rate >= 0.98 * (RELEASED["own"][seed] or 0) - 4 * found.rate_error
    # A dense baseline may put more symbols on one subchannel than any group can sum over.
    is_held_back = link.shape[1] == 1 and found.group_size == largest_group(len(points))
    quick = {"particles": 64, "trials": 100}
    rivals = {name: pgsvd.design(link, points, snr_db, method=name) for name in ("pg-gsvd", "gsvd")}
    for name in BASELINES:
        try:
            precoder = pgsvd.baseline_precoder(link, name, snr_db)
        except ValueError:  # it does not exist for this link
            continue
        if precoder.shape[1] <= largest_group(len(points), 1024):
            rivals[name] = pgsvd.secrecy_rate(link, precoder, points)
        elif not is_held_back:
            bob, eve = (
                pgsvd.information_bounds(h @ precoder, points, **quick)
                for h in (link.h_bob, link.h_eve)
            )
            rivals[name] = pgsvd.Rate(
                bob.lower, eve.upper, np.hypot(bob.error, eve.error), "lower bound"
            )
    for name, rival in rivals.items():
        assert found.rate >= 0.98 * rival.rate - 4 * np.hypot(found.error, rival.error), name


@pytest.mark.parametrize("seed", seeds(20))
def test_a_weak_bob_gets_what_one_symbol_on_his_best_beam_would(seed):
    link, name, snr_db = weak_bob_case(seed)
    found = pgsvd.design(link, name, snr_db)
    beam, rng = np.linalg.svd(link.h_bob)[2][:1].conj().T, np.random.default_rng(0)
    eves = np.sqrt(link.eve.transmit[0, 0].real) * gaussian(rng, 4000, link.shape[2], link.shape[0])
    gains = np.quantile(np.linalg.norm(eves @ beam, axis=(1, 2)), np.linspace(0.005, 0.995, 100))
    amplitudes = np.sqrt(link.power(snr_db)) * 0.85 ** np.arange(30)[:, None, None]
    bob = pgsvd.information_gradient(amplitudes * np.linalg.norm(link.h_bob @ beam), name)[0]
    eve = pgsvd.information_gradient(amplitudes[..., None] * gains[:, None, None], name)[0]
    assert found.rate >= 0.98 * max(bob - eve.mean(axis=1)) - 4 * found.rate_error > 0
    assert overstatement(link, found) < 5
    again = pgsvd.secrecy_rate(link, found, eve_bound=found.eve_bound)
    assert again == pytest.approx(found.rate, abs=4 * np.hypot(again.error, found.rate_error))
