"""The compiled sum over a grid, for received points on a line or in a plane.

Each point spreads its noise over the nearest cells, and the mutual information is that of the
discrete channel from points to cells. This is the trapezoid rule, whose error falls exponentially
with the step. No pair of points is formed, so the work grows with their number and not its square.

Only cells near a point are stored. The plane is cut into bands of rows, and in each band the gaps
between points are closed up.

See book/real-mixing.ipynb#the-complexity-reduction. With w_q the distribution of point q over the
cells, the posterior's mean entropy is −(1/K) Σ_q Σ_cells w_q log(w_q / Σ_p w_p). In a plane, w_q is
a product of two marginals, *across* and *down*, so all but the density Σ_p w_p is kept axis by
axis.
"""

import numpy as np

from .._support.arrays import Array
from .compiler import compiled, exp_in_place, log_in_place, reordered

EMPTY = 1e-300  # keeps the logarithm of an untouched cell finite


@compiled
def _order(keys: Array) -> Array:
    """Sort integers stably, a byte at a time. NumPy's sort is slower, and slow to compile."""
    order = np.empty(len(keys), np.int64)
    spare = np.empty(len(keys), np.int64)
    low = keys[0]
    high = keys[0]
    shift = 0
    for i in range(len(keys)):
        order[i] = i
        low = min(low, keys[i])
        high = max(high, keys[i])
    while (high - low) >> shift:
        starts = np.zeros(257, np.int64)
        for i in range(len(keys)):
            starts[((keys[i] - low) >> shift & 255) + 1] += 1
        for byte in range(256):
            starts[byte + 1] += starts[byte]
        for place in order:
            byte = (keys[place] - low) >> shift & 255
            spare[starts[byte]] = place
            starts[byte] += 1
        order, spare, shift = spare, order, shift + 8
    return order


@reordered
def _spread(line: Array, step: float, width: int) -> tuple[Array, Array, Array, Array]:
    """Return each point's cell, and the distances, probabilities and their logs around it."""
    cells = np.empty(len(line), np.int64)
    gaps = np.empty((len(line), width))
    logs = np.empty_like(gaps)
    law = np.empty_like(gaps)
    for q in range(len(line)):
        cells[q] = np.int64(np.rint(line[q] / step))
        first = cells[q] * step - line[q]
        for k in range(width):
            gaps[q, k] = first + (k - (width - 1) / 2) * step
            logs[q, k] = law[q, k] = -(gaps[q, k] ** 2)
    exp_in_place(law.reshape(-1))
    for q in range(len(line)):
        total = 0.0
        for k in range(width):
            total += law[q, k]
        scale = 1 / total
        shift = np.log(total)
        for k in range(width):
            law[q, k] *= scale
            logs[q, k] -= shift
    return cells, gaps, law, logs


@reordered
def _add_band(
    members: Array, tops: Array, cells: Array, down: Array, across: Array, logs: tuple[Array, Array]
) -> None:
    """Take the band's log density from each member's logs, averaged along the other axis.

    The members come in the order of their `cells`. Each has its first row at `tops`.
    """
    height = down.shape[1]
    width = np.uint64(across.shape[1])
    places = np.zeros(len(members), np.int64)
    for m in range(1, len(members)):
        gap = cells[members[m]] - cells[members[m - 1]]
        places[m] = places[m - 1] + min(gap, across.shape[1])
    length = places[-1] + across.shape[1]
    density = np.full(height * length, EMPTY)
    for m, q in enumerate(members):
        for row in range(max(tops[m], 0), min(tops[m], 0) + height):
            at = np.uint64(row * length + places[m])
            weight = down[q, row - tops[m]]
            for k in range(width):  # unsigned indices spare the checks for negative ones
                density[at + k] += weight * across[q, k]
    log_in_place(density)
    down_logs, across_logs = logs
    for m, q in enumerate(members):
        for row in range(max(tops[m], 0), min(tops[m], 0) + height):
            at = np.uint64(row * length + places[m])
            weight = down[q, row - tops[m]]
            mean = 0.0
            for k in range(width):
                mean += across[q, k] * density[at + k]
                across_logs[q, k] -= weight * density[at + k]
            down_logs[q, row - tops[m]] -= mean


