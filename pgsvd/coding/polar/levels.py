"""The channel code that lets Bob read all that was sent: polar codes on the design's own levels.

A stream of b bits has b levels. Decoding each given the earlier ones loses nothing, by the chain
rule. The same level of all streams forms one pool, which is shuffled and cut into blocks.

The levels are not the stream's bits but their polar transform. That makes the first ones worse and
the last ones better, as the first steps of a longer code would.

See book/polar.ipynb#levels.
"""

import secrets
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._support.arrays import Array
from ..._support.threads import run_all
from ..modem.streams import Stream
from ..public import public_bits, public_bytes, public_order
from .blocks import PolarBlock, lengths, listed_blocks

FRAME_LOSS = 0.004  # by default
PROBES = 2**16  # simulated channel uses for each level


def _transform(size: int) -> Array:
    """Return the polar matrix that turns levels into bits. It is its own inverse."""
    place = np.arange(size)
    return (place[:, None] & place == place[:, None]).astype(np.uint8)


def _by_level(stream: Stream) -> Stream:
    """List a stream's vectors by their levels."""
    shifts = np.arange(len(stream.rows))[::-1]
    levels = np.arange(len(stream.vectors)) >> shifts[:, None] & 1
    return replace(
        stream, vectors=stream.vectors[2**shifts @ (_transform(len(shifts)) @ levels & 1)]
    )


def _probe(stream: Stream, number: int, count: int) -> list[Array]:
    """Simulate the LLRs of each level. The symmetric root makes them free of any SVD's signs."""
    gains = np.linalg.norm(stream.channel, axis=1)
    symmetric = replace(stream, channel=stream.channel.T / gains @ stream.channel)
    words = np.frombuffer(
        public_bytes(4 * count * (len(symmetric.channel) + 1), "probe", number), "<u4"
    )
    labels = words[:count].astype(np.int64) % len(symmetric.vectors)
    noise = ndtri((words[count:] + 0.5) / 2**32)
    received = symmetric.vectors[labels] @ symmetric.channel + noise.reshape(count, -1) / np.sqrt(2)
    received = received @ (stream.channel.T / gains)
    levels = len(stream.rows)
    return [stream.llrs(received, level, labels >> (levels - level)) for level in range(levels)]


