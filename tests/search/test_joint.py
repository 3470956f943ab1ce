"""The joint climb's objective, against plain formulas and finite differences."""

import numpy as np
import pytest
from scipy.linalg import null_space

import pgsvd
from pgsvd.links.eavesdroppers import KnownEve
from pgsvd.links.gradients import gaussian_curve, soft_sum_of_largest
from pgsvd.search.initial_points import first_point
from pgsvd.search.joint import (
    JointProblem,
    NoiseRule,
    SignalAndNoise,
    Stage,
    _Coordinates,
    ascend_jointly,
    tangent_eve,
)
from pgsvd.search.loading import useful_superpositions
from pgsvd.search.objective import SuperpositionCurve

from ..reference import gaussian, jammed

_rng = np.random.default_rng(0)
BOB, CHANNELS = 4 * gaussian(_rng, 3, 5), 3 * gaussian(_rng, 4, 2, 5)
EVES = {
    "known": KnownEve(CHANNELS[0]),
    "sampled": pgsvd.SampledEve(CHANNELS),
    "several": pgsvd.SeveralEves(CHANNELS),
    "ball": pgsvd.BoundedEve(CHANNELS[0], 0.7),
    "any": pgsvd.AnyEve(1),
}
RULES = {
    "none": NoiseRule(np.zeros((5, 0), complex)),
    "even": NoiseRule(null_space(BOB), shaped=False),
    "shaped": NoiseRule(null_space(BOB)),
    "along": NoiseRule(np.zeros((5, 0), complex), along_signal=True),
    "joint": NoiseRule(np.eye(5, dtype=complex), along_signal=True),
}
CASES = [(eve, rule) for eve in EVES for rule in RULES if eve != "any" or rule == "along"]
TOTAL, EACH = np.ones((1, 5)), np.vstack([np.ones(5), np.diag([3.0, 4, 5, 6, 7])])


def posed(eve, rule, limits=TOTAL):
    return JointProblem(BOB, EVES[eve].surrogate(_rng).gaussian_term, limits, RULES[rule])


def plain_nats(h, point):
    heard = jammed(h, 1, point.covariances[1]) @ point.signal
    return np.log1p(np.linalg.svdvals(heard) ** 2).sum(axis=-1)


@pytest.mark.parametrize(("eve", "over"), [("sampled", np.mean), ("several", np.max)])
def test_the_rate_is_bobs_information_less_eves(eve, over):
    point = SignalAndNoise(gaussian(_rng, 5, 3), gaussian(_rng, 5, 2), along=0.1)
    expected = plain_nats(BOB, point) - over(plain_nats(CHANNELS, point))
    assert posed(eve, "joint").rate(point, gaussian_curve) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("limits", [TOTAL, EACH], ids=["total", "each"])
@pytest.mark.parametrize(("eve", "rule"), CASES)
def test_the_gradient_matches_finite_differences(eve, rule, limits):
    problem, rng = posed(eve, rule, limits), np.random.default_rng(1)
    coordinates = _Coordinates(problem, first_point(problem), gaussian_curve, 0.3)
    vector, step = 0.1 * rng.standard_normal((2, coordinates.size))

    def term(at):
        return problem.objective(coordinates.point(at), gaussian_curve, 0.3, 1)

    for _ in range(20):  # the ball settles its t from call to call
        gradient = coordinates.gradient(coordinates.point(vector), term(vector))
    difference = (term(vector + 1e-5 * step).nats - term(vector - 1e-5 * step).nats) / 2e-5
    margin = 1e-4 if eve == "ball" else 1e-6  # her t is only near the best one
    assert gradient @ step == pytest.approx(difference, abs=margin)


@pytest.mark.parametrize("name", ["qpsk", "16qam", "8psk"])
def test_the_slopes_of_the_stacks_match_their_values(name):
    points = pgsvd.constellation_points(name)
    curve = SuperpositionCurve(
        useful_superpositions(points, 300, 3, real=name != "8psk"), symbols=5
    )
    snrs = np.array([300, 20, 2.0])
    difference = (curve(1.02 * snrs)[0] - curve(0.98 * snrs)[0]) / 0.04
    assert curve(snrs)[1] @ snrs == pytest.approx(difference, rel=0.02)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_soft_sum_lies_just_above_the_sum_of_the_largest(count):
    values = np.array([0.3, 2, 1.99, 0, 5])
    soft, slopes = soft_sum_of_largest(values, count, 0.01)
    assert 0 <= soft - np.sort(values)[-count:].sum() + 1e-12 < 0.02
    assert slopes.sum() == pytest.approx(count, abs=1e-4)


def test_against_a_known_eve_the_climb_reaches_the_secrecy_capacity():
    problem = posed("known", "joint")
    point = ascend_jointly(
        problem,
        first_point(problem),
        gaussian_curve,
        [Stage(0.1, 100, 1e-6), Stage(1e-3, 100, 1e-6)],
    )
    capacity = pgsvd.secrecy_capacity(pgsvd.Wiretap(BOB, CHANNELS[0]), power=1)
    bits = problem.rate(point, gaussian_curve) / np.log(2)
    assert 0.998 * capacity.lower < bits <= capacity.upper


def test_a_known_eve_is_her_own_tangent():
    problem = posed("known", "none")
    tangent = tangent_eve(problem, first_point(problem))
    assert np.allclose(tangent.conj().T @ tangent, CHANNELS[0].conj().T @ CHANNELS[0])
