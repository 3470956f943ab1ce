"""A wiretap code for a design: bytes in, antenna signals out, and back."""

from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array
from .._support.threads import own_threads
from .._support.values import MAX_ENTRIES
from ..designs.result import Design
from ..links.wiretap import Wiretap, require_link
from . import released
from .assembly import CodeParts, NothingLeft, assembled, receiver_for
from .caveats import announce, on_noisy_estimate, on_quantization, on_seen_samples
from .demands import CodeRequest, checked_demands, read_only_copy
from .fingerprint import fingerprint
from .framing import DecodingError, Frame
from .modem import diagnosis
from .modem.demodulation import checked_signal
from .modem.modulation import checked_insecure_seed, modulate, secret_bytes, sent_by, transmitted
from .modem.radio import checked_radio
from .modem.receiver import pilot_count
from .modem.streams import effective_channel, require_design
from .polar.levels import FRAME_LOSS
from .secrecy.random_bits import unseen_link

__all__ = ["DecodingError", "NothingLeft", "WiretapCode"]

LIKELY_LOST = 0.3  # `encode` warns of a message with this chance of losing a frame
SELDOM_LOST = 0.03  # and names the frame_loss that brings it down to this


def _bits(data: bytes) -> Array:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _read_frame(parts: CodeParts, y: Array, place: int) -> Frame | None:
    """Return what the (N_r, uses) samples of one frame hold, or None if it is lost."""
    pilots, data = np.hsplit(y, [pilot_count(parts.receiver)])
    streams = parts.receiver.measured_streams(pilots) if parts.receiver else None
    word = parts.channel_code.decode(np.vstack([data.real, data.imag]), place, streams)
    return parts.framing.read(np.packbits(parts.hash.reveal(word)).tobytes(), place)


