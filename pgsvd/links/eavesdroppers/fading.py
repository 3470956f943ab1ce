"""An Eve whose channel is random, so that rates are averages over it."""

import numpy as np

from ..._support.arrays import Array
from .base import CHUNK_ENTRIES, SEARCH_DRAWS, Eve
from .surrogates import MeanOfDraws, Surrogate

ROWS_PER_ANTENNA = 32  # with fewer, the search finds directions that only the draws happen to miss
SEARCH_ENTRIES = 2 * CHUNK_ENTRIES  # the search keeps its draws in memory


class FadingEve(Eve):
    """A law for Eve's channel."""

    fades = True

    def search_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return at most `count` channels that represent the law."""
        return self.draws(count, rng)

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return MeanOfDraws(self.search_draws(self._search_count, rng), self.mean_factor)

    @property
    def _search_count(self) -> int:
        transmit = self.mean_factor.shape[1]
        wanted = max(SEARCH_DRAWS, ROWS_PER_ANTENNA * transmit // self.antennas)
        room = max(SEARCH_ENTRIES // (self.antennas * max(transmit, self.antennas)), 1)
        return min(wanted, room)
