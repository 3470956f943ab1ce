"""Cut a message into checked frames, and join those that arrive."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

OVERHEAD = 13  # bytes of each frame, for its header and its check
DIGEST_BYTES = 5
LAST = 1 << 23  # the flag of a message's last frame, beside its length


class DecodingError(ValueError):
    """A message did not arrive whole. The frames that did are kept.

    To mend it, Alice encodes the same message anew and sends only the columns of the lost frames.
    Bob puts those in their places in `y`, and decodes again. She must not repeat the old signal:
    a second look at it would tell Eve more than the bound allows.

    Attributes
    ----------
    frames : list of bytes or None
        The bytes of each frame in turn, or None where it was lost or belongs to another message.
    lost : list of int
        The places of those, counted from 0.
    """

    frames: list[bytes | None] = []  # also for pickles of release 0.2.0

    def __init__(self, *args: Any, frames: list[bytes | None] | None = None) -> None:
        super().__init__(*args)
        self.frames = frames or []

    @property
    def lost(self) -> list[int]:
        return [place for place, data in enumerate(self.frames) if data is None]


class Frame(NamedTuple):
    data: bytes
    last: bool
    digest: bytes  # of the whole message


@dataclass(frozen=True)
class Framing:
    """Frames of `size` bytes of message."""

    size: int
    header_bytes: ClassVar[int] = 3 + DIGEST_BYTES

    def count(self, length: int) -> int:
        return max(-(-length // self.size), 1)

    def _digest(self, message: bytes) -> bytes:
        return hashlib.blake2b(message, digest_size=DIGEST_BYTES).digest()

    def _header(self, frame: Frame) -> bytes:
        return (len(frame.data) + LAST * frame.last).to_bytes(3, "little") + frame.digest

    def _parsed(self, header: bytes, data: bytes) -> Frame:
        last, length = divmod(int.from_bytes(header[:3], "little"), LAST)
        return Frame(data[:length], bool(last), header[3:])

    def _check(self, body: bytes, place: int) -> bytes:
        length = OVERHEAD - self.header_bytes
        salt = place.to_bytes(8, "little")
        return hashlib.blake2b(body, digest_size=length, salt=salt).digest()

    def cut(self, message: bytes) -> list[bytes]:
        """Return the frames of a message."""
        digest = self._digest(message)
        count = self.count(len(message))
        frames = []
        for place in range(count):
            data = message[place * self.size : (place + 1) * self.size]
            last = place + 1 == count
            body = self._header(Frame(data, last, digest)) + data.ljust(self.size, b"\0")
            frames.append(body + self._check(body, place))
        return frames

    def read(self, raw: bytes, place: int) -> Frame | None:
        """Return what a frame holds, or None if it fails its check."""
        start = self.header_bytes
        body = raw[: start + self.size]
        check = raw[start + self.size :]
        if check != self._check(body, place):
            return None
        return self._parsed(body[:start], body[start:])

    def joined(self, frames: list[Frame | None], explain: Callable[[int], str]) -> bytes:
        """Return the message, or raise an error that keeps the frames which belong to it.

        `explain` says what can be seen of why the frame at a place was lost.
        """
        digests = Counter(frame.digest for frame in frames if frame)
        digest = max(digests, key=digests.__getitem__, default=None)
        kept = [frame.data if frame and frame.digest == digest else None for frame in frames]
        ends = [place for place, frame in enumerate(frames) if frame and frame.last]
        length = next((place + 1 for place in ends if kept[place] is not None), len(frames))
        if length < len(frames):
            raise DecodingError(
                f"The signal is too long: the message ends with frame {length} of the "
                f"{len(frames)}. Pass only the columns of the first {length}. .frames keeps them.",
                frames=kept[:length],
            )
        if lost := [place for place, data in enumerate(kept) if data is None]:
            places = ", ".join(map(str, lost[:10])) + ", ..." * (len(lost) > 10)
            cause = (
                "were lost or belong to another message" if len(digests) > 1 else "did not decode"
            )
            raise DecodingError(
                f"{len(lost)} of {len(frames)} frames {cause}: .lost is [{places}], and .frames "
                "keeps the rest. Encode the message anew, and send those frames again. "
                + explain(lost[0]),
                frames=kept,
            )
        message = b"".join(filter(None, kept))
        if not ends or self._digest(message) != digest:
            raise DecodingError(
                "The message does not end with the signal, which is too short. Pass every frame.",
                frames=kept,
            )
        return message
