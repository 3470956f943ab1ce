"""The formulas of book/proof-leakage.md, written out plainly. Nothing here imports pgsvd.

Channels, noises and powers stay in the user's units throughout. Each kind of Eve has one function
that says what she hears, and `random_bits` turns that into the bits that a frame needs.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, logsumexp

THETAS = expit(np.linspace(-4, 12, 17))  # the splits of Eve's noise that the package tries
RHO_SHARES = np.geomspace(1e-3, 0.9999, 1000)  # of the ρ at which the moment becomes infinite
DOUBT = 5e-5


@dataclass(frozen=True)
class Frame:
    """What is sent in a frame, and the noise variance at each of Eve's antennas."""

    precoder: np.ndarray
    noise_covariance: np.ndarray
    points: np.ndarray
    noise_eve: float
    uses: int
    pilots: int = 0
    distortion: float = 0.0
    transmitter_noise: float = 0.0

    @property
    def real(self):
        return not self.points.imag.any()

    @property
    def power(self):
        return np.linalg.norm(self.precoder) ** 2 + self.noise_covariance.trace().real

    @cached_property
    def factor(self):
        return sub_gaussian_factor(self.points)


@dataclass(frozen=True)
class Hearing:
    """All that the proof needs to know of one Eve."""

    # Her SNRs, the weight of each in Λ, which is ½ for a real dimension, and the largest ρ.
    formulas: list[tuple[np.ndarray, float, float]]
    singular_values: np.ndarray  # of her channel, over her noise's amplitude


def frame_of(code, distortion=0.0, transmitter_noise=0.0):
    """Read a frame off the public attributes of a code."""
    sent = code.design.precoder, code.design.noise_covariance, code.design.constellation
    return Frame(*sent, code.link.noise_eve, code.uses, code.pilots, distortion, transmitter_noise)


def sub_gaussian_factor(points):
    """The least c with E exp(2 Re v*x) ≤ exp(c |v|²), and 2% more if it exceeds 1.

    A real Gaussian symbol has exp(2 v²) on the right, so real points are measured against that.
    """
    real = not points.imag.any()
    turns = np.array([1, -1]) if real else np.exp(1j * np.radians(np.arange(360)))
    v = np.outer(np.geomspace(0.01, 10, 300), turns).ravel()
    logs = logsumexp(2 * np.outer(v.conj(), points).real, axis=1) - np.log(len(points))
    c = (logs / abs(v) ** 2).max() / (2 if real else 1)
    return 1.02 * c if c > 1 + 1e-6 else 1.0


def _snrs(frame, gram, antennas, real):
    """The γ_j of a whitened Gram matrix of the symbols, largest first, and their weight."""
    matrix, weight, count = (2 * gram.real, 0.5, 2 * antennas) if real else (gram, 1.0, antennas)
    return frame.factor * np.maximum(np.linalg.eigvalsh(matrix)[::-1], 0)[:count], weight


def _formulas(frame, snrs):
    """Real symbols may also take the complex formula, up to ρ = 1."""
    also = [(*snrs(False), 1.0)] if frame.real else []
    return [(*snrs(frame.real), np.inf), *also]


def _gram(frame, h):
    noise = frame.noise_eve * np.eye(len(h)) + h @ frame.noise_covariance @ h.conj().T
    heard = h @ frame.precoder
    return heard.conj().T @ np.linalg.solve(noise, heard)


def known_eve(frame, h):
    formulas = [(*_snrs(frame, _gram(frame, h), len(h), frame.real), np.inf)]
    return Hearing(formulas, np.linalg.svdvals(h) / np.sqrt(frame.noise_eve))


def ball(frame, estimate, radius):
    """The strongest subchannels of the Eve above the ball, for the t at which they tell least."""

    def snrs(real):
        def at(log_t):
            t, identity = np.exp(log_t), np.eye(estimate.shape[1])
            above = np.vstack([np.sqrt(1 + t) * estimate, np.sqrt(1 + 1 / t) * radius * identity])
            return _snrs(frame, _gram(frame, above), len(estimate), real)

        def information(log_t):
            return np.log1p(at(log_t)[0] / frame.factor).sum()

        return at(minimize_scalar(information, bounds=(-8, 8)).x)

    values = (np.linalg.svdvals(estimate) + radius) / np.sqrt(frame.noise_eve)
    return Hearing(_formulas(frame, snrs), values)


def any_eve(frame, antennas):
    inverse = np.linalg.pinv(frame.noise_covariance, hermitian=True)
    gram = frame.precoder.conj().T @ inverse @ frame.precoder
    formulas = _formulas(frame, lambda real: _snrs(frame, gram, antennas, real))
    return Hearing(formulas, np.full(min(antennas, len(frame.precoder)), np.inf))


def log_moment(gamma, rho):
    """Λ of Step 5, for each ρ."""
    return sum(rho * np.log1p(snr) - np.log1p(-(rho**2) * snr / (1 + snr)) for snr in gamma)


def error_log_moment(frame, eve, theta, rho):
    """The term that "A transmitter that distorts" adds to Λ."""
    eta = frame.distortion * frame.power
    analog_variance = frame.transmitter_noise * frame.power / len(frame.precoder)
    v = analog_variance + (1 - theta) / eve.singular_values[:, None] ** 2
    # The level is linear in ρ between the values at which a further dimension gets wet.
    levels = np.r_[np.sort(v.ravel()), v.max() + 1e4 * eta]
    poured = np.maximum(levels - v, 0).sum(axis=0)
    mu = np.interp((1 + rho) * eta, poured, levels)
    zeta = np.maximum(mu / v - 1, 0) / (1 + rho)
    each = rho * np.log1p(zeta) - np.log1p(rho * zeta / (1 + zeta))
    return each.sum(axis=0) + rho * (1 + rho) * eta / mu


def bits_from_moments(frame_moment, rho, leakage):
    """The least ℓ with 2δ + √(e^τ / 2^ℓ) ≤ leakage, where δ = exp(frame_moment − ρτ).

    It is least where the first term takes the share 1 / (1 + 2ρ) of the leakage.
    """
    share = 1 / (1 + 2 * rho)
    tau = (frame_moment - np.log(share * leakage / 2)) / rho
    return np.min(tau - 2 * np.log((1 - share) * leakage)) / np.log(2)


def random_bits(frame, eve, leakage):
    """The random bits that hold one Eve to `leakage`, not rounded."""
    options = []
    thetas = THETAS if frame.distortion else [1.0]
    for (snrs, weight, largest_rho), theta in product(eve.formulas, thetas):
        gamma = snrs / theta
        rho = RHO_SHARES * min(np.sqrt(1 + 1 / max(gamma.max(), 1e-6)), largest_rho)
        moment = (frame.uses - frame.pilots) * weight * log_moment(gamma, rho)
        if frame.distortion:
            moment += frame.uses * error_log_moment(frame, eve, theta, rho)
        options.append(bits_from_moments(moment, rho, leakage))
    return min(options) + 1  # Eve sees whether the frame is sent again


def random_bits_of_each(frame, channels, leakage):
    return np.array([random_bits(frame, known_eve(frame, h), leakage) for h in channels])


def binomial_at_most(count, draws, chance):
    return sum(comb(draws, i) * chance**i * (1 - chance) ** (draws - i) for i in range(count + 1))


def covering_rank(draws, outage):
    """The largest k for which fewer than k draws fall in the outage only with the chance DOUBT."""
    k = 0
    while binomial_at_most(k, draws, outage) <= DOUBT:
        k += 1
    return k
