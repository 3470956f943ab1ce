"""What must hold for artificial noise on any link. `make check-noise` tries all 360 links."""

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
from ..noise_cases import large_case, noise_case

# Release 0.3.0's rate and error on each link, without noise and with noise where it allowed any.
DATA = Path(__file__).parents[1] / "data"
RELEASED = json.loads((DATA / "rates-0.3.0.json").read_text("utf-8"))
# The same of release 0.4.0, for each kind of noise, on the links with 25 to 160 antennas.
RELEASED_LARGE = json.loads((DATA / "rates-0.4.0.json").read_text("utf-8"))["large"]
LARGE = len(RELEASED)  # their seeds come after those of the small links
SEEDS = {"all": range(LARGE + 60), "large": range(LARGE, LARGE + 60)}.get(
    os.environ.get("PGSVD_NOISE_LINKS"), [*seeds(32), *range(LARGE, LARGE + len(seeds(32)) // 4)]
)
# On the first, a single pairing of the subchannels loses a fifth of the rate. On the second, the
# tangent Eve leads to groups that gain, and are still poor.
HARD = [183, 235]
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
    case = noise_case(seed) if seed < LARGE else large_case(seed - LARGE)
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


def test_no_rate_falls_under_that_of_an_earlier_release(seed):
    for noise, found in designed(seed)[1].items():
        old = (
            RELEASED[seed][bool(noise)]
            if seed < LARGE
            else RELEASED_LARGE[seed - LARGE][str(noise)]
        )
        require_at_least(found, *old, noise)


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


def with_dead_antenna(link):
    """Add a transmit antenna that nobody hears. A ball would let Eve hear it."""

    def pad(h, rows=0):
        return np.pad(h, [(0, rows), (0, 1)])

    eve = link.h_eve
    if isinstance(eve, pgsvd.SeveralEves):
        eve = pgsvd.SeveralEves(list(map(pad, eve.channels)))
    elif isinstance(eve, pgsvd.KroneckerEve):
        mean = None if eve.mean is None else pad(eve.mean)
        eve = pgsvd.KroneckerEve(pad(eve.transmit, 1), eve.receive, mean)
    elif link.eve_is_known:
        eve = pad(eve)
    return pgsvd.Wiretap(pad(link.h_bob), eve)


def test_a_dead_antenna_changes_nothing(seed):
    case, designs = designed(seed)
    if seed < LARGE or case.kind == "ball" or case.antenna_power is not None:
        pytest.skip("the antenna would bring a large share of symbols, of power or of error")
    before, after = designs["joint"], case.design("joint", with_dead_antenna(case.link))
    require_at_least(after, before.rate, before.rate_error, "it costs")
    # It brings one more symbol, which may carry what each of the others does.
    symbols = before.precoder.any(axis=0).sum() / max(after.precoder.any(axis=0).sum(), 1)
    require_at_least(before, min(symbols, 1) * after.rate, after.rate_error, "it gains")
