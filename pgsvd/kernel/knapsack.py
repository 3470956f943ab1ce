"""Bit loading as a knapsack problem: assign symbols to subchannels to maximise the Lagrangian."""

import numpy as np

from .._support.arrays import Array
from .compiler import strict


@strict
def assign_symbols(profits: Array, symbols: int, counts: Array) -> None:
    """Fill in how many symbols each subchannel gets, of at most `symbols` in all.

    `profits[i, k]` is the term of subchannel i with k symbols. Dynamic programming finds the exact
    optimum: `best[n]` is the largest sum over the subchannels so far, with n symbols.

    See book/loading.ipynb#allocating-the-symbols.
    """
    subchannels, options = profits.shape
    best = np.zeros(symbols + 1)
    taken = np.zeros((subchannels, symbols + 1), np.int8)
    for i in range(subchannels):
        before = best
        best = before + profits[i, 0]
        for k in range(1, min(options, symbols + 1)):
            # Entry n of these has n + k symbols. A plain loop over them uses vector instructions.
            with_k, choice, profit = best[k:], taken[i, k:], profits[i, k]
            for n in range(len(with_k)):
                if before[n] + profit > with_k[n]:
                    with_k[n] = before[n] + profit
                    choice[n] = k
    for i in range(subchannels - 1, -1, -1):
        counts[i] = taken[i, symbols]
        symbols -= counts[i]
