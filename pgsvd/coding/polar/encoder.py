"""A compiled systematic polar encoder.

A polar codeword of length 2n is (a ⊕ b, b), for two codewords a and b of length n. At length 1,
a bit is free or frozen at 0.
"""

from ..._support.arrays import Array
from ...kernel.compiler import compiled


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
