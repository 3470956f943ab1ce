"""A compiled list decoder for polar codes, which follows the likeliest few paths of decisions.

With one path it is successive cancellation. Each array has one row for each path. The part of
length n stands at n to 2n. No path is ever copied whole: a finished part reports from which row
each survivor came.

See book/polar.ipynb#encoding-and-decoding. A codeword is (a ⊕ b, b), so a is decoded from the
LLRs of a sum, and then b from two looks at it. `tree` holds the LLRs of each part.
"""

import numpy as np

from ..._support.arrays import Array
from ...kernel.compiler import compiled, reordered

FLIPS = 6  # in a part with no frozen bit, only its least sure bits are tried the other way
HOPELESS = 25.0  # a flip that is this many nats less likely starts no path


@compiled
def _log1p_exp_minus(size: np.float32) -> np.float32:
    """Return log(1 + exp(−size)) to within 0.02, exactly in value and derivative at 0."""
    rest = max(np.float32(1) - size * np.float32(0.18034), np.float32(0))
    return np.float32(0.69315) * (rest * rest) * (rest * rest)


@compiled
def _sum_llrs(first: Array, second: Array, out: Array) -> None:
    """Set the LLRs of x ⊕ y from those of x and y: the smaller magnitude, with its correction."""
    for j in range(len(out)):
        x = abs(first[j])
        y = abs(second[j])
        size = max(
            min(x, y) + _log1p_exp_minus(x + y) - _log1p_exp_minus(abs(x - y)), np.float32(0)
        )
        out[j] = size if (first[j] < 0) == (second[j] < 0) else -size


@reordered
def _decide(llrs: Array, free: bool, bits: Array) -> float:
    """Set the bits of a part that is all free or all frozen. Return −log of their chance."""
    cost = np.float32(0)
    for j in range(len(bits)):
        bits[j] = free and llrs[j] < 0
        against = np.float32(0) if free else max(-llrs[j], np.float32(0))
        cost += _log1p_exp_minus(abs(llrs[j])) + against
    return float(cost)


@compiled
def _least_sure(llrs: Array, places: Array, magnitudes: Array) -> None:
    """Find the places and magnitudes of the `FLIPS` smallest LLRs, in ascending order."""
    magnitudes.fill(HOPELESS)
    for j in range(len(llrs)):
        slot = FLIPS - 1
        if abs(llrs[j]) < magnitudes[slot]:
            while slot and abs(llrs[j]) < magnitudes[slot - 1]:
                places[slot] = places[slot - 1]
                magnitudes[slot] = magnitudes[slot - 1]
                slot -= 1
            places[slot] = j
            magnitudes[slot] = abs(llrs[j])


@compiled
def _fork(tree: Array, size: int, alive: int, costs: Array, origin: Array, words: Array) -> int:
    """Let each path flip its least sure bits in turn, keep the best, and return their count."""
    room = len(costs)
    places = np.zeros((room, FLIPS), np.int64)
    magnitudes = np.empty((room, FLIPS))
    for path in range(alive):
        _least_sure(tree[path, size : 2 * size], places[path], magnitudes[path])
    flipped = np.zeros(room, np.int64)  # a bit for each of the FLIPS
    for flip in range(min(FLIPS, size)):
        parents = origin.copy()
        masks = flipped.copy()
        before = costs.copy()
        worst = costs.argmax()
        for path in range(alive):
            cost = before[path] + magnitudes[parents[path], flip]
            if magnitudes[parents[path], flip] < HOPELESS and cost < costs[worst]:
                alive = max(alive, int(worst) + 1)  # unused rows cost infinity, so they go first
                costs[worst] = cost
                origin[worst] = parents[path]
                flipped[worst] = masks[path] | 1 << flip
                worst = costs.argmax()
    for path in range(alive):
        if origin[path] != path:
            _decide(tree[origin[path], size : 2 * size], True, words[path, size : 2 * size])
        for flip in range(FLIPS):
            words[path, size + places[origin[path], flip]] ^= flipped[path] >> flip & 1
    return alive


@compiled
def decode_list(llrs: Array, free_before: Array, words: Array, costs: Array) -> int:
    """Leave codewords in the second half of `words`, with minus their log chances in `costs`.

    `free_before[i]` counts the free bits before place i. Returns the number of paths.

    For n bits, `words` is (paths, 2 n), `costs` is (paths,), and `free_before` is (n + 1,).
    `firsts` keeps each finished a, and `first_origins[depth]` the row that it came from.
    """
    length = len(llrs)
    room = len(costs)
    tree = np.empty((room, 2 * length), np.float32)
    firsts = np.empty((room, length), np.uint8)
    origin = np.zeros(room, np.int64)
    first_origins = np.zeros((64, room), np.int64)
    for j in range(length):
        tree[0, length + j] = llrs[j]
    costs.fill(np.inf)
    costs[0] = 0.0
    alive = 1
    start = 0
    size = length
    depth = 0
    while True:
        while 0 < free_before[start + size] - free_before[start] < size:  # go down to a, of a ⊕ b
            size = size // 2
            depth = depth + 1
            for path in range(alive):
                row = tree[path]
                _sum_llrs(row[2 * size : 3 * size], row[3 * size : 4 * size], row[size : 2 * size])
        free = free_before[start + size] > free_before[start]
        for path in range(alive):
            origin[path] = path
            costs[path] += _decide(tree[path, size : 2 * size], free, words[path, size : 2 * size])
        if free and room > 1:
            alive = _fork(tree, size, alive, costs, origin, words)
        while start & size:  # b is finished: join it to its a
            for path in range(alive):
                a = firsts[origin[path], size : 2 * size]
                b = words[path, size : 2 * size]
                joined = words[path, 2 * size : 3 * size]
                kept = words[path, 3 * size : 4 * size]
                for j in range(size):
                    joined[j] = a[j] ^ b[j]
                    kept[j] = b[j]
                origin[path] = first_origins[depth, origin[path]]
            start = start - size
            size = 2 * size
            depth = depth - 1
        if size == length:
            return alive
        for path in range(alive):  # a is finished, so b is seen twice
            first_origins[depth, path] = origin[path]
            a = words[path, size : 2 * size]
            saved = firsts[path, size : 2 * size]
            once = tree[origin[path], 2 * size : 3 * size]
            twice = tree[origin[path], 3 * size : 4 * size]
            out = tree[path, size : 2 * size]
            for j in range(size):
                saved[j] = a[j]
                out[j] = twice[j] + (-once[j] if a[j] else once[j])
        start += size
