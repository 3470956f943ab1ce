"""The compiled sum over pairs of received points.

With received points s_q and noise nodes n in real coordinates, the loss of sent point p is

    log Σ_q exp(−|s_p − s_q|² − 2 (s_p − s_q)·n) = log (A B)[p, n] − log B[p, n],

where A[p, q] = exp(−|s_p − s_q|²) and B[q, n] = exp(2 s_q·n). Sent points are handled in compact
tiles. Each tile has its own origin, so B cannot overflow, and meets only its near points q.

The left side is the sum in book/information.ipynb#equation-formula, and the right its split in
book/numerics.ipynb#how-the-kernel-computes-it.
"""

import threading

import numpy as np

from .._support.arrays import Array
from .compiler import compiled, exp_in_place

ZERO_AT = 180.0  # A is 0 from this squared distance on
NEGLIGIBLE = float(np.exp(1 - ZERO_AT))
TILE_ROWS = 64
TILE_RADIUS = 20.0  # with `far` ≤ 90 and |n| < 8, B stays within exp(±480)
NODE_BLOCK = 128  # keeps a block of B in the cache
LOG_EVERY = 8  # ratios are below K exp(|n|²), so a product of this many is finite


@compiled
def _tiles(points: Array, order: Array) -> list[tuple[int, int]]:
    """Halve the sent points along their widest axis until each run of `order` is a tile."""
    pending = [(0, len(order))]
    done = []
    while pending:
        start, stop = pending.pop()
        diagonal = 0.0
        widest = 0.0
        axis = 0
        middle = 0.0
        for d in range(len(points)):
            low = np.inf
            high = -np.inf
            for i in range(start, stop):
                low = min(low, points[d, order[i]])
                high = max(high, points[d, order[i]])
            diagonal += (high - low) ** 2
            if high - low > widest:
                widest = high - low
                axis = d
                middle = (low + high) / 2
        if stop - start <= TILE_ROWS and diagonal <= (2 * TILE_RADIUS) ** 2:
            done.append((start, stop))
            continue
        split = start
        for i in range(start, stop):
            if points[axis, order[i]] < middle:
                order[i], order[split] = order[split], order[i]
                split += 1
        if not start < split < stop:  # the points coincide
            split = (start + stop) // 2
        pending.append((start, split))
        pending.append((split, stop))
    return done


@compiled
def _slab(store: Array, rows: int, columns: int) -> Array:
    """Shape part of a reused buffer. Fresh memory of this size would cost a page fault per use."""
    return store[: rows * columns].reshape(rows, columns)


@compiled
def _near_pairs(
    points: Array, tile: Array, far: float, store: Array
) -> tuple[Array, Array, Array, Array]:
    """Find the near points of a tile's sent points, among the (d, K) received `points`.

    Returns A, of shape (rows, width); each row's own column; each column's index among the K; and
    the (width, d) columns' points, doubled, about the tile's centre. A sent point with no
    neighbour is detected without fail, and gets no row.
    """
    dimensions, count = points.shape
    distances = _slab(store[1], len(tile), count)
    nearest = np.full(count, np.inf)
    sent = np.empty(len(tile), np.int64)
    rows = 0
    for p in tile:
        line = distances[rows]
        for q in range(count):
            line[q] = 0.0
        for d in range(dimensions):
            coordinate = points[d, p]
            for q in range(count):
                line[q] += (points[d, q] - coordinate) ** 2
        neighbours = 0
        for q in range(count):
            neighbours += line[q] < far
        if neighbours > 1:
            for q in range(count):
                nearest[q] = min(nearest[q], line[q])
            sent[rows] = p
            rows += 1

    columns = np.empty(count, np.int64)
    place = np.empty(count, np.int64)
    width = 0
    for q in range(count):
        place[q] = width
        if nearest[q] < far:
            columns[width] = q
            width += 1
    a = _slab(store[0], rows, width)
    for i in range(rows):
        for j in range(width):
            a[i, j] = -min(distances[i, columns[j]], ZERO_AT)
    exp_in_place(a.reshape(-1))
    for i in range(rows):
        for j in range(width):  # an exact 0, as subnormal numbers would slow the products
            a[i, j] = a[i, j] if a[i, j] > NEGLIGIBLE else 0.0

    doubled = np.empty((width, dimensions))
    for d in range(dimensions):
        low = np.inf
        high = -np.inf
        for i in range(rows):
            low = min(low, points[d, sent[i]])
            high = max(high, points[d, sent[i]])
        for j in range(width):
            doubled[j, d] = 2 * points[d, columns[j]] - (low + high)
    for i in range(rows):
        sent[i] = place[sent[i]]
    return a, sent[:rows], columns[:width], doubled


@compiled
def _add_moments(
    posterior: Array,
    noise_by_point: Array,
    symbols: Array,
    sent_columns: Array,
    weight: float,
    gap_moments: Array,
    noise_moments: Array,
) -> None:
    """Add Σ P(q | p) δ δᵀ to `gap_moments`, and Σ P(q | p, n) n δᵀ to `noise_moments`.

    Here δ = x_q − x_p is a gap between symbol vectors; the book's δ_pq is −F δ. `posterior` is P(q
    | p), summed over the nodes, and `noise_by_point` is Σ P(q | p, n) n over p and the nodes. δ δᵀ
    is expanded, so that no pair is formed. Of n δᵀ only n x_qᵀ is added, since the other part has
    the nodes' mean of 0.
    """
    rows, width = posterior.shape
    mass = np.zeros(width)
    for i in range(rows):
        for j in range(width):
            mass[j] += posterior[i, j]
    means = np.dot(posterior, symbols)
    size = symbols.shape[1]
    weighted = np.empty((width, size))
    for j in range(width):
        for u in range(size):
            weighted[j, u] = mass[j] * symbols[j, u]
    for i in range(rows):  # each row of the posterior sums to the weight of the nodes
        for u in range(size):
            weighted[sent_columns[i], u] += weight * symbols[sent_columns[i], u] - 2 * means[i, u]
    second = np.dot(weighted.T, symbols)
    cross = np.dot(noise_by_point.T, symbols)
    for u in range(size):
        for v in range(size):
            gap_moments[u, v] += (second[u, v] + second[v, u]) / 2
        for d in range(len(noise_moments)):
            noise_moments[d, u] += cross[d, u]


