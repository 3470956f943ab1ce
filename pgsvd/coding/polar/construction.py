"""How often each bit of a polar code is decided wrongly, by density evolution.

A channel is the law of its ratio's magnitude, on a grid whose last bin is certainty. A value
between two bins is shared out so that the information stays the same.

Alice and Bob must find the same frozen bits on different machines. So the tables and the laws are
rounded, and what follows is only sums and products in a fixed order, which round alike everywhere.
"""

import numpy as np
from scipy.special import expit, xlog1py, xlogy

from ..._support.arrays import Array
from ...kernel.compiler import strict

STEP, BINS = 0.5, 41
_RATIOS = STEP * np.arange(BINS)


def _rounded(values: Array, bits: int) -> Array:
    mantissas, exponents = np.frexp(values)
    return np.ldexp(np.rint(mantissas * 2**bits), exponents - bits)


_OVERLAP = _rounded(np.r_[1 / np.cosh(_RATIOS[:-1] / 2), 0], 20)  # the Bhattacharyya parameters
_WRONG = _rounded(np.r_[1 / (1 + np.exp(_RATIOS[:-1])), 0], 20)


def _entropy(wrong: Array) -> Array:
    return -xlogy(wrong, wrong) - xlog1py(1 - wrong, -wrong)


def _between(wrong: Array) -> tuple[Array, Array]:
    """Return the bin below each probability of error, and the share that goes to it."""
    grid, own = _entropy(_WRONG), _entropy(wrong)
    below = np.clip(np.searchsorted(-_WRONG, -wrong, side="right") - 1, 0, BINS - 2)
    return below, np.clip((own - grid[below + 1]) / -np.diff(grid)[below], 0, 1)


_FLIPS = np.add.outer(_WRONG, _WRONG) - 2 * np.outer(_WRONG, _WRONG)  # one of two bits is wrong
_BELOW, _SHARE = _between(_FLIPS)
_TABLES = _OVERLAP, _WRONG, _FLIPS, _BELOW, np.rint(_SHARE * 2**20) / 2**20


def law_of(ratios: Array) -> Array:
    """Estimate a channel from samples. A few erasures stand for what was too rare to show."""
    below, share = _between(expit(-abs(ratios)))
    counts = np.bincount(below, share, BINS) + np.bincount(below + 1, 1 - share, BINS)
    counts[0] += 3
    counts = _rounded(np.rint(counts), 8)
    return counts / counts.sum()


def with_erasures(law: Array, share: float) -> Array:
    """Return the channel that erases that share of the bits, and passes the others to `law`."""
    return (1 - share) * law + share * (np.arange(BINS) == 0)


@strict
def _evolve(law: Array, errors: Array, tables: tuple[Array, ...]) -> None:
    overlap, wrong, flips, below, share = tables
    pending = [(0, len(errors), law)]
    while pending:
        start, size, own = pending.pop()
        doubt, error = 0.0, 0.0
        for i in range(BINS):
            doubt, error = doubt + own[i] * overlap[i], error + own[i] * wrong[i]
        if size == 1 or doubt * size < 1e-8 or (1 - doubt) * size < 1:  # the rest is settled
            errors[start : start + size] = error if size == 1 else doubt if doubt < 0.5 else 0.5
            continue
        worse, better = np.zeros(BINS), np.zeros(BINS)
        for i in range(BINS):
            for j in range(i + 1 if own[i] > 1e-30 else 0):
                both = own[i] * own[j] * (2 if j < i else 1)
                worse[below[i, j]] += both * share[i, j]
                worse[below[i, j] + 1] += both * (1 - share[i, j])
                better[min(i + j, BINS - 1)] += both * (1 - flips[i, j])
                better[i - j if i < BINS - 1 else i] += both * flips[i, j]
        pending.append((start, size // 2, worse))
        pending.append((start + size // 2, size // 2, better))


def bit_errors(law: Array, length: int) -> Array:
    """Return each bit's probability of error, if all before it are right."""
    _evolve(law, errors := np.empty(length), _TABLES)
    return errors
