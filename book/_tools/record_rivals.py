"""Rivals that begin at a record of the yardstick: other covariances, and dense mixing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pgsvd
from pgsvd.designs.joint import joint_problem, rule_for
from pgsvd.designs.request import checked_request
from pgsvd.links.gradients import gaussian_curve
from pgsvd.search.joint import SignalAndNoise, Stage, ascend_jointly
from pgsvd.sweeps.cache import DEFAULTS
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax
from scipy.stats import unitary_group

from yardstick.suite import Case

UNITARIES = (
    12  # random mixing matrices to try, where the rate is exact and so quick
)
EXACT_VECTORS = 256
SATURATING = 0.75  # a second weight on Bob's term, whose symbols gain less than Gaussian ones
ASCENT_STAGES = [Stage(softness, 200, 1e-6) for softness in (0.1, 0.01, 0.001)]
MOST_ON_ONE_BEAM = 6  # symbols


def seen_link(case: Case) -> pgsvd.Wiretap:
    """Return a case's link with only the samples of Eve that a method may see."""
    link = case.link
    is_sampled = isinstance(link.eve, pgsvd.SampledEve)
    return link.against(link.eve.split(held_back=1)[0]) if is_sampled else link


def covariances(case: Case) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the record's signal and noise, and then those at the end of a further ascent.

    Dense mixing makes the symbols nearly Gaussian, so the ascent is for Gaussian inputs.
    """
    yield case.precoder, case.noise_covariance
    link = seen_link(case)
    options = DEFAULTS | {"snr_db": case.snr_db, "artificial_noise": "joint"}
    del options["progress"]
    request = checked_request(link, case.constellation, **options)
    rule = rule_for(request, request.noise_rule)
    problem = joint_problem(request, rule)
    power, identity = request.limits.total, np.eye(link.shape[0])

    def root(covariance: np.ndarray) -> np.ndarray:
        """No part of an initial point may be 0, since it would stay 0."""
        return np.linalg.cholesky(covariance / power + 1e-5 * identity + 0j)

    signal = root(case.precoder @ case.precoder.conj().T)
    if rule.only_along_signal:
        along = (
            case.noise_covariance.trace().real
            / np.linalg.norm(case.precoder) ** 2
        )
        point = SignalAndNoise(signal, rule.space, along)
    else:
        point = SignalAndNoise(signal, root(case.noise_covariance))
    for weight in (1, SATURATING):

        def curve(
            snrs: np.ndarray, weight: float = weight
        ) -> tuple[float, np.ndarray]:
            nats, slopes = gaussian_curve(snrs)
            return weight * nats, weight * slopes

        end = ascend_jointly(problem, point, curve, ASCENT_STAGES)
        signal = bobs_beams(link, np.sqrt(power) * end.signal)
        end = replace(end, signal=signal, noise=np.sqrt(power) * end.noise)
        yield end.signal, end.covariances[1] * (not link.eve_is_known)


def bobs_beams(link: pgsvd.Wiretap, signal: np.ndarray) -> np.ndarray:
    """Return a factor of the signal's covariance whose columns reach Bob apart, less idle ones."""
    _, gains, right = np.linalg.svd(link.h_bob @ signal, full_matrices=False)
    return signal @ right[gains > 0.01 * gains[0]].conj().T


def mixing_matrix(
    rows: int, symbols: int, rng: np.random.Generator
) -> np.ndarray:
    """Return random orthonormal rows with entries of nearly one size, so that no symbol is weak."""
    matrix = unitary_group.rvs(symbols, random_state=rng)[:rows]
    for _ in range(200):
        left, _, right = np.linalg.svd(
            matrix / abs(matrix), full_matrices=False
        )
        matrix = left @ right
    return matrix


def equiangular(symbols: int) -> np.ndarray:
    """Return (symbols / 2, symbols) orthonormal rows whose columns all meet at one angle.

    They are eigenvectors of a skew Hadamard matrix, which doubling gives for a power of 2.
    """
    skew = np.zeros((1, 1))
    while len(skew) < symbols:
        one = np.eye(len(skew))
        skew = np.block([[skew, skew + one], [skew - one, -skew]])
    return np.linalg.eigh(1j * skew)[1][:, symbols // 2 :].conj().T


def mixings(case: Case, beams: int) -> Iterator[np.ndarray]:
    """Yield the matrices that put symbols on some beams."""
    n_tx = case.link.shape[0]
    vectors = len(pgsvd.constellation_points(case.constellation)) ** n_tx
    rng = np.random.default_rng(0)
    for _ in range(UNITARIES if vectors <= EXACT_VECTORS else 1):
        yield mixing_matrix(beams, n_tx, rng)
    if 2 * beams == n_tx:
        yield equiangular(n_tx)
    for count in (
        range(2, min(n_tx, MOST_ON_ONE_BEAM) + 1) if beams == 1 else ()
    ):
        weights = 0.8 ** np.arange(count)[None]
        yield weights / np.linalg.norm(weights)


def dense(case: Case) -> Iterator[Any]:
    """Yield methods that mix the symbols on all beams, which keeps the covariance."""
    for signal, noise in covariances(case):
        beams = bobs_beams(case.link, signal)
        for mixing in mixings(case, beams.shape[1]):
            yield lambda *task, sent=(beams @ mixing, noise): sent


def polished(
    link: pgsvd.Wiretap, points: np.ndarray, power: float, initial: Case
) -> Any:
    """Ascend Bob's mutual information less a soft maximum of several Eves', from a record.

    The variable is [G, N], scaled to full power. comparing.html#a-strong-baseline has the gradient.
    """
    n_tx = link.shape[0]

    def term(
        h: np.ndarray, g: np.ndarray, n: np.ndarray, samples: int
    ) -> tuple[float, np.ndarray]:
        covariance = np.eye(len(h)) + h @ n @ (h @ n).conj().T
        a = np.linalg.solve(np.linalg.cholesky(covariance), h)
        bits, slope = pgsvd.information_gradient(a @ g, points, samples=samples)
        in_g = a.conj().T @ slope
        return bits, np.hstack([in_g, -in_g @ (a @ g).conj().T @ a @ n])

    def sent(x: np.ndarray) -> list[np.ndarray]:
        both = (
            np.sqrt(power)
            * x.view(complex).reshape(n_tx, -1)
            / np.linalg.norm(x)
        )
        return np.hsplit(both, [-n_tx])

    def loss(x: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
        bob, in_bob = term(link.h_bob, *sent(x), 2048)
        terms = [term(h, *sent(x), 128) for h in link.eve.channels]
        bits, in_eves = map(np.array, zip(*terms, strict=True))
        in_worst = np.tensordot(softmax(bits / softness), in_eves, 1)
        slope = (in_worst - in_bob).ravel().view(float)
        slope -= x * (x @ slope) / (x @ x)
        worst = softness * logsumexp(bits / softness)
        return worst - bob, np.sqrt(power / (x @ x)) * slope

    root = np.linalg.cholesky(
        initial.noise_covariance + 1e-5 * power * np.eye(n_tx) + 0j
    )
    x = np.hstack([initial.precoder, root]).ravel().view(float)
    for softness in (0.03, 0.003, 0.0005):
        x = minimize(
            loss, x, (softness,), "L-BFGS-B", jac=True, options={"maxiter": 60}
        ).x
    g, n = sent(x)
    return g, n @ n.conj().T