class WiretapCode(checks.Immutable):
    """A code that Bob can read, and from which Eve provably learns next to nothing.

    A polar code carries the message together with secret random bits, mixed by a public hash.
    Hand it to Bob with :func:`save_code`. Within a release he can also build it from the same
    arguments, on any machine, but only from Alice's exact link and design: rounded to four digits
    they give another code. Compare the `fingerprint` of the two.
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
        Chooses the public hash and dither, and has no part in the secret bits. The leakage holds
        for an Eve whose channel is fixed before she learns it. Everyone knows the default, so for a
        real message pass ``secrets.randbits(128)``. It reaches Bob with the saved code.
    bob_error : float
        The variance of the error in each entry of ``link.h_bob``, in its units, so with any path
        loss. The error may be the noise of the estimate, or a later change of the channel. Above 0,
        each frame starts with pilots, from which :meth:`decode` learns the true channel and any
        common complex gain. For a channel that fades as a whole, raise ``noise_bob`` instead.
    distortion : float
        The most energy that the transmitter's errors, such as a DAC's quantization, add to any
        frame, over `uses` times the design's power of signal and artificial noise. With 0, the
        leakage holds only for an exactly linear transmitter. One clipped sample can break the
        limit, so for ``int16`` or ``complex64`` take it and the full scale from
        book/radio.ipynb#proposition-full-scale. Bob is assumed to receive it as white noise.
        Clipping follows the beams, so for that raise ``noise_bob`` too, by `distortion` times the
        signal's power at one of his antennas.
    outage : float, optional
        For statistical CSI, with Eve's channel fixed over a frame: the probability that it is so
        strong that `leakage` does not hold. It rests on Monte Carlo samples, with 99.9% confidence.
        Those of a :class:`SampledEve` should be independent. Any that the design saw are left out;
        if too few others remain, all are used, with a warning that the leakage may not hold.
    frame_loss : float
        The frame error rate that Bob may have. It is a target, and not a proven bound.
    transmitter_noise : float, optional
        The energy of the white noise that the transmitter adds after its DAC, as a share like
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
        and assumes an Eve as in `link`. Her channel and the messages must not depend on `seed`.
    channel_code, hash
        The two parts, for experiments such as those of the book. Replacing one, or changing the
        hash, sets `leakage` to 1. ``channel_code.places`` says where each information bit stands in
        the flat matrix of levels. A few bits stand past its end and are never sent: pad the matrix
        with as many zeros again before you index it, or keep only the places under its size.

    Examples
    --------
    >>> import pgsvd
    >>> link = pgsvd.channels.rayleigh_link(4, 3, 2, seed=131)
    >>> code = WiretapCode(link, pgsvd.design(link, "qpsk", snr_db=10), uses=256)
    >>> code.decode(link.h_bob @ code.encode(b"any bytes")), code.leakage <= 2**-40
    (b'any bytes', True)
    """

    _changeable = ("channel_code", "hash")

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
        require_link(link)
        require_design(design)
        radio = checked_radio(link, bob_error, distortion, transmitter_noise)
        demands = checked_demands(
            link,
            design,
            radio,
            uses=uses,
            leakage=leakage,
            seed=seed,
            outage=outage,
            frame_loss=frame_loss,
        )
        receiver = receiver_for(demands)
        announce(tuple(filter(None, [on_noisy_estimate(receiver, demands.frame_loss)])))
        caveats = [] if radio.distortion else [on_quantization(link, design, demands.uses)]
        if unseen_link(link, design, demands.secrecy.outage) is None:
            caveats.append(on_seen_samples(design))
        no_room = ""
        try:
            parts = assembled(demands, receiver)
        except NothingLeft as error:
            parts, no_room = released.fallback(demands, error)
        if no_room:
            older = "This code only decodes what release 0.3.0 wrote with the same arguments."
            caveats.append(f"{no_room} {older}")
        self._take(demands, parts, tuple(filter(None, caveats)), no_room)
        announce(self._caveats)

    def _take(
        self, demands: CodeRequest, parts: CodeParts, caveats: tuple[str, ...], no_room: str = ""
    ) -> None:
        """Set every attribute, once."""
        self.link = demands.link
        self.design = demands.design
        self.uses = demands.uses
        self.outage = demands.secrecy.outage
        self.frame_loss = demands.frame_loss
        self.pilots = pilot_count(parts.receiver)
        self.channel_code = parts.channel_code
        self.hash = deepcopy(parts.hash)  # so that a change in place shows
        self.message_bytes = 0 if no_room else parts.framing.size
        self.rate = 8 * self.message_bytes / demands.uses
        self._demands = demands
        self._proven = parts
        self._caveats = caveats
        self._no_room = no_room  # why the code only decodes, if it does

    def _require_room(self) -> None:
        if self._no_room:
            raise NothingLeft(self._no_room)

    @classmethod
    def _from_parts(
        cls, demands: CodeRequest, parts: CodeParts, caveats: tuple[str, ...]
    ) -> "WiretapCode":
        code = cls.__new__(cls)
        code._take(demands, parts, caveats)
        announce(caveats)
        return code

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_proven" not in state:
            state = released.upgraded_state(state)
        design = read_only_copy(state["design"])
        demands = replace(state["_demands"], design=design)
        super().__setstate__(state | {"design": design, "_demands": demands})

    @property
    def _parts(self) -> CodeParts:
        """The parts as they are now, with any that the user has replaced."""
        return self._proven._replace(channel_code=self.channel_code, hash=self.hash)

    @cached_property
    def _older_parts(self) -> list[CodeParts]:
        """What earlier releases built from the same arguments, where it differs from this."""
        older = filter(None, [released.format_2(self._demands), released.format_1(self._demands)])
        return [p for p in older if p.receiver or p.framing != self._proven.framing]

    @property
    def leakage(self) -> float:
        # The proof holds only for the parts that it was made for.
        is_intact = (
            self._proven.hash.same_as(self.hash) and self.channel_code is self._proven.channel_code
        )
        return self._proven.leakage if is_intact else 1.0

    @property
    def fingerprint(self) -> str:
        """Eight characters that are the same for Alice and Bob if he can read her frames.

        They cover what decoding depends on, and so not `leakage` or an AnyEve's antennas.
        """
        return fingerprint(self._demands, self._parts)

    def leakage_of(self, n_bytes: int) -> float:
        """Bound Eve's advantage for a whole message of that length. The length is not hidden.

        Each frame adds `leakage`. If Alice may send a frame up to R times, multiply by R.

        With statistical CSI the bound holds only if no frame meets an outage. Those chances add up
        too: if Eve has a new channel in each of F frames, the chance of one is up to F · `outage`.
        """
        frames = self._proven.framing.count(checks.integer(n_bytes, "n_bytes", least=0))
        return min(frames * self.leakage, 1.0)

    def _check_length(self, length: int) -> None:
        frames = self._proven.framing.count(length)
        most = MAX_ENTRIES // (self.uses * self.link.shape[0])
        if frames > most:
            raise ValueError(
                f"The message has {length:,} bytes, above the limit of "
                f"{most * self.message_bytes:,} whose signal fits in one array. Cut it into "
                "messages of at most that length."
            )
        if frames > 1 and (chance := 1 - (1 - self.frame_loss) ** frames) > LIKELY_LOST:
            checks.warn(
                f"The message takes {frames:,} frames, so Bob loses one with a chance of up to "
                f"{chance:.0%}. Build the code with frame_loss={SELDOM_LOST / frames:.0e}, or be "
                "ready to send lost frames again."
            )

    @own_threads()
    def encode(self, message: bytes, *, insecure_seed: int | None = None) -> Array:
        """Return the (N_t, frames · uses) signal for a message. Send it only once.

        The secret randomness comes from the operating system. `insecure_seed` replaces it for
        tests, and gives the secret away to anyone who guesses it. That holds for 0 too: only None
        keeps the secret.
        """
        if not isinstance(message, bytes | bytearray | memoryview):
            raise ValueError(
                f"message is a {type(message).__name__}. Pass bytes, from .encode() or .tobytes()."
            )
        insecure_seed = checked_insecure_seed(insecure_seed)
        self._require_room()
        message = bytes(message)
        self._check_length(len(message))
        frames = enumerate(self._proven.framing.cut(message))
        return np.hstack([self._signal(frame, place, insecure_seed) for place, frame in frames])

    def _signal(self, frame: bytes, place: int, insecure_seed: int | None) -> Array:
        """Return one frame's (N_t, uses) signal: book/message.ipynb#the-two-parts-of-the-code."""
        for_bits, for_pilots, for_noise = (
            None if insecure_seed is None else 3 * (insecure_seed + place) + i for i in range(3)
        )
        count = self.hash.random_bits
        random = _bits(secret_bytes(count // 8 + 1, for_bits))[:count]
        bits = self.channel_code.encode(self.hash.hide(_bits(frame), random), place)
        data = modulate(self.design, bits, labels="gray", insecure_seed=for_noise)
        if (receiver := self._proven.receiver) is None:
            return data
        pilots = transmitted(sent_by(self.design), receiver.pilot_symbols, for_pilots)
        return np.hstack([pilots, data])

    def _explain(self, y: Array, place: int) -> str:
        start = place * self.uses
        if self._proven.receiver and self.pilots:
            seen = diagnosis.with_pilots(self._proven.receiver, y, start, self.uses)
        else:
            ideal = effective_channel(self.link, self.design)
            seen = diagnosis.without_pilots(ideal, y[:, start : start + self.uses])
        return f"{seen} {diagnosis.OTHER_CODE}"

    @own_threads()
    def decode(self, y: ArrayLike) -> bytes:
        """Return the message in the (N_r, frames · uses) signal at Bob, or raise an error.

        Each frame has a check of 40 bits, and names its message by 40 more. If a frame is lost, or
        belongs to another message, :class:`DecodingError` says which, and keeps the others. It also
        says what Bob can see of the cause. With pilots, y may have any common complex gain.
        """
        received = checked_signal(self.link, y)
        count, extra = divmod(received.shape[1], self.uses)
        if extra:
            raise ValueError(
                f"y has {received.shape[1]:,} columns. Pass whole frames of {self.uses:,} uses."
            )

        def read(parts: CodeParts) -> list[Frame | None]:
            return [_read_frame(parts, piece, place) for place, piece in enumerate(pieces)]

        pieces = np.hsplit(received, count)
        explain = partial(self._explain, received)
        frames = read(self._parts)
        if not any(frames):  # an earlier release may have written the signal
            for parts in self._older_parts:
                if any(older := read(parts)):
                    return parts.framing.joined(older, explain)
        return self._proven.framing.joined(frames, explain)

    def __repr__(self) -> str:
        but = f" but for an outage of {self.outage:g} in each" if self.outage else ""
        caveats = "".join("\n" + fill(f"Warning: {caveat}", 78) for caveat in self._caveats)
        return (
            f"WiretapCode({self.message_bytes:,} bytes in {self.uses:,} uses, "
            f"{self.rate:.4g} bit/s/Hz, fingerprint {self.fingerprint},\n"
            f"            leakage {self.leakage:.1e} per frame{but},\n"
            f"            for an Eve who is placed before she knows the seed){caveats}"
        )
