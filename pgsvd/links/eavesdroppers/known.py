"""Instantaneous CSI: Eve's channel is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.arrays import Array
from ..signals import Sent
from .sampled import channel_digests
from .surrogates import MeanOfDraws, Surrogate
from .worst_case import WorstCaseEve


class KnownChannels(WorstCaseEve):
    """One or more known (N_e, N_t) `channels`, each of which is a worst case."""

    channels: tuple[Array, ...]

    def heard_at_most(self, sent: Sent) -> list[Array]:
        return [sent.heard(channel) for channel in self.channels]

    def chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        yield self.draws(count, rng)

    @property
    def sample_digests(self) -> Array:
        return channel_digests(self.channels)

    @property
    def largest_norms(self) -> list[float]:
        return [float(np.linalg.norm(channel, 2)) for channel in self.channels]

    @property
    def largest_singular_values(self) -> list[Array]:
        return [np.linalg.svdvals(channel) for channel in self.channels]


class KnownEve(KnownChannels):
    """One (N_e, N_t) channel, which is its own worst case."""

    def __init__(self, channel: Array) -> None:
        self.samples = channel[None]
        self.antennas = len(channel)
        self.mean_factor = channel

    @property
    def channels(self) -> tuple[Array, ...]:  # type: ignore[override]
        return (self.mean_factor,)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return self.samples

    search_draws = draws  # a released name

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return MeanOfDraws(self.samples, self.mean_factor)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"channel": self.mean_factor}
