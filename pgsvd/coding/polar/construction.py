"""How often each bit of a polar code is decided wrongly, by density evolution.

See book/polar.ipynb#polarization. A channel is given by the distribution of its LLR's magnitude, on
a grid whose last bin is certainty. A value between two bins is shared out so that the mutual
information stays the same.

Alice and Bob must find the same frozen bits on different machines. So tables and distributions are
rounded, and what follows is only sums and products in a fixed order, which round alike everywhere.
"""

import numpy as np
from scipy.special import expit, xlog1py, xlogy

from ..._support.arrays import Array
from ...kernel.compiler import strict

STEP = 0.5  # between the LLRs of the grid
BINS = 41
_LLRS = STEP * np.arange(BINS)


def _rounded(values: Array, bits: int) -> Array:
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.rint(mantissas * 2**bits), exponents - bits)


# For each bin, the Bhattacharyya parameter and the probability of a wrong decision:
_BHATTACHARYYA = _rounded(np.r_[1 / np.cosh(_LLRS[:-1] / 2), 0], 20)
_WRONG = _rounded(np.r_[1 / (1 + np.exp(_LLRS[:-1])), 0], 20)


def _entropy(wrong: Array) -> Array:
    return -xlogy(wrong, wrong) - xlog1py(1 - wrong, -wrong)


def _between(wrong: Array) -> tuple[Array, Array]:
    """Return the bin below each probability of error, and the share that goes to it."""
    grid = _entropy(_WRONG)
    entropy = _entropy(wrong)
    below = np.clip(np.searchsorted(-_WRONG, -wrong, side="right") - 1, 0, BINS - 2)
    return below, np.clip((entropy - grid[below + 1]) / -np.diff(grid)[below], 0, 1)


_FLIPS = np.add.outer(_WRONG, _WRONG) - 2 * np.outer(_WRONG, _WRONG)  # one of two bits is wrong
_BELOW, _SHARE = _between(_FLIPS)
_TABLES = _BHATTACHARYYA, _WRONG, _FLIPS, _BELOW, np.rint(_SHARE * 2**20) / 2**20


def llr_pmf(llrs: Array) -> Array:
    """Estimate a channel from samples. A few erasures stand for what was too rare to show."""
    below, share = _between(expit(-abs(llrs)))
    counts = np.bincount(below, share, BINS) + np.bincount(below + 1, 1 - share, BINS)
    counts[0] += 3
    counts = _rounded(np.rint(counts), 8)
    return counts / counts.sum()


def with_erasures(channel: Array, share: float) -> Array:
    """Return the channel that erases that share of the bits, and passes the others to `channel`."""
    return (1 - share) * channel + share * (np.arange(BINS) == 0)


@strict
def _polarized(law: Array, flips: Array, below: Array, share: Array) -> tuple[Array, Array]:
    """Return the worse channel, for a ⊕ c, and the better one, for c, from two copies of `law`.

    The worse is wrong if just one copy is. In the better, the two LLRs add up if both copies are
    right or both wrong, and otherwise partly cancel.
    """
    worse = np.zeros(BINS)
    better = np.zeros(BINS)
    for i in range(BINS):
        if law[i] <= 1e-30:
            continue
        for j in range(i + 1):
            both = law[i] * law[j] * (2 if j < i else 1)
            worse[below[i, j]] += both * share[i, j]
            worse[below[i, j] + 1] += both * (1 - share[i, j])
            better[min(i + j, BINS - 1)] += both * (1 - flips[i, j])
            better[i - j if i < BINS - 1 else i] += both * flips[i, j]
    return worse, better


@strict
def _evolve(law: Array, errors: Array, tables: tuple[Array, ...]) -> None:
    """Polarize step by step, and fill in the probability of error of each bit's channel.

    A run of bits whose channel is already nearly perfect, or nearly useless, is not followed on.

    Its bits get that channel's Bhattacharyya parameter, or ½. LLRs of 20 or more count as certain,
    so the results are estimates, and no upper bounds.
    """
    bhattacharyya_by_bin, error_by_bin, flips, below, share = tables
    pending = [(0, len(errors), law)]
    while pending:
        start, size, channel = pending.pop()
        bhattacharyya = 0.0
        error = 0.0
        for i in range(BINS):
            bhattacharyya += channel[i] * bhattacharyya_by_bin[i]
            error += channel[i] * error_by_bin[i]
        is_perfect = bhattacharyya * size < 1e-8
        is_useless = (1 - bhattacharyya) * size < 1
        if size == 1:
            errors[start] = error
        elif is_perfect or is_useless:
            errors[start : start + size] = min(bhattacharyya, 0.5)
        else:
            worse, better = _polarized(channel, flips, below, share)
            pending.append((start, size // 2, worse))
            pending.append((start + size // 2, size // 2, better))


def bit_errors(channel: Array, length: int) -> Array:
    """Return each bit's probability of error, if all before it are right."""
    errors = np.empty(length)
    _evolve(channel, errors, _TABLES)
    return errors
