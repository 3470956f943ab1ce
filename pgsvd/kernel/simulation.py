"""A slow, direct simulation with which to check the kernel. It uses none of the kernel's code."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from .._support import checks
from .._support.arrays import active_symbols, complex_normal, energy
from .alphabets import require_fit, within_entropy
from .constellations import constellation_points

MAX_TRIALS = 10**8


def simulate_information(
    h: ArrayLike, constellation: ArrayLike, *, trials: int = 20_000, seed: int = 0
) -> tuple[float, float]:
    """Estimate I(x; Hx + n) at unit noise by sending random symbols through random noise.

    It averages the terms of book/information.ipynb#equation-formula over random trials.

    Parameters
    ----------
    h : (N_r, N_s) or (L, N_r, N_s) array
        One channel, or a stack from which each trial picks one, which gives the ergodic value.
    constellation : str or (M,) array
    trials, seed : int

    Returns
    -------
    (float, float)
        The estimate in bits, and its standard error.

    Examples
    --------
    >>> value, error = simulate_information([[1.0]], "qpsk")
    >>> abs(value - 0.972) < 4 * error
    True
    """
    given = checks.numbers(h, "h")
    channels = given if given.ndim == 3 else checks.matrix(given, "h")[None]
    checks.require_safe_amplitude(abs(channels).max())
    points = constellation_points(constellation)
    require_fit(len(points), channels.shape[2])
    vectors = np.array(list(product(points, repeat=channels.shape[2])))
    rng = np.random.default_rng(checks.integer(seed, "seed", least=0))
    trials = checks.integer(trials, "trials", 2, MAX_TRIALS)
    chunk = max(1, 2**18 // (len(vectors) * channels.shape[1]))
    outcomes = np.empty(trials)
    for done in range(0, trials, chunk):
        count = min(chunk, trials - done)
        clean = channels[rng.integers(len(channels), size=count)] @ vectors.T
        noise = complex_normal(rng, clean.shape[:2])
        received = clean[np.arange(count), :, rng.integers(len(vectors), size=count)] + noise
        likelihoods = -energy(received[..., None] - clean, axis=1)
        outcomes[done : done + count] = -energy(noise, axis=1) - logsumexp(likelihoods, axis=1)
    bits = np.log2(len(vectors)) + outcomes / np.log(2)
    value = within_entropy(bits.mean(), points, active_symbols(channels))
    return value, float(bits.std(ddof=1) / np.sqrt(trials))
