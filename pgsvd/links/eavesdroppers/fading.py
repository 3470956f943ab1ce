"""Statistical CSI: Eve's channel is random, so that rates are averages over it."""

from collections.abc import Iterator

import numpy as np

from ..._support.arrays import Array
from .base import CHUNK_ENTRIES, SEARCH_DRAWS, Eve
from .surrogates import MeanOfDraws, Surrogate

ROWS_PER_ANTENNA = 32  # with fewer, the search overfits: it finds directions that the samples miss
SEARCH_ENTRIES = 2 * CHUNK_ENTRIES  # the search keeps its realisations in memory


class FadingEve(Eve):
    """A distribution of Eve's channel. A kind gives `arguments` and `draws`.

    Her `draws` must be independent realisations of it. Her `mean_factor` must be exact, since
    book/bounds.ipynb#proposition-mean-gram-bound takes it on trust. The defaults below suit a
    distribution that can be sampled without end; `SampledEve` replaces them for a finite list.
    """

    fades = True

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        transmit = self.mean_factor.shape[1]
        wanted = max(SEARCH_DRAWS, ROWS_PER_ANTENNA * transmit // self.antennas)
        room = max(SEARCH_ENTRIES // (self.antennas * max(transmit, self.antennas)), 1)
        return MeanOfDraws(self.search_draws(min(wanted, room), rng), self.mean_factor)

    def search_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return at most `count` representative channels. They need not be independent."""
        return self.draws(count, rng)

    def random_channels(self, count: int, seed: int) -> Iterator[Array]:
        """Yield exactly `count` independent (N_e, N_t) channels, one at a time."""
        chunks = self.chunks(count, np.random.default_rng(seed + 1))
        return (channel for chunk in chunks for channel in chunk)

    @property
    def sample_count(self) -> int | None:
        """The length of her list of samples, or None if she has fresh ones without end."""
        return None

    def has_sampling_error(self, *, same_draws: bool) -> bool:
        """Say whether a mean over her channels is uncertain.

        With `same_draws`, only what another seed would change counts, as when rivals are compared.
        """
        return True

    def without(self, digests: Array) -> "FadingEve | None":
        """Return this Eve less the samples with those digests, or None if none is left."""
        return self

    def split(self, held_back: int) -> tuple["FadingEve", "FadingEve | None"]:
        """Return an Eve to design for, and one that is independent of her, for a check.

        The second should have at least `held_back` samples. New realisations are independent
        anyway.
        """
        return self, self
