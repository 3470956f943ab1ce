"""A wiretap code for a design: bytes in, antenna signals out, and back."""

import copy
import hashlib
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array, frozen
from .._threads import own_threads
from .._values import MAX_ENTRIES
from ..designs.result import Design
from ..links.eavesdroppers import BoundedEve, KnownEve
from ..links.wiretap import Wiretap
from .caveats import announce, on_rounding, on_seen_samples
from .framing import OVERHEAD, DecodingError, Frame, Framing
from .modem import checked_signal, modulate, secret_bytes, sent_by, transmitted
from .multilevel import FRAME_LOSS, MultilevelCode
from .public import public_bits
from .radio import Radio, checked_radio
from .random_bits import RandomBits, Secrecy, checked_outage, unseen_link
from .receiver import Receiver
from .secrecy import Hash
from .streams import CROSSTALK, bits_per_symbol, hearing

__all__ = ["DecodingError", "NothingLeft", "WiretapCode"]

MAX_FRAME_BITS = 2**26
LIKELY_LOST = 0.3  # `encode` warns of a message with this chance of losing a frame
SELDOM_LOST = 0.03  # and names the frame_loss that brings it down to this


class NothingLeft(ValueError):
    """A frame has no room for a message, and lacks `missing` bits."""

    missing = 0


def _bits(data: bytes) -> Array:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _frozen_copy(design: Design) -> Design:
    """The leakage is proven for these arrays, whatever happens to the caller's."""
    names = "precoder", "noise_covariance", "constellation"
    copies: dict[str, Any] = {
        own: frozen(_checks.numbers(getattr(design, own), own)) for own in names
    }
    return replace(design, **copies)


