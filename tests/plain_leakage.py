"""The formulas of book/proof-leakage.md, written out plainly. Nothing here imports pgsvd.

Channels, noises and powers stay in the user's units throughout. Each kind of Eve has one function
that says what she hears, and `random_bits` turns that into the bits that a frame needs.
"""

from dataclasses import dataclass
from functools import cached_property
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

    gamma: np.ndarray  # her SNRs
    weight: float  # of each of them in Λ: ½ for a real dimension
    g: float  # ‖H_e‖² over her noise
    error_dimensions: int  # in which she hears the transmitter's error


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


def _snrs(frame, gram):
    """The γ_j of a whitened Gram matrix of the symbols, largest first, and their weight."""
    matrix, weight = (2 * gram.real, 0.5) if frame.real else (gram, 1.0)
    return frame.factor * np.maximum(np.linalg.eigvalsh(matrix)[::-1], 0), weight


def _gram(frame, h):
    noise = frame.noise_eve * np.eye(len(h)) + h @ frame.noise_covariance @ h.conj().T
    heard = h @ frame.precoder
    return heard.conj().T @ np.linalg.solve(noise, heard)


def known_eve(frame, h, error_dimensions=None):
    gamma, weight = _snrs(frame, _gram(frame, h))
    g = np.linalg.norm(h, 2) ** 2 / frame.noise_eve
    return Hearing(gamma[: 2 * len(h)], weight, g, error_dimensions or min(h.shape))


def several_eves(frame, channels):
    """The error is charged to each as if she had the most antennas of any."""
    dimensions = max(min(h.shape) for h in channels)
    return [known_eve(frame, h, dimensions) for h in channels]


def ball(frame, estimate, radius):
    """The Eve above the ball, for the t at which Gaussian symbols would tell her least."""

    def gram(log_t):
        t, identity = np.exp(log_t), np.eye(estimate.shape[1])
        above = np.vstack([np.sqrt(1 + t) * estimate, np.sqrt(1 + 1 / t) * radius * identity])
        return _gram(frame, above)

    def information(log_t):
        return np.log1p(np.linalg.eigvalsh(gram(log_t))).sum()

    gamma, weight = _snrs(frame, gram(minimize_scalar(information, bounds=(-8, 8)).x))
    g = (np.linalg.norm(estimate, 2) + radius) ** 2 / frame.noise_eve
    return Hearing(gamma, weight, g, min(estimate.shape))


def any_eve(frame, antennas):
    inverse = np.linalg.pinv(frame.noise_covariance, hermitian=True)
    gamma, weight = _snrs(frame, frame.precoder.conj().T @ inverse @ frame.precoder)
    kept = 2 * antennas if frame.real else antennas
    return Hearing(gamma[:kept], weight, np.inf, min(antennas, len(frame.precoder)))


def log_moment(gamma, rho):
    """Λ of Step 5, for each ρ."""
    return sum(rho * np.log1p(snr) - np.log1p(-(rho**2) * snr / (1 + snr)) for snr in gamma)


def error_log_moment(frame, eve, theta, rho):
    """The term that "A transmitter that distorts" adds to Λ."""
    eta = frame.distortion * frame.power
    analog_variance = frame.transmitter_noise * frame.power / len(frame.precoder)
    gamma_0 = eta / (eve.error_dimensions * (analog_variance + (1 - theta) / eve.g))
    beta = 1 + rho * gamma_0 / (1 + gamma_0)
    each = rho * np.log1p(gamma_0) - np.log(beta) + (1 + rho) * (beta - 1) / beta
    return eve.error_dimensions * each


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
    for theta in THETAS if frame.distortion else [1.0]:
        gamma = eve.gamma / theta
        rho = RHO_SHARES * np.sqrt(1 + 1 / max(gamma.max(), 1e-6))
        moment = (frame.uses - frame.pilots) * eve.weight * log_moment(gamma, rho)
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
