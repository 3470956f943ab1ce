"""Tell the user when an argument holds a design back, from quick estimates of other choices."""

import numpy as np

from .._support.arrays import adjoint
from ..kernel.alphabets import largest_group
from ..kernel.evaluation import BITS
from ..kernel.gaussian import gaussian_information
from ..links.eavesdroppers import DeterministicEquivalent
from ..links.gradients import subchannels
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from ..rating.ergodic import effective_eve_channels
from ..search.initial_points import RIDGES, first_point, points_leaving_room, with_less_signal
from ..search.joint import Stage, ascend_jointly
from ..search.loading import load, load_subchannels
from ..search.objective import KnownEveProblem
from .joint import allocated_points, joint_problem, rule_for, superposition_curve
from .paper import gsvd_subchannels
from .request import LOADING_METHODS, Request

WORTH_SAYING = 0.02  # the share of the rate that larger groups must add
WIDEST_NOISE = ("joint", "covering")  # no other argument allows more
MUCH_MORE = 1.15  # times the rate, from which artificial noise (AN) is worth naming
# `compare` looks for these words:
HELD_BACK = "hold the rate back"
SCALED_DOWN = "was scaled down"
PROBE = Stage(0.1, 12, 1e-3)  # enough to tell whether AN would gain much
PROBE_SAMPLES = 100  # realisations of Eve's channel, for the same purpose


def advice(
    request: Request, problem: KnownEveProblem | None, objective: float | None, rate: float
) -> str:
    """Return what to pass for a higher rate than the search's `objective` gave, or nothing."""
    sentences = [
        on_path_loss(request.link) if request.from_snr else "",
        _on_noise(request, rate) if rate else _on_no_rate(request),
        _on_samples(request),
        _on_size(request, problem, objective, rate) if problem else "",
    ]
    return " ".join(filter(None, sentences))


def on_path_loss(link: Wiretap) -> str:
    """Return what to tell a user who gave `snr_db` for channels in physical units."""
    gain = float(np.mean(abs(link.h_bob) ** 2))
    if not 0 < gain < 1e-3:
        return ""
    return (
        f"snr_db leaves out the path loss, which is {-10 * np.log10(gain):.0f} dB to Bob. For "
        "channels in physical units, pass power= instead."
    )


def on_scaling(request: Request, sent: Sent) -> str:
    """Return what to tell a user whose own precoder exceeds the power limit of an antenna."""
    load = request.limits.loads(sent).max()
    if load < 1 + WORTH_SAYING:
        return ""
    return f"The precoder {SCALED_DOWN} to {100 / load:.2g}% of its power, to fit antenna_power."


def _on_noise(request: Request, rate: float) -> str:
    """Suggest joint AN if a short ascent gains much. With instantaneous CSI it seldom does."""
    is_default = request.method in LOADING_METHODS and "log-det" in request.bounds
    if request.link.eve_is_known or request.noise_rule in WIDEST_NOISE or not is_default:
        return ""
    with_noise = rate_with_joint_noise(request, MUCH_MORE * rate)
    if with_noise < MUCH_MORE * rate:
        return ""
    kind = "Artificial noise that may reach Bob" if request.noise_rule else "Artificial noise"
    return (
        f"{kind} would probably raise the rate to {float(f'{with_noise:.3g}'):g} or more. "
        "Pass artificial_noise='joint'."
    )