def _probes(streams: list[Stream]) -> dict[int, list[Array]]:
    """Return simulated LLRs, by stream and then by level."""
    llrs: dict[int, list[Array]] = {}
    count = max(PROBES // max(len(streams), 1), 1024)

    def probe(number: int, stop: Array) -> None:
        llrs[number] = _probe(streams[number], number, count)

    run_all(probe, range(len(streams)))
    return llrs


def _cut(pool: Array, unsent: int | None) -> list[Array]:
    """Cut a pool into blocks. The last may be padded, with places from `unsent` on."""
    sizes = lengths(len(pool), padded=unsent is not None)
    blocks = np.split(pool, np.cumsum(sizes)[:-1])
    if unsent is not None and (missing := sum(sizes) - len(pool)):
        whole = np.r_[blocks[-1], unsent + np.arange(missing)]
        blocks[-1] = whole[public_order(len(whole), "padding")]
    return blocks


class MultilevelCode:
    """A systematic, linear code whose words are matrices of bits for :func:`modulate`.

    `places` holds the flat positions of the information bits in its matrix of levels. Positions
    past its end pad a block, and are never sent.
    """

    padded = True  # the last block of a level may be longer than the bits that are left for it
    _freed = staticmethod(listed_blocks)

    def __init__(
        self,
        streams: list[Stream],
        shape: tuple[int, int],
        seed: int,
        frame_loss: float = FRAME_LOSS,
    ) -> None:
        from .construction import bit_errors, llr_pmf, with_erasures  # numba takes a while to load

        self.streams = [_by_level(stream) for stream in streams]
        self.shape = shape
        self.seed = seed
        llrs = _probes(self.streams)
        sent = shape[0] * shape[1]
        self._size = sent  # with the padding so far
        self.pools = []
        places = []
        errors = []
        block_counts = []
        for level in range(max((len(stream.rows) for stream in streams), default=0)):
            self.pools.append(self._shuffled_pool(level))
            channel = llr_pmf(np.concatenate([llrs[i][level] for i in self._members(level)]))
            cut = _cut(self.pools[-1], self._size if self.padded else None)
            for block in cut:
                unsent = int((block >= sent).sum())
                errors.append(bit_errors(with_erasures(channel, unsent / len(block)), len(block)))
                self._size += unsent
            places += cut
            block_counts.append(len(cut))
        blocks = iter(self._freed(places, errors, frame_loss))
        self._take([[next(blocks) for _ in range(count)] for count in block_counts])

    def _shuffled_pool(self, level: int) -> Array:
        """Return the flat positions of one level of all streams, in a public random order."""
        uses = self.shape[1]
        rows = np.array([self.streams[i].rows[level] for i in self._members(level)])
        pool = np.add.outer(rows * uses, np.arange(uses)).ravel()
        return pool[public_order(len(pool), "shuffle", level)]

    @classmethod
    def from_blocks(
        cls,
        streams: list[Stream],
        shape: tuple[int, int],
        seed: int,
        blocks: list[list[PolarBlock]],
    ) -> "MultilevelCode":
        """Return the code with these blocks on each level, or refuse them if they do not fit."""
        code = cls.__new__(cls)
        code.streams = list(map(_by_level, streams))
        code.shape = shape
        code.seed = seed
        places = [np.concatenate([block.places for block in level]) for level in blocks]
        sent = shape[0] * shape[1]
        count = sum(map(len, places))
        code.pools = [level[level < sent] for level in places]
        code._size = sent + count - sum(map(len, code.pools))
        every = np.concatenate(places)
        if every.max() >= code._size or np.bincount(every).max() > 1:
            raise ValueError("its blocks overlap, or lie outside the frame")
        for level, pool in enumerate(code.pools):
            rows = np.zeros(shape[0], int)
            rows[[streams[i].rows[level] for i in code._members(level)]] = shape[1]
            if not np.array_equal(np.bincount(pool // shape[1], minlength=shape[0]), rows):
                raise ValueError("its blocks do not match its design")
        code._take(blocks)
        return code

    @property
    def blocks(self) -> list[list[PolarBlock]]:
        """The polar codes of each level."""
        return self._blocks

    def _take(self, blocks: list[list[PolarBlock]]) -> None:
        self._blocks = blocks
        data = [block.places[block.data] for level in blocks for block in level]
        self.places = np.concatenate([np.zeros(0, int), *data])[::-1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (free := state.get("_free")) is not None:  # as release 0.2.0 pickled it
            blocks = [
                [PolarBlock(places, free[places]) for places in _cut(pool, None)]
                for pool in state["pools"]
            ]
            state = state | {"_blocks": blocks, "_size": len(free)}
        vars(self).update(state)

    def _members(self, level: int) -> list[int]:
        return [i for i, stream in enumerate(self.streams) if level < len(stream.rows)]

    def dither(self, frame: int) -> Array:
        """Return the public bits that are added to a frame, to make its symbols uniform."""
        return public_bits(self.shape[0] * self.shape[1], "dither", self.seed, frame)

    def transform(self, matrix: Array) -> Array:
        """Turn a matrix of levels into its bits, or the other way round."""
        result = matrix.copy()
        for stream in self.streams:
            result[stream.rows] = _transform(len(stream.rows)) @ matrix[stream.rows] & 1
        return result

    def _codeword(self, information: Array) -> Array:
        word = np.zeros(self._size, np.uint8)
        word[self.places] = information
        for block in (block for level in self._blocks for block in level):
            word[block.places] = block.completed(word[block.places])
        return word

    def encode(self, information: Array, frame: int) -> Array:
        word = self._codeword(information)
        dither = self.dither(frame)
        return self.transform((word[: len(dither)] ^ dither).reshape(self.shape))

    def decode(self, received: Array, frame: int, heard_as: list[Stream] | None = None) -> Array:
        """Return the information bits, from the real form of what Bob received.

        `heard_as` holds the streams as he finds them in this frame, if he has measured them.

        `received` is (2 N_r, data uses). If a block fails, the result is garbage, which the frame's
        check then rejects.
        """
        streams = self.streams if heard_as is None else list(map(_by_level, heard_as))
        # Ties go to 0. Decoding relative to a private random codeword makes that favour no word,
        # so that whether a frame is lost says nothing of its message.
        private = np.frombuffer(secrets.token_bytes(len(self.places)), np.uint8) & 1
        word = np.zeros(self._size, np.uint8)
        dither = self.dither(frame)
        dither ^= self._codeword(private)[: len(dither)]
        combined = [(stream.combiner @ received).T for stream in streams]
        known = np.zeros((len(combined), self.shape[1]), np.int64)
        llrs = np.zeros(self._size)
        by_row = llrs[: len(dither)].reshape(self.shape)
        signs = 1 - 2 * dither.reshape(self.shape).astype(np.int8)
        for level, blocks in enumerate(self._blocks):
            members = self._members(level)

            def detect(i: int, stop: Array, level: int = level) -> None:
                row = streams[i].rows[level]
                by_row[row] = signs[row] * streams[i].llrs(combined[i], level, known[i])

            run_all(detect, members)
            for block in blocks:
                if (decoded := block.decoded(llrs[block.places])) is None:
                    return word[self.places] ^ private  # the later levels have no chance
                word[block.places] = decoded
            sent = (word[: len(dither)] ^ dither).reshape(self.shape)
            known[members] = 2 * known[members] + sent[[streams[i].rows[level] for i in members]]
        return word[self.places] ^ private
