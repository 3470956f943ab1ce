"""What must hold for artificial noise on any link. `make check-noise` tries all 300 links."""

import json
import os
from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import null_space

import pgsvd

from ..cases import seeds
from ..judge import overstatement
from ..noise_cases import noise_case

# Release 0.3.0's rate and error on each link, without noise and with noise where it allowed any.
RELEASED = json.loads((Path(__file__).parents[1] / "data/rates-0.3.0.json").read_text("utf-8"))
SEEDS = range(len(RELEASED)) if os.environ.get("PGSVD_NOISE_LINKS") == "all" else seeds(32)
HARD = [183]  # here a single pairing of the subchannels loses a fifth of the rate
TWO_SEARCHES = 0.02  # they may end at different local maxima
NEXT_TO_NOTHING = 1e-3  # bit/s/Hz

# All tests of one link run in a row and in one process, so that they share its designs.
LINKS = [
    pytest.param(seed, marks=pytest.mark.xdist_group(f"link{seed}"))
    for seed in sorted({*SEEDS, *HARD})
]
pytestmark = pytest.mark.parametrize("seed", LINKS, scope="module")


@lru_cache(maxsize=1)
def designed(seed):
    """Return a case and its designs, for ever more noise."""
    case = noise_case(seed)
    allowed = [False, True, "joint"] if case.has_null_space else [False, "joint"]
    allowed = allowed[-1:] if case.kind == "any" else allowed
    return case, {noise: case.design(noise) for noise in allowed}


def require_at_least(found, rate, error, what):
    margin = 4 * np.hypot(found.rate_error, error) + NEXT_TO_NOTHING
    assert found.rate >= (1 - TWO_SEARCHES) * rate - margin, what


def test_no_rate_is_overstated_and_no_limit_exceeded(seed):
    case, designs = designed(seed)
    for noise, found in designs.items():
        assert overstatement(case.link, found) < 5, noise
        used = np.diag(found.precoder @ found.precoder.conj().T + found.noise_covariance).real
        assert used.sum() <= case.power
        assert case.antenna_power is None or (used <= case.antenna_power).all()
    if True in designs:
        heard = case.link.h_bob @ designs[True].noise_covariance @ case.link.h_bob.conj().T
        assert abs(heard).max() <= 1e-12 * case.power * np.linalg.norm(case.link.h_bob) ** 2


def test_no_rate_falls_under_that_of_release_0_3_0(seed):
    for noise, found in designed(seed)[1].items():
        require_at_least(found, *RELEASED[seed][bool(noise)], noise)


def test_allowing_more_noise_never_lowers_the_rate(seed):
    designs = designed(seed)[1]
    for noise, found in designs.items():
        require_at_least(designs["joint"], found.rate, found.rate_error, noise)
    if True in designs:
        require_at_least(designs[True], designs[False].rate, designs[False].rate_error, False)


def beamforming(case, beams, share):
    """Rate Bob's strongest beams, with that share of the power spread over his null space."""
    link = case.link
    precoder = np.linalg.svd(link.h_bob)[2][:beams].conj().T * np.sqrt((1 - share) / beams)
    unheard = null_space(link.h_bob, rcond=1e-10)
    noise = share / unheard.shape[1] * unheard @ unheard.conj().T
    used = np.diag(precoder @ precoder.conj().T + noise).real
    each = np.inf if case.antenna_power is None else case.antenna_power
    power = min(case.power, np.min(each / used))
    bound = "log-det" if beams > 1 else None  # several beams would need particles
    sent = {"precoder": np.sqrt(power) * precoder, "noise_covariance": power * noise}
    return pgsvd.secrecy_rate(link, constellation=case.name, eve_bound=bound, **sent)


def test_beamforming_with_even_noise_never_wins(seed):
    case, designs = designed(seed)
    rank = np.linalg.matrix_rank(case.link.h_bob, rtol=1e-10)
    if True not in designs:
        pytest.skip("no noise in Bob's null space helps on this link")
    shares = 0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.998
    best = max(beamforming(case, beams, share) for beams in {1, rank} for share in shares)
    require_at_least(designs[True], best, best.error, True)


def easier(case):
    """Yield the arguments that make a case easier, each with its name."""
    link, eve, each = case.link, case.link.h_eve, case.antenna_power
    yield (
        "more power",
        {"power": 2 * case.power, "antenna_power": None if each is None else 2 * each},
    )
    if case.kind == "several":
        yield "one Eve fewer", {"link": link.against(pgsvd.SeveralEves(eve.channels[1:]))}
    if case.kind == "ball":
        smaller = pgsvd.BoundedEve(eve.estimate, 0.8 * eve.radius)
        yield "a smaller ball", {"link": link.against(smaller)}
    if each is not None:
        yield "a looser limit", {"antenna_power": 1.5 * each}


def test_an_easier_task_never_lowers_the_rate(seed):
    case, designs = designed(seed)
    noise = list(designs)[seed // 8 % len(designs)]  # the kinds of Eve repeat after 8 seeds
    for change, arguments in easier(case):
        found = case.design(noise, **arguments)
        require_at_least(found, designs[noise].rate, designs[noise].rate_error, (noise, change))


def test_no_eve_leaves_less_than_one_who_may_be_anywhere(seed):
    case, designs = designed(seed)
    antennas = case.link.shape[2]
    if case.kind == "any" or np.linalg.matrix_rank(case.link.h_bob, rtol=1e-10) <= antennas:
        pytest.skip("there is no rate to compare with")
    worst = case.design("joint", case.link.against(pgsvd.AnyEve(antennas)))
    require_at_least(designs["joint"], worst.rate, worst.rate_error, "joint")
