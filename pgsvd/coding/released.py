"""All that only the signals of releases 0.2.0 and 0.3.0 need, in formats 1 and 2.

A recording decodes only with the very frozen bits and hash that wrote it. So this builds them as
those releases did, and must not be improved. That includes which kinds of Eve they knew.
book/files.md#signals describes the formats.
"""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Array, adjoint, complex_normal, inverse_root
from ..links.eavesdroppers import BoundedEve, KnownEve, WorstCaseEve
from ..links.signals import Sent
from .assembly import (
    MOST_MESSAGE_BYTES,
    CodeParts,
    NothingLeft,
    filled,
    ideal_streams,
)
from .caveats import is_on_trial
from .demands import CodeRequest
from .framing import Frame, Framing
from .modem.pilots import pilot_counts, strong_directions
from .modem.radio import Radio
from .modem.receiver import Receiver, pilot_count, shrunk_covariance
from .modem.streams import Stream, effective_channel
from .polar.blocks import PolarBlock, safest_bits
from .polar.levels import FRAME_LOSS, MultilevelCode
from .public import PublicGenerator
from .secrecy.random_bits import RandomBits, Secrecy


class _LooserRandomBits(RandomBits):
    """Both formats gave a BoundedEve N_t subchannels, and Eve her top gain in each dimension."""

    def _effective_channels(self, eve: WorstCaseEve, sent: Sent) -> list[Array]:
        if isinstance(eve, BoundedEve):
            return eve.worst_cases(sent)
        return eve.worst_cases(sent, real_symbols=self.real)

    def _complex_channels(self, eve: WorstCaseEve, sent: Sent) -> list[Array]:
        return []

    def _error_gains(self, singular_values: Array) -> Array:
        return np.repeat(singular_values[..., :1] ** 2, self.error_dimensions, axis=-1)


def _true_error(receiver: Receiver, rng: np.random.Generator) -> Array:
    """Return the covariance of a zero-forcing Bob's error, in one random frame."""
    size, count = receiver.pilots.shape
    channel = receiver.h_bob + np.sqrt(receiver.error) * complex_normal(rng, receiver.h_bob.shape)
    thermal = np.sqrt(receiver.noise_bob) * np.eye(len(channel))
    noise = np.hstack([thermal, channel @ receiver.unwanted])
    columns = channel @ receiver.beams
    y = columns @ receiver.pilots + noise @ complex_normal(rng, (noise.shape[1], count))

    learned = receiver.expected
    covariance = np.eye(len(y))
    if count:
        white = receiver.whitener @ y
        measured = white @ adjoint(receiver.pilots) / count
        rotated = learned * np.exp(1j * np.angle(np.vdot(learned, measured)))
        prior = receiver.error / receiver.floor * adjoint(receiver.beams) @ receiver.beams
        weight = np.linalg.solve(prior + np.eye(size) / count, prior)
        learned = rotated + (measured - rotated) @ weight
        covariance = shrunk_covariance(white - measured @ receiver.pilots, count - size)
        covariance = covariance * (1 + weight.trace().real / count)
    whitener = inverse_root(covariance)
    equalizer = np.linalg.pinv(whitener @ learned) @ whitener @ receiver.whitener
    errors = np.hstack([equalizer @ noise, equalizer @ columns - np.eye(size)])
    return errors @ adjoint(errors)