def rate_with_joint_noise(request: Request, least: float) -> float:
    """Estimate what `artificial_noise="joint"` would reach, in bits, and rather too low.

    The deterministic equivalent may overestimate the rate. So unless the estimate is under `least`,
    Eve's term under statistical CSI comes from fresh realisations.
    """
    link = request.link
    problem = joint_problem(request, rule_for(request, "joint"))
    curve = superposition_curve(request, problem)
    points = list(allocated_points(request, problem, curve, RIDGES[:1]))
    if not points:
        candidates = points_leaving_room(problem, link.shape[2]) or [first_point(problem)]
        initial = with_less_signal(problem, candidates[0], curve)
        points = [ascend_jointly(problem, initial, curve, [PROBE])]
    point, nats = problem.best_of(points, curve)
    if BITS * nats < least or not isinstance(request.surrogate, DeterministicEquivalent):
        return BITS * nats
    bob, _ = curve(subchannels(problem.bob, *point.covariances)[0])
    sent = Sent(point.signal, point.noise).scaled(np.sqrt(request.limits.total))
    count = link.eve.affordable_count(PROBE_SAMPLES)
    chunks = effective_eve_channels(link, sent, count, request.solving_seeds[1])
    return BITS * bob - np.concatenate([gaussian_information(chunk) for chunk in chunks]).mean()


def _on_no_rate(request: Request) -> str:
    link = request.link
    if not request.limits.total:
        return "The power is 0. Pass more."
    if not link.h_bob.any():
        return "Bob's channel is 0, so nothing reaches him."
    if link.eve_is_known and not _favours_bob(link):
        return (
            "Eve receives every direction at least as well as Bob, so no design has a rate. Check "
            "the noise powers and the order of the channels, or add antennas at Alice or Bob."
        )
    changes = [] if request.method in LOADING_METHODS else ["method='regularized'"]
    if request.noise_rule not in WIDEST_NOISE and not link.eve_is_known:
        changes.append("artificial_noise='joint'")
    if "log-det" not in request.bounds and request.method in LOADING_METHODS:
        changes.append("eve_bound=None")
    if changes:
        return f"No rate is secret with these arguments. Try {' and '.join(changes)}."
    return (
        "No rate was found. Artificial noise needs enough power, and more antennas at Alice than "
        "at Eve. Pass more power, add antennas, or say more of Eve's channel."
    )


def _favours_bob(link: Wiretap) -> bool:
    """Say whether Bob's gain exceeds Eve's in any direction, given instantaneous CSI."""
    bob, eve = (adjoint(factor) @ factor for factor in (link.bob_factor, link.eve_factor))
    return bool(np.linalg.eigvalsh(bob - eve)[-1] > 1e-12 * bob.trace().real)


def _on_samples(request: Request) -> str:
    missing = request.link.eve.missing_samples
    if not missing or request.method not in LOADING_METHODS:
        return ""
    could_shape = request.noise_rule in ("search", "joint")
    also = ", and the artificial noise is left isotropic" if could_shape else ""
    return (
        f"With so few samples of Eve, fresh ones may leave less than this rate{also}. Pass "
        f"{missing:,} more, or check the design on samples that were held back."
    )


def _on_size(
    request: Request, problem: KnownEveProblem, objective: float | None, rate: float
) -> str:
    size = request.settings.group_size
    fits = min(largest_group(problem.order), request.link.shape[0])
    if size is None or size >= fits or rate <= 0 or request.method in ("gsvd", "full"):
        return ""
    objective = rate_with_superpositions(request, problem, size) if objective is None else objective
    gain = (rate_with_superpositions(request, problem, size + 1) - objective) / rate
    if gain < WORTH_SAYING:
        return ""
    also = ", or None" if request.method != "pg-gsvd" else ""
    return (
        f"Groups of {size} {HELD_BACK}. For about {np.floor(100 * gain):.0f}% more, "
        f"pass group_size={size + 1}{also}."
    )


def rate_with_superpositions(request: Request, problem: KnownEveProblem, size: int) -> float:
    """Return the rate of `size`-fold superpositions on the method's basis. Groups reach more."""
    if request.method != "pg-gsvd":
        loading = load(problem, size)
        return loading.rate() if loading else 0.0
    groups = -(-problem.bob.shape[1] // size)
    return load_subchannels(problem, gsvd_subchannels(problem, groups).first(groups), size).rate()
