"""Step 2, pair: put a strong subchannel and a weak one in a group, so they can share symbols.

Stacks hold whole symbols, so one subchannel ends up with too few and another with too many. A
pair can even that out. PG-GSVD's groups follow the same idea.

See book/loading.ipynb#pair-and-climb.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ..kernel.alphabets import entropy
from ..kernel.evaluation import BITS
from ..kernel.gaussian import water_fill
from .grouping import MixedGroup
from .loading import Loading

FEW_GROUPS = 4  # one poor pair can then cost a fifth of the rate; among more, luck averages out


def paired(parts: Sequence[MixedGroup], largest: int) -> list[MixedGroup]:
    """Set the first part beside the last that leaves at most `largest` symbols, and so on."""
    waiting = list(parts)
    pairs = []
    while waiting:
        first = waiting.pop(0)
        fitting = [i for i, other in enumerate(waiting) if 0 < first.size + other.size <= largest]
        if fitting:
            last = waiting.pop(fitting[-1])
            first = MixedGroup(
                first.subchannels + last.subchannels, block_diag(first.block, last.block)
            )
        pairs.append(first)
    return [pair for pair in pairs if pair.size]


def _members(groups: list[MixedGroup]) -> set[frozenset[int]]:
    return {frozenset(group.subchannels) for group in groups}


def pairings(loading: Loading, largest: int) -> list[list[MixedGroup]]:
    """Pair the stack that has least room on its subchannel with the one that has most.

    A subchannel's room is what Gaussian inputs would carry on it, less the nats that its symbols
    hold. Subchannels that got no symbol take part if Gaussian inputs would use them. Where there
    are few groups, a second pairing sets the most symbols beside the fewest.
    """
    channels = loading.channels
    stacks = loading.parts
    is_worth_power = channels.bob - channels.eve > loading.price
    unused = np.flatnonzero((loading.counts == 0) & is_worth_power).tolist()
    parts = stacks + [MixedGroup((i,), np.zeros((1, 0))) for i in unused[: len(stacks)]]

    capacities = np.log1p(channels.bob * water_fill(channels.bob, channels.eve))
    room = capacities - loading.counts * entropy(loading.problem.points) / BITS
    by_room = paired(sorted(parts, key=lambda part: room[part.subchannels[0]]), largest)
    by_size = paired(sorted(parts, key=lambda part: -part.size), largest)
    if len(by_room) > FEW_GROUPS or _members(by_size) == _members(by_room):
        return [by_room]
    return [by_room, by_size]