def _planned_streams(receiver: Receiver, frame_loss: float) -> list[Stream]:
    """Plan for an outdated channel estimate alone, by a log-normal distribution."""
    rng = PublicGenerator("frames")
    count = np.clip(2**21 // receiver.h_bob.size, 8, 96) if receiver.error else 1
    trials = np.array([_true_error(receiver, rng) for _ in range(count)])
    logs = np.log(trials.diagonal(axis1=1, axis2=2).real)
    mean = np.mean(trials / np.exp(logs.mean(axis=1))[:, None, None], axis=0)
    deviations = logs - logs.mean(axis=0)
    shared = deviations.mean(axis=1).var()
    independent = max(len(receiver.spans) / 3, 1)
    spread = np.sqrt(shared + np.maximum(deviations.var(axis=0) - shared, 0) / independent)
    planned = np.exp(logs.mean(axis=0) - ndtri(frame_loss) * spread)
    scale = np.sqrt(planned / mean.diagonal().real)
    errors = mean * np.outer(scale, scale)
    equalizer = np.linalg.pinv(receiver.expected) @ receiver.whitener
    return receiver.streams(equalizer, [errors[span, span] for span in receiver.spans])


def _pilot_count(receiver: Receiver, demands: CodeRequest) -> int:
    """Choose the pilots for the noise that they add on average, and with no unknown gain."""
    counts = pilot_counts(len(receiver.mixers), demands.uses)
    snrs = receiver.snrs
    added_noise = (1 / np.add.outer(counts, receiver.prior_pilots)).sum(axis=1)
    taken = demands.design.rate * counts / demands.uses
    return int(counts[(taken + (snrs / (1 + snrs)).sum() * np.log2(1 + added_noise)).argmin()])


def _receiver(demands: CodeRequest) -> Receiver | None:
    """Format 2 sent chirps along the singular vectors, as this processor finds them."""
    ideal = effective_channel(demands.link, demands.design)
    radio = demands.secrecy.radio
    if radio == Radio() or not ideal.groups:
        return None
    receiver = Receiver(demands.link, demands.design, radio, strong_directions(ideal)[0])
    count = _pilot_count(receiver, demands) if radio.bob_error else 0
    cycles = np.outer(np.arange(len(receiver.mixers)), np.arange(count)) + np.arange(count) ** 2 / 2
    receiver.pilots = np.exp(2j * np.pi * cycles / max(count, 1))
    return receiver


def format_2(demands: CodeRequest) -> CodeParts | None:
    """Return the parts that release 0.3.0 built, if it built any."""
    receiver = _receiver(demands)
    if pilot_count(receiver) >= demands.uses:
        return None
    streams = _planned_streams(receiver, demands.frame_loss) if receiver else ideal_streams(demands)
    code = MultilevelCode(streams, demands.shape(receiver), demands.seed, demands.frame_loss)
    sent = demands.design, demands.uses, pilot_count(receiver)
    # It counted on all samples of Eve, also on those that the design saw.
    random = _LooserRandomBits(demands.link, *sent, demands.secrecy)
    with suppress(NothingLeft):
        return filled(demands, receiver, code, random)
    return None


class Format1Framing(Framing):
    """Frames with a longer check, and no digest of their message."""

    header_bytes = 5

    def _digest(self, message: bytes) -> bytes:
        return b""

    def _header(self, frame: Frame) -> bytes:
        return len(frame.data).to_bytes(4, "little") + bytes([frame.last])

    def _parsed(self, header: bytes, data: bytes) -> Frame:
        return Frame(data[: int.from_bytes(header[:4], "little")], bool(header[4]), b"")


class _PlainCode(MultilevelCode):
    """A channel code with neither padding nor CRCs."""

    padded = False

    @staticmethod
    def _freed(places: list[Array], errors: list[Array], frame_loss: float) -> list[PolarBlock]:
        """Free the safest bits of all blocks, until their chances of error add up to the loss."""
        flat = np.concatenate([np.zeros(0), *errors])
        free = safest_bits(flat, int((np.cumsum(np.sort(flat)) <= frame_loss).sum()))
        parts = np.split(free, np.cumsum([len(block) for block in places], dtype=int))[:-1]
        return list(map(PolarBlock, places, parts))


def format_1(demands: CodeRequest, most_bytes: int = MOST_MESSAGE_BYTES) -> CodeParts | None:
    """Return the parts that release 0.2.0 built, if it built any."""
    link = demands.link
    secrecy = demands.secrecy
    if secrecy.radio != Radio() or not isinstance(link.eve, KnownEve | BoundedEve):
        return None
    code = _PlainCode(ideal_streams(demands), demands.shape(None), demands.seed, FRAME_LOSS)
    random = _LooserRandomBits(link, demands.design, demands.uses, 0, replace(secrecy, told_bits=0))
    with suppress(NothingLeft):
        parts = filled(demands, None, code, random, most_bytes)
        # It set no bit aside for whether a frame is sent again, so take one off here.
        leakage = random.advantage(parts.hash.random_bits - secrecy.told_bits)
        return parts._replace(framing=Format1Framing(parts.framing.size), leakage=leakage)
    return None


def fallback(demands: CodeRequest, error: NothingLeft) -> tuple[CodeParts, str]:
    """Return older parts where today's have no room, and the reason if they may only decode."""
    # In the shortest frames format 1 may still fit, but it knows only one frame loss. It gets
    # one byte, so that a stricter demand never carries more.
    if demands.frame_loss >= FRAME_LOSS and (parts := format_1(demands, most_bytes=1)):
        if parts.leakage <= demands.secrecy.leakage:
            return parts, ""
        if not is_on_trial():  # it lacks the random bit for a frame that is sent again
            return parts, str(error)
    if is_on_trial() or not (parts := format_2(demands)):
        raise error
    return parts, str(error)


def upgraded_state(state: dict[str, Any]) -> dict[str, Any]:
    """Give a pickled `WiretapCode` of release 0.2.0 or 0.3.0 the attributes of today's."""
    state = {"outage": None, "frame_loss": FRAME_LOSS, "pilots": 0} | state
    state.pop("_format_1", None)
    framing = state.pop("_framing", None)
    if framing is None or vars(framing).get("version") == 1:
        framing = Format1Framing(state["message_bytes"])
    leakage = state.pop("leakage")
    code = state["channel_code"]
    parts = CodeParts(state.pop("_receiver", None), code, deepcopy(state["hash"]), framing, leakage)
    secrecy = state.pop("_wanted", Secrecy(min(leakage, 0.5)))
    given = state["link"], state["design"], state["uses"]
    demands = CodeRequest(*given, code.seed, state["frame_loss"], secrecy)
    return state | {"_demands": demands, "_proven": parts, "_caveats": (), "_no_room": ""}
