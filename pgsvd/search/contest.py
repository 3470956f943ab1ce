"""Find a good start quickly, by letting several starts of every group climb side by side.

Groups interact only through the power. Once power has a price, each can climb on its own, with
its own curvature and step length, and can keep whichever start suited it. That needs far fewer
steps than one joint climb, above all at high SNR, and all climbers share each call of the kernel.
"""

from collections.abc import Sequence

import numpy as np
from numpy import vecdot

from .._support.arrays import Array, energy
from .objective import Batch, Blocks, Objective, total
from .solvers import Solution

LONGEST_STEP = 0.4  # as a share of the block's size
LONGER, SHORTER = 3, 0.4  # factors on a step's length after a gain and after a loss
SOFT = 0.25  # a first step moves a row's length by this, over its SNR, for each unit of slope
LEAST_BEND = 0.25  # Powell's damping: the share of the expected curvature that an update keeps
SETTLED = 2e-5  # a climber rests while its next step promises less than this share of its rate


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ijk,ik->ij", matrices, vectors)


class _Climbers:
    """BFGS on rate − price · power, for each start of each group in a batch."""

    def __init__(self, batch: Batch, starts: Array) -> None:
        self.batch, self.shape, self.kind = batch, starts.shape[2:], starts.dtype
        self.count, blocks = starts.shape[1], starts.reshape(-1, *self.shape)
        self.group = np.arange(len(blocks)) % self.count
        self.unit = np.sqrt(np.maximum(batch.guess[self.group], energy(blocks, axis=2)))[..., None]
        self.x = self._flat(blocks / self.unit)
        self.running = np.ones(len(blocks), dtype=bool)
        self.length = np.ones(len(blocks))
        self.rate, self.power, self.rate_slope, self.power_slope = self._measure(
            self.x, self.running
        )

        # A row's length is a soft direction. Its shape is stiffer, the louder Bob hears it.
        loudness = energy(batch.bob.factor, axis=1)[self.group] * self.unit[..., 0] ** 2
        soft = SOFT / np.clip(loudness, 1e-2 * min(loudness.max(), 1) + 1e-200, 1)
        rows = self.x.reshape(*loudness.shape, -1)
        along = np.einsum("ir,ira,irb->irab", soft, rows, rows)
        across = (soft / np.sqrt(1 + loudness))[..., None, None] * np.eye(rows.shape[2])
        by_row = np.einsum("irab,rs->irasb", along + across, np.eye(self.shape[0]))
        self.inverse = by_row.reshape(len(blocks), self.x.shape[1], -1).copy()

    @staticmethod
    def _flat(blocks: Array) -> Array:
        return np.ascontiguousarray(blocks).reshape(len(blocks), -1).view(float)

    def blocks(self, x: Array, chosen: Array) -> Array:
        return self.unit[chosen] * x.view(self.kind).reshape(-1, *self.shape)

    def _measure(self, x: Array, chosen: Array) -> tuple[Array, Array, Array, Array]:
        blocks, groups, unit = self.blocks(x, chosen), self.group[chosen], self.unit[chosen]
        rate, gradient = self.batch.rates(blocks, groups)
        power_slope = self._flat(2 * unit * (self.batch.overlap[groups] @ blocks))
        return rate, vecdot(power_slope, x) / 2, self._flat(unit * gradient), power_slope

    def ranking(self, price: float) -> Array:
        """List each group's climbers in a column, best first."""
        profit = np.where(self.running, self.rate - price * self.power, -np.inf)
        order = np.argsort(-profit.reshape(-1, self.count), axis=0, kind="stable")
        return order * self.count + np.arange(self.count)

    def demand(self, price: float) -> Array:
        """Return the leaders' power after their next step at no price, and its fall with price."""
        best = self.ranking(price)[0]
        pull = self.length[best, None] * _times(self.inverse[best], self.power_slope[best])
        free = self.power[best].sum() + np.vdot(pull, self.rate_slope[best])
        return np.array([free, np.vdot(pull, self.power_slope[best])])

    def step(self, price: float) -> bool:
        """Try one step for each climber that has not settled. Say whether there was any."""
        slope = self.rate_slope - price * self.power_slope
        move = self.length[:, None] * _times(self.inverse, slope)
        move /= np.maximum(np.sqrt(vecdot(move, move)) / LONGEST_STEP, 1)[:, None]
        promise = vecdot(move, slope)
        chosen = np.flatnonzero(self.running & (promise > SETTLED * abs(self.rate) + 1e-200))
        if not len(chosen):
            return False
        move, promise, x = move[chosen], promise[chosen], self.x[chosen] + move[chosen]
        rate, power, rate_slope, power_slope = self._measure(x, chosen)
        gain = rate - self.rate[chosen] - price * (power - self.power[chosen])
        change = slope[chosen] - (rate_slope - price * power_slope)

        # Where the surface hardly curves down, a damped update lengthens the next step.
        bend = vecdot(move, change)
        share = (1 - LEAST_BEND) * promise / (promise - np.minimum(bend, LEAST_BEND * promise))
        change = share[:, None] * change + (1 - share[:, None]) * slope[chosen]
        scaled, turned = move / vecdot(move, change)[:, None], _times(self.inverse[chosen], change)
        half = (move + scaled * vecdot(change, turned)[:, None]) / 2 - turned
        update = scaled[:, :, None] * half[:, None, :]
        self.inverse[chosen] += update + update.swapaxes(1, 2)

        better = gain > 0
        self.length[chosen] = np.minimum(self.length[chosen] * np.where(better, LONGER, SHORTER), 1)
        taken = chosen[better]
        self.x[taken], self.rate[taken], self.power[taken] = x[better], rate[better], power[better]
        self.rate_slope[taken], self.power_slope[taken] = rate_slope[better], power_slope[better]
        return True


class Contest:
    """The climbers of all batches, and the price at which the leaders spend unit power."""

    def __init__(self, objective: Objective, starts: Sequence[Blocks]) -> None:
        self.objective = objective
        by_batch = zip(objective.batches, zip(*starts, strict=True), strict=True)
        self.teams = [_Climbers(batch, np.array(own)) for batch, own in by_batch]
        worth = total([np.maximum(vecdot(team.rate_slope, team.x), 0) for team in self.teams])
        self.price = max(worth / (2 * len(starts)), 1e-200)
        # Saturated starts put no price on power. It may jump this far if it runs short after all.
        self.least = 0.01 * total([abs(team.rate) for team in self.teams]) / len(starts)

    def run(self, steps: int, keep: int | None = None) -> "Contest":
        """Take up to `steps` steps, with only the `keep` best climbers of each group."""
        for team in self.teams if keep else ():
            team.running[team.ranking(self.price)[keep:]] = False
        for _ in range(steps):
            free, fall = np.sum([team.demand(self.price) for team in self.teams], axis=0)
            wanted = (free - 1) / max(fall, 1e-200)
            self.price = min(max(wanted, self.price / 2), max(2 * self.price, self.least))
            if not any([team.step(self.price) for team in self.teams]) and wanted <= self.price:
                break
        return self

    def result(self) -> Solution:
        """Return the leaders, scaled down to unit power if they spend more."""
        leaders = [team.ranking(self.price)[0] for team in self.teams]
        blocks = [t.blocks(t.x[best], best) for t, best in zip(self.teams, leaders, strict=True)]
        scale = 1 / np.sqrt(max(total(self.objective.powers(blocks)), 1))
        blocks = [scale * block for block in blocks]
        return Solution(self.objective, blocks, (total(self.objective.rates(blocks)[0]),), False)
