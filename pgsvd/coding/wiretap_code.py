"""A wiretap code for a design: bytes in, antenna signals out, and back."""

import hashlib
from dataclasses import astuple, replace
from functools import cached_property, partial
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, read_only
from .._support.threads import own_threads
from .._support.values import MAX_ENTRIES
from ..designs.result import Design
from ..links.wiretap import Wiretap, require_link
from . import released
from .assembly import Demands, NothingLeft, Parts, assembled, pilot_count, receiver_for
from .caveats import announce, is_on_trial, on_noisy_estimate, on_rounding, on_seen_samples
from .framing import DecodingError, Frame, Framing
from .modem import diagnosis
from .modem.demodulation import checked_signal
from .modem.modulation import modulate, secret_bytes, sent_by, transmitted
from .modem.radio import Radio, checked_radio
from .modem.receiver import Receiver
from .modem.streams import CROSSTALK, bits_per_symbol, hearing, require_design
from .polar.levels import FRAME_LOSS, MultilevelCode
from .public import PublicGenerator
from .secrecy.hashing import Hash
from .secrecy.random_bits import Secrecy, checked_outage, unseen_link

__all__ = ["DecodingError", "NothingLeft", "WiretapCode"]

MAX_FRAME_BITS = 2**26
LIKELY_LOST = 0.3  # `encode` warns of a message with this chance of losing a frame
SELDOM_LOST = 0.03  # and names the frame_loss that brings it down to this


def _bits(data: bytes) -> Array:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _frozen_copy(design: Design) -> Design:
    """The leakage is proven for these arrays, whatever happens to the caller's."""
    names = "precoder", "noise_covariance", "constellation"
    copies: dict[str, Any] = {
        own: read_only(checks.numbers(getattr(design, own), own)) for own in names
    }
    return replace(design, **copies)


