"""Gradient ascent from several starts for every group, all in one batch.

Groups interact only through the power. Once that has a price, its Lagrange multiplier ν in bits,
each group maximises rate − ν · power by itself, and keeps whichever start suited it. That needs far
fewer steps than one ascent over all groups, above all at high SNR, and all runs share each call of
the kernel. See book/loading.ipynb#pair-and-climb.
"""

from collections.abc import Sequence

import numpy as np
from numpy import vecdot

from .bfgs import BatchedBFGS
from .objective import Blocks, Objective, total
from .solvers import Solution


class MultiStart:
    """The runs of all batches, and the price at which the best of them spend unit power."""

    def __init__(self, objective: Objective, starts: Sequence[Blocks]) -> None:
        self.objective = objective
        by_batch = zip(objective.batches, zip(*starts, strict=True), strict=True)
        self.solvers = [BatchedBFGS(batch, np.array(blocks)) for batch, blocks in by_batch]
        # Twice the rate's slope in log power, which at a maximum is twice the price:
        slopes = [np.maximum(vecdot(runs.rate_gradient, runs.x), 0) for runs in self.solvers]
        self.price = max(total(slopes) / (2 * len(starts)), 1e-200)
        # Saturated starts put no price on power. It may jump this far if it runs short after all.
        self.price_jump = 0.01 * total([abs(runs.rate) for runs in self.solvers]) / len(starts)

    def run(self, steps: int) -> None:
        """Take up to `steps` steps, and before each move the price toward unit power."""
        for _ in range(steps):
            predictions = [runs.predicted_power(self.price) for runs in self.solvers]
            at_no_price, fall_with_price = np.sum(predictions, axis=0)
            wanted = (at_no_price - 1) / max(fall_with_price, 1e-200)
            highest = max(2 * self.price, self.price_jump)
            self.price = min(max(wanted, self.price / 2), highest)
            stepped = [runs.step(self.price) for runs in self.solvers]
            if not any(stepped) and wanted <= self.price:
                break

    def keep_best(self) -> None:
        """Stop all but the best run of each group."""
        for runs in self.solvers:
            runs.running[runs.ranking(self.price)[1:]] = False

    def result(self) -> Solution:
        """Return the best run of each group, scaled down to unit power if they spend more."""
        blocks = []
        for runs in self.solvers:
            best = runs.ranking(self.price)[0]
            blocks.append(runs.blocks(runs.x[best], best))
        scale = 1 / np.sqrt(max(total(self.objective.powers(blocks)), 1))
        blocks = [scale * block for block in blocks]
        rate = total(self.objective.rates(blocks)[0])
        return Solution(self.objective, blocks, history=(rate,), converged=False)
