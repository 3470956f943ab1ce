"""The compiled sum over a stream's symbol vectors that gives a log-likelihood ratio (LLR)."""

import numpy as np

from ..._support.arrays import Array
from ...kernel.compiler import exp_in_place, reordered


@reordered
def bit_llrs(points: Array, received: Array, level: int, known: Array) -> Array:
    """Return log P(0)/P(1) for the bit after the `level` known ones, in noise of variance ½.

    `points` is (dimensions, K), listed by label. `received` is (uses, dimensions), and `known`
    holds each channel use's label of the earlier bits. Each P sums exp(−distance²) over the points
    that fit.
    """
    half = points.shape[1] >> (level + 1)
    llrs = np.zeros(len(received))
    scores = np.empty(half)
    for use in range(len(received)):
        for bit in range(2):
            start = (2 * known[use] + bit) * half
            scores[:] = 0.0
            for d in range(len(points)):
                line = points[d, start : start + half]
                coordinate = received[use, d]
                for q in range(half):
                    scores[q] += (line[q] - coordinate) ** 2
            nearest = scores.min()
            for q in range(half):
                scores[q] = max(nearest - scores[q], -700.0)
            exp_in_place(scores)
            llrs[use] += (1 - 2 * bit) * (np.log(scores.sum()) - nearest)
    return llrs
