"""Put a code together: Bob's receiver, the channel code, and the hash that spends its bits."""

from typing import NamedTuple

from .demands import CodeRequest
from .framing import OVERHEAD, Framing
from .modem.pilots import best_pilot_count, canonical_directions, pilot_pattern
from .modem.planning import planned_streams
from .modem.radio import Radio
from .modem.receiver import Receiver, pilot_count
from .modem.streams import Stream, effective_channel
from .polar.levels import MultilevelCode
from .public import public_bits
from .secrecy.hashing import Hash
from .secrecy.random_bits import RandomBits

MOST_MESSAGE_BYTES = 2**23 - 1  # a frame's header has 23 bits for its length


class NothingLeft(ValueError):
    """A frame has no room for a message, and lacks `missing` bits."""

    missing = 0


class CodeParts(NamedTuple):
    """All that writes and reads a frame."""

    receiver: Receiver | None  # None for an ideal radio
    channel_code: MultilevelCode
    hash: Hash
    framing: Framing
    leakage: float


def receiver_for(demands: CodeRequest) -> Receiver | None:
    """Return Bob's receiver with its pilots, or None if he needs none or receives nothing."""
    ideal = effective_channel(demands.link, demands.design)
    radio = demands.secrecy.radio
    if radio == Radio() or not ideal.groups:
        return None
    receiver = Receiver(demands.link, demands.design, radio, canonical_directions(ideal))
    count = 0
    if radio.bob_error:
        count = best_pilot_count(
            receiver.snrs, receiver.prior_pilots, demands.design.rate, demands.uses
        )
    receiver.pilots = pilot_pattern(len(receiver.mixers), count)
    return receiver


def ideal_streams(demands: CodeRequest) -> list[Stream]:
    return effective_channel(demands.link, demands.design).streams()[0]


def filled(
    demands: CodeRequest,
    receiver: Receiver | None,
    channel_code: MultilevelCode,
    random: RandomBits,
    most_bytes: int = MOST_MESSAGE_BYTES,
) -> CodeParts:
    """Reserve the secret random bits that bound the leakage, and give the message the rest."""
    carried = len(channel_code.places)
    size = min((carried - random.count) // 8 - OVERHEAD, most_bytes)
    if size < 1:
        error = NothingLeft(
            f"Nothing is left for a message in {demands.uses:,} uses: Bob can decode {carried:,} "
            f"bits, secrecy takes {random.count:,}, and framing takes {8 * OVERHEAD}. Pass "
            f"more uses, a larger leakage or frame_loss, or let design_code choose the "
            f"design. {demands.design.advice}".strip()
        )
        error.missing = random.count + 8 * (OVERHEAD + 1) - carried
        raise error
    # Bits that are left over become random ones. An m × ℓ Toeplitz matrix has m + ℓ − 1 diagonals.
    hashed = Hash(public_bits(carried - 1, "hash", demands.seed), 8 * (size + OVERHEAD))
    return CodeParts(
        receiver, channel_code, hashed, Framing(size), random.advantage(hashed.random_bits)
    )


def assembled(demands: CodeRequest, receiver: Receiver | None) -> CodeParts:
    """Build the parts that write today's format."""
    shape = demands.shape(receiver)
    if receiver:
        streams = planned_streams(receiver, demands.frame_loss, demands.uses)
    else:
        streams = ideal_streams(demands)
    channel_code = MultilevelCode(streams, shape, demands.seed, demands.frame_loss)
    sent = demands.design, demands.uses, pilot_count(receiver)
    random = RandomBits(demands.sizing_link, *sent, demands.secrecy)
    return filled(demands, receiver, channel_code, random)