class WiretapCode(_checks.Immutable):
    """A code that Bob can read, and from which Eve provably learns next to nothing.

    A polar code carries the message together with secret random bits, mixed by a public hash.
    Bob builds the same code from the same arguments, on any machine. He needs Alice's exact link
    and design: rounded to four digits they give another code. Compare the `fingerprint` of the two.
    This is a research model, and no substitute for encryption.

    Parameters
    ----------
    link : Wiretap
    design : Design
        :func:`design_code` finds one that suits the code.
    uses : int
        The channel uses in one frame, with any pilots. Longer frames come closer to the rate.
    leakage : float
        The most advantage that Eve may have in one frame.
    seed : int
        Chooses the public hash and dither. Eve may know it; it has no part in the secret bits.
    bob_error : float
        The variance of the error in each entry of ``link.h_bob``, in its units, so with any path
        loss. Above 0, each frame starts with pilots, from which :meth:`decode` learns the true
        channel and any common phase.
    distortion : float
        The most energy that the transmitter's errors, such as a converter's rounding, add to any
        frame, over the mean energy of what :meth:`encode` returns. With 0, the leakage
        holds only for an exactly linear transmitter. A cast to ``complex64`` adds up to 4e-15, and
        one to ``int16`` with its full scale at four times the RMS amplitude about 2.5e-9.
    outage : float, optional
        For a fading Eve, whose channel stays fixed over a frame: the chance that it is so good that
        `leakage` does not hold. It rests on random draws of her, with 99.9% confidence. The
        samples of a :class:`SampledEve` should be independent. Those that the design saw are left
        out; if too few others remain, all are used, with a warning that the leakage may not hold.
    frame_loss : float
        The share of frames that Bob may lose. It is a target, and not a proven bound.
    transmitter_noise : float, optional
        The energy of the white noise that the transmitter adds after its converter, as a share like
        `distortion`. Against an :class:`AnyEve` only this hides the distortion. For her it is
        taken to equal `distortion`, with a warning, unless you state it.

    Attributes
    ----------
    message_bytes : int
        The bytes that one frame carries.
    rate : float
        The same in bit/s/Hz.
    uses, pilots : int
        The channel uses of a frame, and those of them that carry pilots.
    leakage : float
        A proven bound on the total variation between what Eve receives for any two messages of
        one frame; see :meth:`leakage_of` for longer ones. It is a mean over the public randomness,
        and assumes an Eve as in `link`, and messages that are chosen without regard to `seed`.
    channel_code, hash
        The two parts, for experiments such as those of the book. Replacing one sets `leakage` to 1.
        ``channel_code.places`` says where each information bit stands in the flat matrix of
        levels. Since format 2, a few bits stand past its end and are never sent: pad the matrix
        with as many zeros again before you index it, or keep only the places under its size.

    Examples
    --------
    >>> import pgsvd
    >>> link = pgsvd.channels.rayleigh_link(4, 3, 2, seed=131)
    >>> code = WiretapCode(link, pgsvd.design(link, "qpsk", snr_db=10), uses=256)
    >>> code.decode(link.h_bob @ code.encode(b"any bytes")), code.leakage <= 2**-40
    (b'any bytes', True)
    """

    message_bytes: int
    rate: float
    leakage: float
    channel_code: MultilevelCode
    hash: Hash
    _framing: Framing
    _changeable = ("channel_code", "hash")
    _caveats: tuple[str, ...] = ()

    @own_threads()
    def __init__(
        self,
        link: Wiretap,
        design: Design,
        uses: int = 4096,
        leakage: float = 2**-40,
        seed: int = 0,
        *,
        bob_error: float = 0.0,
        distortion: float = 0.0,
        outage: float | None = None,
        frame_loss: float = FRAME_LOSS,
        transmitter_noise: float | None = None,
    ) -> None:
        ideal = hearing(link, design)
        radio = checked_radio(link, bob_error, distortion, transmitter_noise)
        self.link, self.design, self.outage = (
            link,
            _frozen_copy(design),
            checked_outage(link, outage),
        )
        streams, crosstalk = ideal.streams()
        if crosstalk > CROSSTALK:
            raise ValueError(
                "Bob's groups disturb each other on this link. Design for this link. If it is "
                "Bob's true channel, pass Alice's estimate of it instead, with bob_error=."
            )
        rows = design.precoder.shape[1] * bits_per_symbol(design)
        self.uses = _checks.integer(uses, "uses", most=MAX_FRAME_BITS // rows)
        if not 1e-300 <= _checks.real(leakage, "leakage") < 1:
            raise ValueError(f"leakage is {leakage}. Pass a small probability, such as 2**-40.")
        self.frame_loss = _checks.real(frame_loss, "frame_loss")
        if not 1e-9 <= self.frame_loss <= 0.5:
            raise ValueError(f"frame_loss is {frame_loss}. Pass a probability from 1e-9 to 0.5.")
        self._wanted = Secrecy(_checks.real(leakage, "leakage"), self.outage, radio)

        real_radio = bool(streams) and radio != Radio()
        self._receiver = (
            Receiver(link, self.design, ideal, radio, self.uses) if real_radio else None
        )
        self.pilots = self._receiver.pilots.shape[1] if self._receiver else 0
        if self.pilots >= self.uses:
            raise ValueError(f"The pilots alone take {self.pilots:,} uses. Pass more uses.")
        streams = self._receiver.planned_streams(self.frame_loss) if self._receiver else streams
        shape, seed = (rows, self.uses - self.pilots), _checks.integer(seed, "seed", least=0)
        try:
            self._fill(MultilevelCode(streams, shape, seed, self.frame_loss), self._wanted, 2)
        except NothingLeft:
            # In the shortest frames format 1 may still fit, but it knows only one frame loss. It
            # gets one byte, so that a stricter demand never carries more.
            if self.frame_loss < FRAME_LOSS or not self._fill_format_1(shape, seed, most_bytes=1):
                raise

        caveats = [] if radio.distortion else [on_rounding(link, design, self.uses)]
        if unseen_link(link, design, self.outage) is None:
            caveats.append(on_seen_samples(design))
        vars(self)["_caveats"] = tuple(filter(None, caveats))
        announce(self._caveats)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if name in self._changeable:  # the proof was for the part that is replaced
            vars(self)["leakage"] = 1.0

    def _fill(
        self, channel_code: MultilevelCode, wanted: Secrecy, version: int, most_bytes: int = 2**23
    ) -> None:
        """Give Eve her random bits, and the message what is left."""
        link = unseen_link(self.link, self.design, self.outage) or self.link
        random = RandomBits(link, self.design, self.uses, self.pilots, wanted)
        carried = len(channel_code.places)
        size = min((carried - random.count) // 8 - OVERHEAD, most_bytes)
        if size < 1:
            error = NothingLeft(
                f"Nothing is left for a message in {self.uses:,} uses: Bob can decode {carried:,} "
                f"bits, Eve must be given {random.count:,}, and framing takes {8 * OVERHEAD}. Pass "
                f"more uses, a larger leakage or frame_loss, or let design_code choose the "
                f"design. {self.design.advice}".strip()
            )
            error.missing = random.count + 8 * (OVERHEAD + 1) - carried
            raise error
        hashed = Hash(public_bits(carried - 1, "hash", channel_code.seed), 8 * (size + OVERHEAD))
        vars(self).update(
            channel_code=channel_code,
            hash=hashed,
            _framing=Framing(size, version),
            message_bytes=size,
            rate=8 * size / self.uses,
            # Format 1 set no bit aside for whether a frame is sent again, so take one off here.
            leakage=random.advantage(
                hashed.random_bits - self._wanted.told_bits + wanted.told_bits
            ),
        )

    def _fill_format_1(self, shape: tuple[int, int], seed: int, most_bytes: int = 2**23) -> bool:
        """Become the code that release 0.2.0 built from the same arguments, if it built one."""
        if self._wanted.radio != Radio() or not isinstance(self.link.eve, KnownEve | BoundedEve):
            return False
        streams = hearing(self.link, self.design).streams()[0]
        with suppress(NothingLeft):
            plain = MultilevelCode(streams, shape, seed, listed=False)
            self._fill(plain, replace(self._wanted, told_bits=0), 1, most_bytes)
            return True
        return False

    @cached_property
    def _format_1(self) -> "WiretapCode | None":
        older, code = copy.copy(self), self.channel_code
        if "_wanted" not in vars(self) or not older._fill_format_1(code.shape, code.seed):
            return None
        return older if older._framing != self._framing else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        released: dict[str, Any] = {
            "outage": None,
            "frame_loss": FRAME_LOSS,
            "pilots": 0,
            "_receiver": None,
        }
        released |= {"_framing": Framing(state["message_bytes"], version=1)}  # as 0.2.0 pickled it
        super().__setstate__(released | state | {"design": _frozen_copy(state["design"])})

    @property
    def fingerprint(self) -> str:
        """Eight characters that are the same for Alice and Bob only if their codes are."""
        link, design, digest = self.link, self.design, hashlib.blake2b(digest_size=4)
        arrays = link.h_bob, *link.eve.arrays, design.precoder, design.noise_covariance
        numbers = link.noise_bob, link.noise_eve, self.uses, self.pilots, self.message_bytes
        for values in (
            *arrays,
            design.constellation,
            numbers,
            self.channel_code.places,
            self.hash.diagonals,
        ):
            digest.update((np.asarray(values, "<c16") + 0).tobytes())  # adding 0 turns -0 into 0
        return digest.hexdigest()

    def leakage_of(self, n_bytes: int) -> float:
        """Bound Eve's advantage for a whole message of that length. The length is not hidden.

        Each frame adds `leakage`. If Alice may send a frame up to R times, multiply by R.

        Against a fading Eve the bound holds only if no frame meets an outage. Those chances add up
        too: if she has a new channel in each of F frames, the chance of one is up to F · `outage`.
        """
        frames = self._framing.count(_checks.integer(n_bytes, "n_bytes", least=0))
        return min(frames * self.leakage, 1.0)

    def _check_length(self, length: int) -> None:
        frames, most = self._framing.count(length), MAX_ENTRIES // (self.uses * self.link.shape[0])
        if frames > most:
            raise ValueError(
                f"The message has {length:,} bytes, above the limit of "
                f"{most * self.message_bytes:,} whose signal fits in one array. Cut it into "
                "messages of at most that length."
            )
        if frames > 1 and (chance := 1 - (1 - self.frame_loss) ** frames) > LIKELY_LOST:
            _checks.warn(
                f"The message takes {frames:,} frames, so Bob loses one with a chance of up to "
                f"{chance:.0%}. Build the code with frame_loss={SELDOM_LOST / frames:.0e}, or be "
                "ready to send lost frames again."
            )

    @own_threads()
    def encode(self, message: bytes, *, insecure_seed: int | None = None) -> Array:
        """Return the (N_t, frames · uses) signal for a message. Send it only once.

        The secret randomness comes from the operating system. `insecure_seed` replaces it for
        tests, and gives the secret away to anyone who guesses it.
        """
        if not isinstance(message, bytes | bytearray | memoryview):
            raise ValueError(
                f"message is a {type(message).__name__}. Pass bytes, from .encode() or .tobytes()."
            )
        self._check_length(len(message := bytes(message)))
        signals, count = [], self.hash.random_bits
        for place, frame in enumerate(self._framing.cut(message)):
            for_bits, for_pilots, for_noise = (
                None if insecure_seed is None else 3 * (insecure_seed + place) + i for i in range(3)
            )
            if self._receiver:
                signals.append(
                    transmitted(sent_by(self.design), self._receiver.pilot_symbols, for_pilots)
                )
            random = _bits(secret_bytes(count // 8 + 1, for_bits))[:count]
            bits = self.channel_code.encode(self.hash.hide(_bits(frame), random), place)
            signals.append(modulate(self.design, bits, labels="gray", insecure_seed=for_noise))
        return np.hstack(signals)

    def _frame(self, received: Array, place: int) -> Frame | None:
        pilots, data = np.hsplit(received, [self.pilots])
        real, imaginary = np.vsplit(pilots, 2)
        streams = self._receiver.measured_streams(real + 1j * imaginary) if self._receiver else None
        bits = self.hash.reveal(self.channel_code.decode(data, place, streams))
        return self._framing.read(np.packbits(bits).tobytes(), place)

    @own_threads()
    def decode(self, y: ArrayLike) -> bytes:
        """Return the message in the (N_r, frames · uses) signal at Bob, or raise an error.

        Each frame has a check of 40 bits, and names its message by 40 more. If a frame is lost, or
        belongs to another message, :class:`DecodingError` says which, and keeps the others.
        """
        received = checked_signal(self.link, y)
        count, extra = divmod(received.shape[1], self.uses)
        if extra:
            raise ValueError(
                f"y has {received.shape[1]:,} columns. Pass whole frames of {self.uses:,} uses."
            )
        frames = [self._frame(own, place) for place, own in enumerate(np.hsplit(received, count))]
        if not any(frames) and self._format_1:
            return self._format_1.decode(y)
        return self._framing.joined(frames)

    def __repr__(self) -> str:
        but = f" but for an outage of {self.outage:g} in each" if self.outage else ""
        caveats = "".join("\n" + fill(f"Warning: {caveat}", 78) for caveat in self._caveats)
        return (
            f"WiretapCode({self.message_bytes:,} bytes in {self.uses:,} uses, "
            f"{self.rate:.4g} bit/s/Hz, fingerprint {self.fingerprint},\n"
            f"            leakage {self.leakage:.1e} per frame{but}){caveats}"
        )