@compiled
def _add_plane(rows: Array, cells: Array, down: Array, across: Array, logs: tuple) -> None:
    """Go through the bands. A point's rows lie in its own band and in the next."""
    height = down.shape[1]
    members = _order(cells)
    listed = np.empty(2 * len(members), np.int64)
    bands = np.empty(2 * len(members), np.int64)
    for i in range(len(listed)):
        listed[i] = members[i // 2]
        bands[i] = rows[listed[i]] // height + i % 2
    order = _order(bands)
    members = np.empty_like(listed)
    tops = np.empty_like(listed)
    start = 0
    for i in range(len(order)):
        members[i] = listed[order[i]]
        tops[i] = rows[members[i]] - bands[order[i]] * height
        if i + 1 == len(order) or bands[order[i + 1]] != bands[order[i]]:
            _add_band(members[start : i + 1], tops[start : i + 1], cells, down, across, logs)
            start = i + 1


@reordered
def _moments(gaps: Array, law: Array, logs: Array, weights: Array, gradient: Array) -> float:
    """Return Σ_q weights · `law` · logs along one axis, and fill in half its gradient per point.

    All but `weights` and `gradient` are (points, width). Moving a point changes the logarithm
    of its distribution by 2 (gaps − their mean), and the changes of `logs` cancel over all points.
    """
    total = 0.0
    for q in range(len(law)):
        mean = 0.0
        centre = 0.0
        moment = 0.0
        for k in range(law.shape[1]):
            mean += law[q, k] * logs[q, k]
            centre += law[q, k] * gaps[q, k]
            moment += law[q, k] * gaps[q, k] * logs[q, k]
        gradient[q] = weights[q] * (moment - centre * mean)
        total += weights[q] * mean
    return total


@compiled
def _needed(
    channel: Array, vectors: Array, mirrored: bool, reach: float
) -> tuple[Array, Array, Array]:
    """Return the vectors that must be spread, their received points, and their weights.

    If the points are `mirrored`, those on one side stand for all. Of the other side only the ones
    within `reach` matter, as their neighbours.

    The weights of a point and of its mirror image add up to 2. Only the first len(kept) columns of
    the points are set.
    """
    kept = np.empty(len(vectors), np.int64)
    points = np.empty((len(channel), len(vectors)))
    weights = np.empty(len(vectors))
    count = 0
    for q in range(len(vectors)):
        for d in range(len(channel)):
            point = 0.0
            for u in range(vectors.shape[1]):
                point += channel[d, u] * vectors[q, u]
            points[d, count] = point
        side = min(max(points[0, count], -1.0), 1.0)  # a ramp, so that rounding near 0 is harmless
        kept[count] = q
        weights[count] = 1 + side if mirrored else 1.0
        if not mirrored or points[0, count] > -1 - reach:
            count += 1
    return kept[:count], points, weights[:count]


@compiled
def grid_sums(
    channels: Array,
    members: Array,
    vectors: Array,
    mirrored: bool,
    step: float,
    width: int,
    losses: Array,
    gradients: Array,
    stop: Array,
) -> None:
    """Fill in the posterior's mean entropy in nats, and K / 2 times the gradient of I.

    `channels` is (B, d, n) and real, with d = 1 or 2, and `members` lists those to work on.
    `vectors` is (K, n), `losses` is (B,), and `gradients` is like `channels`.
    """
    for c in members:
        if stop[0]:
            return
        kept, points, weights = _needed(channels[c], vectors, mirrored, step * (width + 1))
        count = len(kept)
        point_gradients = np.empty((len(points), count))
        cells, gaps, across, logs = _spread(points[0][:count], step, width)
        if len(points) == 1:
            order = _order(cells)
            tops = np.zeros(count, np.int64)
            _add_band(order, tops, cells, np.ones((count, 1)), across, (np.zeros((count, 1)), logs))
            down_term = 0.0
        else:
            rows, row_gaps, down, row_logs = _spread(points[1][:count], step, width)
            # The density is taken off both axes' logs, and must count only once in the entropy.
            # So the down term is read before that, and its gradient afterwards.
            down_term = _moments(row_gaps, down, row_logs, weights, point_gradients[1])
            _add_plane(rows, cells, down, across, (row_logs, logs))
            _moments(row_gaps, down, row_logs, weights, point_gradients[1])
        losses[c] = -(down_term + _moments(gaps, across, logs, weights, point_gradients[0])) / len(
            vectors
        )
        for d in range(len(points)):
            for q in range(count):
                for u in range(vectors.shape[1]):
                    gradients[c, d, u] += point_gradients[d, q] * vectors[kept[q], u]
