"""The compiled particle filter that sums the posterior of a large channel, one symbol at a time.

A particle is a partial symbol vector. Each step extends every particle by every value of the
next symbol, keeps each child with some probability, and divides the survivors' weights by it. So
the total weight is an unbiased estimate. Weights are logarithms, relative to the sent vector's.

book/proof-bounds.md#one-step-of-the-filter walks through a step, and
book/proof-bounds.md#step-3-the-distributions-of-the-two-filters has the two filters.
"""

import numpy as np

from .._support.arrays import Array
from .compiler import compiled, exp_in_place, reordered

BLOCK = 16  # older symbols act on this many rows at once, through one matrix product
TEMPER = 0.6  # survival goes with this power of the weight, as a weak particle may yet win
HOPELESS = 1e-8  # a child whose tempered weight is this far below the best is always thinned


@reordered
def _chances(logs: Array, chances: Array, particles: int) -> None:
    """Set survival probabilities that add up to at most `particles`.

    They go with the weight to the power `TEMPER`, but are at most 1. The level from which a child
    is sure to survive is lowered in rounds, until it falls by under 3%.
    """
    top = logs[0]
    for i in range(len(logs)):
        top = max(top, logs[i])
    for i in range(len(logs)):
        chances[i] = max(TEMPER * (logs[i] - top), -600.0)
    exp_in_place(chances)
    level = np.inf
    for _ in range(40):
        sure = 0
        rest = 0.0
        for i in range(len(chances)):
            sure += chances[i] >= level
            rest += chances[i] if chances[i] < level else 0.0
        lower = max(rest / (particles - sure), HOPELESS) if sure < particles else level
        level, settled = min(lower, level), lower > 0.97 * level
        if settled:
            break
    for i in range(len(chances)):
        chances[i] = min(chances[i] / level, 1.0)


@compiled
def _survivors(chances: Array, held: int, uniform: float, kept: Array) -> tuple[int, int]:
    """Systematic resampling: lay the probabilities end to end, and keep those a unit comb hits.

    The comb's offset is uniform, or if a child is `held`, uniform among those that hit it. Return
    the count, and that child's place. The order is kept, as it must not betray which was held.
    """
    count = 0
    place = -1
    ahead = uniform
    if held >= 0:
        ahead = 1 - (1 - uniform) * chances[held]
        behind = 1 - uniform * chances[held]
        for i in range(held - 1, -1, -1):
            behind -= chances[i]
            kept[count] = i
            count += behind < 0
            behind += behind < 0
        for i in range(count // 2):
            kept[i], kept[count - 1 - i] = kept[count - 1 - i], kept[i]
        kept[count] = held
        place = count
        count += 1
    for i in range(held + 1, len(chances)):
        ahead -= chances[i]
        kept[count] = i
        count += ahead < 0
        ahead += ahead < 0
    return count, place


@reordered
def _children(
    row: Array, gaps: Array, error: float, base: Array, recent: Array, count: int, logs: Array
) -> None:
    """Add one row's term of log q(x | y) to each child's log weight, relative to the sent vector.

    The term is −residual² / 2. The sent vector's residual is `error`. A child's differs from it by
    the row times its symbol errors: older ones in `base`, this block's in `recent`, and the new
    symbol's in `gaps`. Children are listed value by value.
    """
    misses = np.empty(count)
    for p in range(count):
        miss = base[p] + error
        for j in range(BLOCK):
            miss += row[j] * recent[p, j]
        misses[p] = miss
    for value in range(len(gaps)):
        children = logs[value * count : (value + 1) * count]
        for p in range(count):
            children[p] += (error**2 - (misses[p] + gaps[value]) ** 2) / 2


@compiled
def log_mass(
    panels: Array,
    values: Array,
    sent: Array,
    errors: Array,
    uniforms: Array,
    particles: int,
    hold: bool,
    stop: Array,
) -> float:
    """Estimate the posterior's whole mass over that of the sent vector, and return its logarithm.

    `panels[b]` holds the transposed rows of block b of the posterior's triangular factor. It is
    (blocks, coordinates, BLOCK). `values` has one row of real coordinates for each value of a
    symbol, and symbol i took the row `sent[i]`. `errors` is the residual of the sent vector,
    `uniforms` has one random number for each step, and `stop[0]` ends the run early. With `hold`,
    one particle stays on that vector.

    In the book's symbols this is log(Ẑ / w(x)) for the sent x, or with `hold` log(Ž / w(x)).
    """
    levels, width = values.shape
    size = len(errors)
    room = particles + 3  # for a held particle, and for rounding in the comb
    # Each particle's symbols less the sent ones: for the finished blocks, and for this one.
    past = np.zeros(room * size)
    spare = np.zeros(room * size)
    recent = np.zeros((room, BLOCK))
    newer = np.zeros((room, BLOCK))
    weights = np.zeros(room)
    logs = np.empty(room * levels)
    chances = np.empty(room * levels)
    origins = np.zeros(room, np.int64)
    kept = np.empty(room * levels + 1, np.int64)
    factor_row = np.zeros(BLOCK)
    older_residuals = np.empty(room)
    gaps = np.empty(levels)
    count = 1
    held_place = 0
    for start in range(0, size, BLOCK):
        if stop[0]:
            return 0.0
        panel = panels[start // BLOCK]
        end = min(start + BLOCK, size)
        history = past[: count * start].reshape(count, start)
        older_terms = np.dot(history, panel[:start]) if start else np.zeros((1, BLOCK))
        recent.fill(0.0)
        for p in range(count):
            origins[p] = p
        for t in range(start, end, width):
            sent_value = sent[t // width]
            children = count * levels
            # Extend: each child starts with its parent's weight, over the Gaussian prior q(x).
            for value in range(levels):
                prior = 0.0
                for d in range(width):
                    prior += (values[value, d] ** 2 - values[sent_value, d] ** 2) / 2
                for p in range(count):
                    logs[value * count + p] = weights[p] + prior
            for r in range(t - start, t - start + width):
                for j in range(end - start):
                    factor_row[j] = panel[start + j, r]
                for value in range(levels):
                    gaps[value] = 0.0
                    for d in range(width):
                        gaps[value] += panel[t + d, r] * (values[value, d] - values[sent_value, d])
                for p in range(count):
                    older_residuals[p] = older_terms[origins[p], r]
                _children(factor_row, gaps, errors[start + r], older_residuals, recent, count, logs)
            # Resample, and divide each survivor's weight by its survival probability.
            _chances(logs[:children], chances[:children], particles)
            parents = count
            ancestors = origins[:count].copy()
            held = sent_value * parents + held_place if hold else -1
            count, held_place = _survivors(chances[:children], held, uniforms[t // width], kept)
            for i in range(count):
                value, parent = divmod(kept[i], parents)
                chance = chances[kept[i]]
                weights[i] = logs[kept[i]] - (np.log(chance) if chance < 1 else 0.0)
                origins[i] = ancestors[parent]
                for j in range(BLOCK):
                    newer[i, j] = recent[parent, j]
                for d in range(width):
                    newer[i, t - start + d] = values[value, d] - values[sent_value, d]
            recent, newer = newer, recent
        # The block is finished: append its symbols to each survivor's history.
        for p in range(count):
            source = history[origins[p]]
            target = spare[p * end : (p + 1) * end]
            for j in range(start):
                target[j] = source[j]
            for j in range(end - start):
                target[start + j] = recent[p, j]
        past, spare = spare, past
    top = weights[0]
    total = 0.0
    for p in range(count):
        top = max(top, weights[p])
    for p in range(count):
        total += np.exp(weights[p] - top)
    return top + np.log(total)
