"""A compiled list decoder for polar codes, which follows the likeliest few paths of decisions.

With one path it is successive cancellation. Each array has one row for each path. The part of
length n stands at n to 2n. No path is ever copied whole: a finished part reports from which row
each survivor came.
"""

import numpy as np

from ..._support.arrays import Array
from ...kernel.compiler import compiled, reordered

FLIPS = 6  # in a part with no frozen bit, only its least sure bits are tried the other way
HOPELESS = 25.0  # a flip that is this many nats less likely starts no path


@compiled
def _softness(size: np.float32) -> np.float32:
    """Return log(1 + exp(−size)) to within 0.02, exactly in value and slope at 0."""
    rest = max(np.float32(1) - size * np.float32(0.18034), np.float32(0))
    return np.float32(0.69315) * (rest * rest) * (rest * rest)


@compiled
def _sum_ratios(first: Array, second: Array, out: Array) -> None:
    for j in range(len(out)):
        x, y = abs(first[j]), abs(second[j])
        size = max(min(x, y) + _softness(x + y) - _softness(abs(x - y)), np.float32(0))
        out[j] = size if (first[j] < 0) == (second[j] < 0) else -size


@reordered
def _decide(ratios: Array, free: bool, bits: Array) -> float:
    """Set the bits of a part that is all free or all frozen. Return −log of their chance."""
    cost = np.float32(0)
    for j in range(len(bits)):
        bits[j] = free and ratios[j] < 0
        cost += _softness(abs(ratios[j])) + (
            np.float32(0) if free else max(-ratios[j], np.float32(0))
        )
    return float(cost)


@compiled
def _least_sure(ratios: Array, places: Array, doubts: Array) -> None:
    doubts.fill(HOPELESS)
    for j in range(len(ratios)):
        slot = FLIPS - 1
        if abs(ratios[j]) < doubts[slot]:
            while slot and abs(ratios[j]) < doubts[slot - 1]:
                places[slot], doubts[slot] = places[slot - 1], doubts[slot - 1]
                slot -= 1
            places[slot], doubts[slot] = j, abs(ratios[j])


@compiled
def _fork(tree: Array, size: int, alive: int, costs: Array, origin: Array, words: Array) -> int:
    """Let each path flip its least sure bits in turn, keep the best, and return their count."""
    room = len(costs)
    places, doubts = np.zeros((room, FLIPS), np.int64), np.empty((room, FLIPS))
    for path in range(alive):
        _least_sure(tree[path, size : 2 * size], places[path], doubts[path])
    flipped = np.zeros(room, np.int64)  # a bit for each of the FLIPS
    for flip in range(min(FLIPS, size)):
        parents, masks, before, worst = origin.copy(), flipped.copy(), costs.copy(), costs.argmax()
        for path in range(alive):
            cost = before[path] + doubts[parents[path], flip]
            if doubts[parents[path], flip] < HOPELESS and cost < costs[worst]:
                alive = max(alive, int(worst) + 1)  # unused rows cost infinity, so they go first
                costs[worst], origin[worst], flipped[worst] = (
                    cost,
                    parents[path],
                    masks[path] | 1 << flip,
                )
                worst = costs.argmax()
    for path in range(alive):
        if origin[path] != path:
            _decide(tree[origin[path], size : 2 * size], True, words[path, size : 2 * size])
        for flip in range(FLIPS):
            words[path, size + places[origin[path], flip]] ^= flipped[path] >> flip & 1
    return alive


@compiled
def decode_list(ratios: Array, free_before: Array, words: Array, costs: Array) -> int:
    """Leave codewords in the second half of `words`, with minus their log chances in `costs`.

    `free_before[i]` counts the free bits before place i. Returns the number of paths.
    """
    length, room = len(ratios), len(costs)
    tree, firsts = np.empty((room, 2 * length), np.float32), np.empty((room, length), np.uint8)
    origin, first_origins = np.zeros(room, np.int64), np.zeros((64, room), np.int64)
    for j in range(length):
        tree[0, length + j] = ratios[j]
    costs.fill(np.inf)
    costs[0], alive, start, size, depth = 0.0, 1, 0, length, 0
    while True:
        while 0 < free_before[start + size] - free_before[start] < size:  # go down to a, of a ⊕ b
            size, depth = size // 2, depth + 1
            for path in range(alive):
                row = tree[path]
                _sum_ratios(
                    row[2 * size : 3 * size], row[3 * size : 4 * size], row[size : 2 * size]
                )
        free = free_before[start + size] > free_before[start]
        for path in range(alive):
            origin[path] = path
            costs[path] += _decide(tree[path, size : 2 * size], free, words[path, size : 2 * size])
        if free and room > 1:
            alive = _fork(tree, size, alive, costs, origin, words)
        while start & size:  # b is finished: join it to its a
            for path in range(alive):
                a, b = firsts[origin[path], size : 2 * size], words[path, size : 2 * size]
                joined, kept = words[path, 2 * size : 3 * size], words[path, 3 * size : 4 * size]
                for j in range(size):
                    joined[j], kept[j] = a[j] ^ b[j], b[j]
                origin[path] = first_origins[depth, origin[path]]
            start, size, depth = start - size, 2 * size, depth - 1
        if size == length:
            return alive
        for path in range(alive):  # a is finished, so b is seen twice
            first_origins[depth, path] = origin[path]
            a, saved = words[path, size : 2 * size], firsts[path, size : 2 * size]
            once, twice = (
                tree[origin[path], 2 * size : 3 * size],
                tree[origin[path], 3 * size : 4 * size],
            )
            out = tree[path, size : 2 * size]
            for j in range(size):
                saved[j], out[j] = a[j], twice[j] + (-once[j] if a[j] else once[j])
        start += size
