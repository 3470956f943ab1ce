"""One polar codeword within a frame: which of its bits are free, and how it is checked."""

import zlib
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Array

LONGEST = 2**19  # the list then takes 200 MB
PADDED_FROM = 0.8  # of a power of two; from here, bits that are never sent cost less than a cut
LIST_SIZES = (1, 4, 32)  # are tried in turn, until a word passes its check
# If the free bits' chances of error add up to S, the longest list loses about this scale times
# S^power / √n of the blocks, with n the free or the frozen bits, whichever are fewer. Both numbers
# are fitted on the safe side of simulations in Gaussian noise, from 256 to 131,072 bits.
LIST_SCALE = 0.8
LIST_POWER = 2.2
UNPOLARIZED = (1e-8, 1e-2)  # chances of error that are neither safe nor hopeless


def lengths(bits: int, *, padded: bool) -> list[int]:
    """Cut a number of bits into powers of two, the largest first. The last may be `padded`."""
    sizes = []
    while bits > 0:
        above = 1 << bits.bit_length()
        size = above if padded and bits >= PADDED_FROM * above else above // 2
        sizes.append(min(size, LONGEST) if padded else size)
        bits -= sizes[-1]
    return sizes


@dataclass(frozen=True)
class PolarBlock:
    """A polar code on some places of the frame. Its last free bits are a CRC of the others."""

    places: Array
    free: Array  # 1 where a bit is not frozen
    check_bits: int = 0  # with none, it is decoded on one path

    @property
    def data(self) -> Array:
        """Where in the block the information stands."""
        free = np.flatnonzero(self.free)
        return free[: len(free) - self.check_bits]

    def _checks(self, word: Array) -> tuple[Array, Array]:
        """Return the places of the check bits, and the values that the data give them."""
        data_places = self.data
        check_places = np.flatnonzero(self.free)[len(data_places) :]
        data = np.packbits(word[data_places]).tobytes()
        remainder = zlib.crc32(data) ^ zlib.crc32(bytes(len(data)))  # linear, as the proof needs
        return check_places, remainder >> np.arange(self.check_bits) & 1

    def completed(self, word: Array) -> Array:
        """Turn a word that holds the information into a codeword."""
        from .encoder import complete  # numba takes a while to load

        places, values = self._checks(word)
        word[places] = values
        complete(word, self.free)
        return word

    def decoded(self, llrs: Array) -> Array | None:
        """Return the likeliest codeword that passes the check, or None if none is found."""
        from .decoder import decode_list  # numba takes a while to load

        free_before = np.r_[0, np.cumsum(self.free, dtype=np.int64)]
        for size in LIST_SIZES:
            words = np.empty((size, 2 * len(llrs)), np.uint8)
            costs = np.empty(size)
            alive = decode_list(llrs, free_before, words, costs)
            for path in np.argsort(costs[:alive]):
                word = words[path, len(llrs) :]
                places, values = self._checks(word)
                if np.array_equal(word[places], values):
                    return word
        return None


def safest_bits(errors: Array, count: int) -> Array:
    """Return 1 at the `count` bits that are least often wrong, and 0 elsewhere."""
    free = np.zeros(len(errors), np.uint8)
    free[np.argsort(errors, kind="stable")[:count]] = 1
    return free


def _block(places: Array, errors: Array, loss: float) -> PolarBlock:
    """Free as many bits as the block's share of `loss` allows, with a list if that frees more."""
    error_sums = np.cumsum(np.sort(errors))  # if the safest 1, 2, … bits are free
    free_counts = np.arange(1, len(places) + 1)
    fewer = np.maximum(np.minimum(free_counts, len(places) - free_counts), 1)
    list_losses = LIST_SCALE * error_sums**LIST_POWER / np.sqrt(fewer)
    with_one_path = int((error_sums <= loss).sum())
    with_list = int((list_losses <= loss).sum())
    check_bits = 4 - int(np.frexp(loss)[1])  # wrong words then pass with a tenth of the loss
    if with_list - check_bits > with_one_path and check_bits <= 32:
        return PolarBlock(places, safest_bits(errors, with_list), check_bits)
    return PolarBlock(places, safest_bits(errors, with_one_path))


def listed_blocks(places: list[Array], errors: list[Array], frame_loss: float) -> list[PolarBlock]:
    """Share `frame_loss` among the blocks, and give a CRC and a list to each that gains by them.

    A block's share follows its unpolarized bits, since those are what a larger share would free.
    """
    low, high = UNPOLARIZED
    weights = np.array([1 + ((low < chances) & (chances < high)).sum() for chances in errors])
    losses = frame_loss * weights / weights.sum()
    return [_block(*block) for block in zip(places, errors, losses, strict=True)]
