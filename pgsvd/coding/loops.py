"""The compiled loops: bit ratios, and a systematic polar encoder.

A polar codeword of length 2n is (a ⊕ b, b), for two codewords a and b of length n. At length 1,
a bit is free or frozen at 0.
"""

import numpy as np

from .._arrays import Array
from ..kernel.compiler import compiled, exp_in_place, reordered


@reordered
def bit_ratios(points: Array, received: Array, level: int, known: Array) -> Array:
    """Return log P(0)/P(1) for the bit after the `level` known ones, in noise of variance ½."""
    half = points.shape[1] >> (level + 1)
    ratios, scores = np.zeros(len(received)), np.empty(half)
    for use in range(len(received)):
        for bit in range(2):
            start = (2 * known[use] + bit) * half
            scores[:] = 0.0
            for d in range(len(points)):
                line, own = points[d, start : start + half], received[use, d]
                for q in range(half):
                    scores[q] += (line[q] - own) ** 2
            nearest = scores.min()
            for q in range(half):
                scores[q] = max(nearest - scores[q], -700.0)
            exp_in_place(scores)
            ratios[use] += (1 - 2 * bit) * (np.log(scores.sum()) - nearest)
    return ratios


@compiled
def _add(word: Array, start: int, size: int) -> None:
    for j in range(start, start + size):
        word[j] ^= word[j + size]


@compiled
def complete(word: Array, free: Array) -> None:
    """Fill in the frozen places of a word, so that it is a codeword and keeps its free ones."""
    for i in range(len(word) - 1, -1, -1):
        word[i] &= free[i]
        size = 1
        while size < len(word) and not i & size:  # a is finished: turn it into a ⊕ b
            _add(word, i, size)
            size *= 2
        if size < len(word):  # b is finished: take it out of a ⊕ b
            _add(word, i - size, size)
