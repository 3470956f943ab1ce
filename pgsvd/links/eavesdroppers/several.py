"""Several known channels of Eve: book/knowledge.ipynb#the-compound-wiretap-channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.arrays import Array, gram_factor, read_only
from ..._support.values import as_array, is_array
from .base import Eve
from .known import KnownChannels


def _is_plain_row(item: Any) -> bool:
    return isinstance(item, list | tuple) and all(map(np.isscalar, item))


def _is_list_of_channels(listed: Any) -> bool:
    """One Eve's matrix must not pass for a list of its rows, which would understate her."""
    if not isinstance(listed, list | tuple):
        return getattr(listed, "ndim", 0) == 3 and len(listed) > 0
    return not all(map(_is_plain_row, listed)) and not any(isinstance(h, Eve) for h in listed)


class SeveralEves(KnownChannels):
    """Non-colluding eavesdroppers with known channels. A rate holds against all of them.

    This also serves for one Eve who stands at one of several places. Colluding Eves, who pool
    their signals, are one Eve, with the channel ``numpy.vstack(channels)``.

    Parameters
    ----------
    channels : list of (N_e, N_t) arrays
        N_e may differ between them. All have the link's ``noise_eve``: for an Eve with another
        noise, scale her channel.

    Examples
    --------
    >>> SeveralEves([np.ones((2, 4)), np.ones((1, 4))])
    SeveralEves(2 Eves, each of up to 2×4)
    """

    def __init__(self, channels: Sequence[ArrayLike]) -> None:
        checks.question_parts(channels, "channels")
        listed = as_array(channels, "channels") if is_array(channels) else channels
        if not _is_list_of_channels(listed):
            raise ValueError(
                "channels is not a list of known channels. Pass one (receive antennas, transmit "
                "antennas) matrix for each Eve, as in SeveralEves([h1, h2])."
            )
        names = [f"channels[{k}]" for k in range(len(listed))]
        self.channels = tuple(map(read_only, map(checks.matrix, listed, names)))
        for channel, name in zip(self.channels, names, strict=True):
            checks.require_few_antennas(channel.shape, name)
            checks.require_same_columns(self.channels[0], channel, names[0], name)
        self.antennas = max(map(len, self.channels))
        self.mean_factor = read_only(gram_factor(np.vstack(self.channels)))  # all of them together

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return np.array([np.pad(h, [(0, self.antennas - len(h)), (0, 0)]) for h in self.channels])

    @property
    def arguments(self) -> dict[str, Any]:
        return {"channels": self.channels}

    def __repr__(self) -> str:
        sizes = len(self.channels), self.antennas, self.transmit_antennas
        return checks.printable("SeveralEves({} Eves, each of up to {}×{})".format(*sizes))