@compiled
def _add_losses(sums: Array, b: Array, sent_columns: Array, losses: Array) -> None:
    """Add Σ_p log((A B)[p, n] / B[p, n]) to each node's loss, with one logarithm for a few rows."""
    product = np.ones(len(losses))
    for i in range(len(sent_columns)):
        total = sums[i]
        sent_term = b[sent_columns[i]]
        for n in range(len(losses)):
            product[n] *= total[n] / sent_term[n]
        if (i + 1) % LOG_EVERY == 0 or i + 1 == len(sent_columns):
            for n in range(len(losses)):
                losses[n] += np.log(product[n])
                product[n] = 1.0


@compiled
def _add_tile(
    points: Array,
    tile: Array,
    vectors: Array,
    nodes: Array,
    weights: Array,
    far: float,
    moments: bool,
    losses: Array,
    gap_moments: Array,
    noise_moments: Array,
    store: Array,
) -> None:
    """Add one tile's terms to the losses and, if asked, to the moments, block by block of nodes.

    The posterior is P(q | p, n) = A[p, q] B[q, n] / (A B)[p, n]. Its sums over n and over p are
    one more matrix product each.
    """
    a, sent_columns, columns, doubled = _near_pairs(points, tile, far, store)
    rows, width = a.shape
    if rows == 0:
        return
    posterior = _slab(store[1], rows if moments else 0, width)  # the distances are done with
    posterior.fill(0.0)
    noise_by_point = np.zeros(doubled.shape)
    for start in range(0, len(nodes), NODE_BLOCK):
        stop = min(start + NODE_BLOCK, len(nodes))
        block = nodes[start:stop]
        share = weights[start:stop]
        b = np.dot(doubled, block.T, _slab(store[2], width, len(share)))
        exp_in_place(b.reshape(-1))
        sums = np.dot(a, b)
        _add_losses(sums, b, sent_columns, losses[start:stop])
        if not moments:
            continue
        for i in range(rows):
            for n in range(len(share)):
                sums[i, n] = share[n] / sums[i, n]
        by_pair = np.dot(sums, b.T, _slab(store[3], rows, width))
        for i in range(rows):
            for j in range(width):
                posterior[i, j] += by_pair[i, j] * a[i, j]
        by_node = np.dot(a.T, sums, _slab(store[3], width, len(share)))
        for j in range(width):
            for n in range(len(share)):
                by_node[j, n] *= b[j, n]
        drawn = np.dot(by_node, block)
        for j in range(width):
            for d in range(noise_by_point.shape[1]):
                noise_by_point[j, d] += drawn[j, d]
    if moments:
        symbols = np.empty((width, vectors.shape[1]))
        for j in range(width):
            for u in range(vectors.shape[1]):
                symbols[j, u] = vectors[columns[j], u]
        _add_moments(
            posterior,
            noise_by_point,
            symbols,
            sent_columns,
            weights.sum(),
            gap_moments,
            noise_moments,
        )


@compiled
def pair_sums(
    channels: Array,
    members: Array,
    vectors: Array,
    sent: Array,
    nodes: Array,
    weights: Array,
    far: float,
    moments: bool,
    part: int,
    parts: int,
    losses: Array,
    gap_moments: Array,
    noise_moments: Array,
    store: Array,
    stop: Array,
) -> None:
    """Sum over the sent points of each real channel in `members`, for one of `parts` parts.

    A part takes its share of the tiles if there are many, and otherwise of the nodes.

    `channels` is (count, d, inputs), `vectors` is (K, inputs), and `nodes` is (sets, N, d). The
    sums are added to `losses`, (count, N) in nats, and to the moments, (count, inputs, inputs) and
    (count, d, inputs). `store` is scratch memory.
    """
    for c in members:
        points = np.dot(channels[c], vectors.T)
        order = sent.copy()
        tiles = _tiles(points, order)
        if len(tiles) < parts:
            first = len(weights) * part // parts
            last = len(weights) * (part + 1) // parts
            first_tile = 0
            stride = 1
        else:
            first = 0
            last = len(weights)
            first_tile = part
            stride = parts
        rule = nodes[c % len(nodes)][first:last]
        share = weights[first:last]
        sums = losses[c][first:last], gap_moments[c], noise_moments[c], store
        for t in range(first_tile, len(tiles), stride):
            if stop[0]:
                return
            tile = order[tiles[t][0] : tiles[t][1]]
            _add_tile(points, tile, vectors, rule, share, far, moments, *sums)


_thread = threading.local()


def scratch(vectors: int) -> Array:
    """Return this thread's four buffers, each large enough for a tile or a block of nodes."""
    size = vectors * max(TILE_ROWS, NODE_BLOCK)
    if not hasattr(_thread, "store") or _thread.store.shape[1] < size:
        _thread.store = np.empty((4, size))
    return _thread.store
