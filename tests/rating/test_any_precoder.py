"""Intervals for precoders that are too dense to sum over, and the baselines."""

import pickle
from itertools import product

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.designs.baselines import BASELINES

from ..reference import gaussian, jammed

# A separate particle filter, which was not kept, gave these intervals, with standard errors up to
# 0.5. The benchmarks hold ours. SLNR comes first, as both of its ends can be missed.
REFERENCE = {
    "slnr": {-20: (20.2, 20.2), -10: (45.5, 48.2), 0: (0, 7.1)},
    "isotropic": {-20: (0.3, 0.3), -10: (0, 4.3), 0: (0, 0.2)},
    "mrt": {-20: (15.9, 16.0), -10: (11.8, 17.9), 0: (0, 0)},
    "null-space": {-20: (19.3, 19.3), -10: (59.5, 59.6), 0: (87, 111)},
    "gaussian": {-20: (27.9, 27.9), -10: (73.2, 75.4), 0: (83, 91)},
}


@pytest.mark.wide
@pytest.mark.parametrize(
    ("name", "snr_db"), [(name, x) for name in REFERENCE for x in (-20, -10, 0)]
)
def test_dense_precoders_lie_within_the_reference_intervals(large, name, snr_db):
    rate = pgsvd.secrecy_rate(large, pgsvd.baseline_precoder(large, name, snr_db), "qpsk")
    (low, high), margin = REFERENCE[name][snr_db], 4 * np.hypot(rate.error, 0.25)
    assert low - margin <= rate and rate.upper <= high + margin


def information_of_sums(h, rng):
    """Simulate channels (trials, rows, 5), each of whose inputs is a sum of three BPSK symbols."""
    sums = np.array(list(product([-3, -1, 1, 3], repeat=5)))
    chances = np.where(abs(sums) == 1, 3 / 8, 1 / 8).prod(axis=1)
    squares, bits = np.array([np.outer(x, x).ravel() for x in sums]), []
    for part in np.split(h, len(h) // 200):
        noise = gaussian(rng, *part.shape[:2], 1)
        y = part @ sums[rng.choice(len(sums), len(part), p=chances), :, None] + noise
        grams = (part.conj().mT @ part).real.reshape(len(part), -1)
        distances = grams @ squares.T - 2 * (y.conj() * part).real.sum(axis=1) @ sums.T
        distances += (abs(y) ** 2 - abs(noise) ** 2).sum(axis=1)
        bits += list(-np.log2(np.exp(-distances) @ chances))
    return np.mean(bits), np.std(bits) / np.sqrt(len(bits))


@pytest.mark.wide
@pytest.mark.parametrize("kind", ["known", "kronecker", "sampled"])
@pytest.mark.parametrize("jamming", [0, 1])
def test_a_simulation_lies_in_the_interval(kind, jamming):
    """Fifteen symbols are too many to sum over. Three share each beam, so a simulation can."""
    rng = np.random.default_rng(0)
    eves = gaussian(rng, 6000, 2, 8)
    eve, eves = {
        "known": (eves[0], np.tile(eves[0], (6000, 1, 1))),
        "kronecker": (pgsvd.KroneckerEve(np.eye(8), np.eye(2)), eves),
        "sampled": (pgsvd.SampledEve(eves[:20]), np.tile(eves[:20], (300, 1, 1))),
    }[kind]
    link, stray = pgsvd.Wiretap(gaussian(rng, 6, 8), eve, 0.5, 2), jamming * gaussian(rng, 8, 1)
    beams, covariance = gaussian(rng, 8, 5) / 11, stray @ stray.conj().T
    rate = pgsvd.secrecy_rate(link, np.tile(beams, 3), "bpsk", noise_covariance=covariance)
    at_bob = np.tile(jammed(link.h_bob, 0.5, covariance) @ beams, (6000, 1, 1))
    bob, bob_error = information_of_sums(at_bob, rng)
    eve, eve_error = information_of_sums(jammed(eves, 2, covariance) @ beams, rng)
    truth, error = bob - eve, np.hypot(bob_error, eve_error)
    margin = 4 * np.hypot(error, rate.error)
    assert rate.kind == "lower bound"
    assert rate - margin <= truth <= rate.upper + margin
    assert rate.upper - rate < 0.1 * truth


def test_a_design_keeps_its_rate_when_bobs_channel_is_slightly_off(designed, large):
    found = designed(large, "qpsk", -10, group_size=4)
    link = pgsvd.Wiretap(large.h_bob + 0.03 * rayleigh(48, 64, seed=9), large.h_eve)
    rate = pgsvd.secrecy_rate(link, found.precoder, "qpsk")
    assert rate > 0.99 * found.rate - 4 * rate.error
    assert rate.upper < 1.02 * found.rate + 4 * rate.error
    assert f"{rate:.6g} to {rate.upper:.6g}" in repr(rate)
    assert f"{rate:.6g} to {rate.upper:.6g}" == str(rate)
    assert float(f"{rate}") == rate
    assert pickle.loads(pickle.dumps(rate)).upper == rate.upper


def test_an_exact_rate_has_no_interval(small):
    rate = pgsvd.secrecy_rate(small, np.eye(4), "qpsk")
    assert (rate.kind, rate.upper, float(str(rate))) == ("exact", rate, rate)


def test_a_rate_under_a_bound_on_eve_prints_as_a_number(small):
    rate = pgsvd.secrecy_rate(small, np.eye(4), "qpsk", eve_bound="jensen")
    assert float(str(rate)) == rate < rate.upper


def test_the_baselines_are_what_their_names_say():
    plain = rayleigh_link(6, 4, 3, seed=0)
    link, bob, eve = pgsvd.Wiretap(plain.h_bob, plain.h_eve, 2, 3), plain.h_bob, plain.h_eve
    found = {name: pgsvd.baseline_precoder(link, name, power=5) for name in BASELINES}
    assert all(0.999999 * 5 < np.linalg.norm(g) ** 2 <= 5 for g in found.values())

    def alike(a, b):
        return np.allclose(a / np.linalg.norm(a), b / np.linalg.norm(b))

    total = bob.conj().T @ bob / 2 + eve.conj().T @ eve / 3 + 4 / 5 * np.eye(6)
    assert alike(found["isotropic"], np.eye(6)) and alike(found["mrt"], bob.conj().T)
    assert alike(bob @ found["zf"], np.eye(4)) and alike(total @ found["slnr"], bob.conj().T)
    assert alike(found["null-space"], np.eye(6) - np.linalg.pinv(eve) @ eve)
    for name, own in [("gaussian", link), ("water-filling", link.against(np.zeros(6)))]:
        g = found[name]
        assert np.allclose(g @ g.conj().T, pgsvd.secrecy_capacity(own, 5).covariance, atol=0.02)


@pytest.mark.parametrize(
    ("link", "name", "message"),
    [
        (rayleigh_link(2, 3, 1), "zf", "rank 2"),
        (rayleigh_link(2, 2, 2), "null-space", "no null space"),
        (pgsvd.Wiretap(1, 2), "gaussian", "does not exist"),
        (pgsvd.Wiretap(0, 1), "mrt", "does not exist"),
        (pgsvd.Wiretap(1, pgsvd.KroneckerEve(1, 1)), "gaussian", "instantaneous CSI"),
        (pgsvd.Wiretap(2, 1), "mmse", "Choose one of"),
    ],
)
def test_a_baseline_that_does_not_exist(link, name, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.baseline_precoder(link, name, 0)