def checked_demands(
    link: Wiretap,
    design: Design,
    radio: Radio,
    *,
    uses: int,
    leakage: float,
    seed: int,
    outage: float | None,
    frame_loss: float,
) -> Demands:
    """Refuse arguments for which there can be no code."""
    ideal, outage = hearing(link, design), checked_outage(link, outage)
    if ideal.streams()[1] > CROSSTALK:
        raise ValueError(
            "Bob's groups disturb each other on this link. Design for this link. If it is "
            "Bob's true channel, pass Alice's estimate of it instead, with bob_error=."
        )
    rows = design.precoder.shape[1] * bits_per_symbol(design)
    uses = checks.integer(uses, "uses", most=MAX_FRAME_BITS // rows)
    if not 1e-300 <= checks.real(leakage, "leakage") < 1:
        raise ValueError(f"leakage is {leakage}. Pass a small probability, such as 2**-40.")
    if not 1e-9 <= checks.real(frame_loss, "frame_loss") <= 0.5:
        raise ValueError(f"frame_loss is {frame_loss}. Pass a probability from 1e-9 to 0.5.")
    return Demands(
        link,
        _frozen_copy(design),
        uses,
        seed=checks.integer(seed, "seed", least=0),
        frame_loss=checks.real(frame_loss, "frame_loss"),
        secrecy=Secrecy(checks.real(leakage, "leakage"), outage, radio),
    )


def _pilot_digits(receiver: Receiver | None) -> Array:
    """Sum the pilots up in a few numbers, so coarse that no processor's rounding shows in them."""
    if receiver is None or not receiver.pilots.size:
        return np.zeros(0)
    symbols = receiver.pilot_symbols.ravel()
    weights = PublicGenerator("fingerprint").standard_normal((4, len(symbols)))
    return np.round(weights @ symbols / np.linalg.norm(symbols), 2)


def _read_frame(parts: Parts, y: Array, place: int) -> Frame | None:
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
        Chooses the public hash and dither. Eve may know it; it has no part in the secret bits.
    bob_error : float
        The variance of the error in each entry of ``link.h_bob``, in its units, so with any path
        loss. The error may be the noise of the estimate, or a later change of the channel. Above 0,
        each frame starts with pilots, from which :meth:`decode` learns the true channel and any
        common complex gain. For a channel that fades as a whole, raise ``noise_bob`` instead.
    distortion : float
        The most energy that the transmitter's errors, such as a converter's rounding, add to any
        frame, over the mean energy of what :meth:`encode` returns. With 0, the leakage
        holds only for an exactly linear transmitter. A cast to ``complex64`` adds up to 4e-15, and
        one to ``int16`` with its full scale at four times the RMS amplitude about 2.5e-9. Bob is
        taken to hear it as white noise. Clipping follows the beams, so for that raise
        ``noise_bob`` too, by `distortion` times the signal's power at one of his antennas.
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
        levels. A few bits stand past its end and are never sent: pad the matrix
        with as many zeros again before you index it, or keep only the places under its size.

    Examples
    --------
    >>> import pgsvd
    >>> link = pgsvd.channels.rayleigh_link(4, 3, 2, seed=131)
    >>> code = WiretapCode(link, pgsvd.design(link, "qpsk", snr_db=10), uses=256)
    >>> code.decode(link.h_bob @ code.encode(b"any bytes")), code.leakage <= 2**-40
    (b'any bytes', True)
    """

    link: Wiretap
    design: Design
    message_bytes: int
    rate: float
    uses: int
    pilots: int
    leakage: float
    outage: float | None
    frame_loss: float
    channel_code: MultilevelCode
    hash: Hash
    _framing: Framing
    _receiver: Receiver | None
    _changeable = ("channel_code", "hash")
    _wanted: Secrecy
    _caveats: tuple[str, ...] = ()
    _no_room = ""  # why the code only decodes, if it does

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
        caveats = [] if radio.distortion else [on_rounding(link, design, demands.uses)]
        if unseen_link(link, design, demands.secrecy.outage) is None:
            caveats.append(on_seen_samples(design))
        try:
            self._take(demands, assembled(demands, receiver))
        except NothingLeft as error:
            caveats.append(self._take_older(demands, error))
        vars(self)["_caveats"] = tuple(filter(None, caveats))
        announce(self._caveats)

    def _take(self, demands: Demands, parts: Parts) -> None:
        vars(self).update(
            link=demands.link,
            design=demands.design,
            uses=demands.uses,
            outage=demands.secrecy.outage,
            frame_loss=demands.frame_loss,
            pilots=pilot_count(parts.receiver),
            channel_code=parts.channel_code,
            hash=parts.hash,
            leakage=parts.leakage,
            message_bytes=parts.framing.size,
            rate=8 * parts.framing.size / demands.uses,
            _wanted=demands.secrecy,
            _receiver=parts.receiver,
            _framing=parts.framing,
        )

    def _take_older(self, demands: Demands, error: NothingLeft) -> str:
        """Where today's format has no room, fall back on an older one. Return any caveat."""
        # In the shortest frames format 1 may still fit, but it knows only one frame loss. It gets
        # one byte, so that a stricter demand never carries more.
        if demands.frame_loss >= FRAME_LOSS and (parts := released.format_1(demands, most_bytes=1)):
            self._take(demands, parts)
            return ""
        if is_on_trial() or not (parts := released.format_2(demands)):
            raise error
        self._take(demands, parts)
        vars(self).update(message_bytes=0, rate=0.0, _no_room=str(error))
        return f"{error} This code only decodes what release 0.3.0 wrote with the same arguments."

    def _require_room(self) -> None:
        if self._no_room:
            raise NothingLeft(self._no_room)

    @classmethod
    def _from_parts(cls, demands: Demands, parts: Parts, caveats: tuple[str, ...]) -> "WiretapCode":
        code = cls.__new__(cls)
        code._take(demands, parts)
        vars(code)["_caveats"] = caveats
        announce(caveats)
        return code

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if name in self._changeable:  # the proof was for the part that is replaced
            vars(self)["leakage"] = 1.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = released.upgraded_state(state)
        super().__setstate__(state | {"design": _frozen_copy(state["design"])})

    @property
    def _demands(self) -> Demands:
        seed = self.channel_code.seed
        return Demands(self.link, self.design, self.uses, seed, self.frame_loss, self._wanted)

    @property
    def _parts(self) -> Parts:
        return Parts(self._receiver, self.channel_code, self.hash, self._framing, self.leakage)

    @cached_property
    def _older_parts(self) -> list[Parts]:
        """What earlier releases built from the same arguments, where it differs from this."""
        older = released.older_parts(self._demands)
        return [p for p in older if p.receiver or p.framing != self._framing]

    @property
    def fingerprint(self) -> str:
        """Eight characters that are the same for Alice and Bob only if their codes are."""
        link, design, code = self.link, self.design, self.channel_code
        given = [link.h_bob, *link.eve.arrays, [link.noise_bob, link.noise_eve]]
        given += [design.precoder, design.noise_covariance, design.constellation]
        given += [astuple(self._wanted.radio), _pilot_digits(self._receiver)]
        blocks = [block for level in code.blocks for block in level]
        counts = [self.uses, self.pilots, self._framing.size, self._framing.header_bytes]
        counts += [number for block in blocks for number in (len(block.free), block.check_bits)]
        counts += [row for stream in code.streams for row in (-1, *stream.rows)]

        digest = hashlib.blake2b(str(code.seed).encode(), digest_size=4)
        for values in given:
            digest.update((np.asarray(values, "<c16") + 0).tobytes())  # adding 0 turns -0 into 0
        for integers in (counts, *(block.places for block in blocks)):
            digest.update(np.asarray(integers, "<i4").tobytes())
        for bits in (self.hash.diagonals, *(block.free for block in blocks)):
            digest.update(np.packbits(bits).tobytes())
        return digest.hexdigest()

    def leakage_of(self, n_bytes: int) -> float:
        """Bound Eve's advantage for a whole message of that length. The length is not hidden.

        Each frame adds `leakage`. If Alice may send a frame up to R times, multiply by R.

        Against a fading Eve the bound holds only if no frame meets an outage. Those chances add up
        too: if she has a new channel in each of F frames, the chance of one is up to F · `outage`.
        """
        frames = self._framing.count(checks.integer(n_bytes, "n_bytes", least=0))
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
            checks.warn(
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
        self._require_room()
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

    def _explain(self, y: Array, place: int) -> str:
        start = place * self.uses
        if self._receiver and self.pilots:
            return diagnosis.with_pilots(self._receiver, y, start, self.uses)
        ideal = hearing(self.link, self.design)
        return diagnosis.without_pilots(ideal, y[:, start : start + self.uses])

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

        def read(parts: Parts) -> list[Frame | None]:
            return [_read_frame(parts, *frame) for frame in zip(pieces, range(count), strict=True)]

        pieces, explain = np.hsplit(received, count), partial(self._explain, received)
        frames = read(self._parts)
        for parts in [] if any(frames) else self._older_parts:
            if any(older := read(parts)):
                return parts.framing.joined(older, explain)
        return self._framing.joined(frames, explain)

    def __repr__(self) -> str:
        but = f" but for an outage of {self.outage:g} in each" if self.outage else ""
        caveats = "".join("\n" + fill(f"Warning: {caveat}", 78) for caveat in self._caveats)
        return (
            f"WiretapCode({self.message_bytes:,} bytes in {self.uses:,} uses, "
            f"{self.rate:.4g} bit/s/Hz, fingerprint {self.fingerprint},\n"
            f"            leakage {self.leakage:.1e} per frame{but}){caveats}"
        )
