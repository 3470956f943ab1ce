"""An Eve whose channel is known."""

from typing import Any

import numpy as np

from ..._support.arrays import Array
from ..signals import Sent
from .sampled import SampledEve
from .surrogates import MeanOfDraws, Surrogate


class KnownEve(SampledEve):
    """One channel, which is a list of one sample. She stands for herself."""

    fades = False
    missing_samples = 0

    def __init__(self, channel: Array) -> None:
        self.samples, self.antennas, self.mean_factor = channel[None], len(channel), channel

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return MeanOfDraws(self.samples, self.mean_factor)

    def heard_at_most(self, sent: Sent) -> list[Array]:
        return [sent.heard(self.mean_factor)]

    @property
    def largest_norms(self) -> list[float]:
        return [float(np.linalg.norm(self.mean_factor, 2))]

    @property
    def largest_singular_values(self) -> list[Array]:
        return [np.linalg.svdvals(self.mean_factor)]

    @property
    def arguments(self) -> dict[str, Any]:
        return {"channel": self.mean_factor}
