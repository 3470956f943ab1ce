"""What every kind of Eve has in common. A kind derives from `WorstCaseEve` or from `FadingEve`.

Here Eve's noise is 1. Callers divide what is sent by σ_e.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from .surrogates import Surrogate

CHUNK_ENTRIES = 2**20  # of the channels that are held at once, which then take 16 MB
SEARCH_DRAWS = 150  # realisations that steer the search; the rate is then evaluated on others
FULL_DRAWS_UP_TO = 128 * 96  # entries of Eve's channel; a larger one is drawn less often
MOST_THINNING = 20  # but at most so many times less often

KINDS: dict[str, type["Eve"]] = {}  # by name, so that a saved Eve can be made again


class Eve(checks.Immutable, ABC):
    """What is known of Eve's channel H. A kind sets `antennas` and `mean_factor` when made."""

    antennas: int  # N_e
    mean_factor: Array  # (any, N_t): T, with TᴴT = E[HᴴH], or the Eve that baselines design against
    fades: bool  # rates average over her channels; otherwise they hold against the worst
    noiseless = False  # she may be so near that her own noise hides nothing
    bounds: tuple[str, ...] = ("mean-gram", "jensen", "log-det")  # those that hold for her

    def __init_subclass__(cls) -> None:
        """Register each new kind. It cannot take the place of one of the package's."""
        namesake = KINDS.get(cls.__name__)
        if namesake is None or not namesake.__module__.startswith(f"{__package__}."):
            KINDS[cls.__name__] = cls

    @property
    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The arguments that make this Eve again: numbers, arrays, or tuples of them."""

    @abstractmethod
    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return (L, N_e, N_t) channels of hers: `count` fresh ones, or all of a finite list."""

    @abstractmethod
    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        """Return what the search sees of her."""

    @property
    def arrays(self) -> tuple[Array, ...]:
        """The arrays among her `arguments`."""
        return tuple(value for value in self.arguments.values() if isinstance(value, np.ndarray))

    @property
    def transmit_antennas(self) -> int | None:
        """N_t, or None if she fits any."""
        return self.mean_factor.shape[1]

    def amplitude(self, columns: Array) -> float:
        """Estimate the largest amplitude that one antenna receives from (N_t, any) vectors."""
        return float(abs(self.mean_factor @ columns).max())

    def power_gain(self, transmit_antennas: int) -> float:
        """Return a generous estimate of her SNR for unit power at one antenna, or infinity."""
        if self.noiseless:
            return np.inf
        return self.antennas * self.amplitude(np.eye(transmit_antennas)) ** 2

    @property
    def needs_covering_noise(self) -> bool:
        """Whether only signal-aligned artificial noise hides anything from her."""
        return self.noiseless

    def can_match(self, bob_rank: int) -> bool:
        """Say whether she can receive all that a Bob of this rank does, whatever Alice sends."""
        return self.noiseless and bob_rank <= self.antennas

    @property
    def centred_correlations(self) -> tuple[Array, Array] | None:
        """R_t and R_e of a zero-mean Kronecker model that describes her, if there is one."""
        return None

    @property
    def sample_digests(self) -> Array:
        """A 64-bit digest of each channel in her list, if she has one that a design can fit."""
        return np.zeros(0, np.int64)

    @property
    def missing_samples(self) -> int:
        """Count the further samples that a search needs to avoid overfitting."""
        return 0

    @property
    def chunk_size(self) -> int:
        """The number of her channels that are held at once."""
        longer_side = max(self.transmit_antennas or 1, self.antennas)
        return max(CHUNK_ENTRIES // (self.antennas * longer_side), 1)

    def chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield her `draws` a few at a time, so that memory does not grow with their number."""
        for done in range(0, count, self.chunk_size):
            yield self.draws(min(self.chunk_size, count - done), rng)

    def affordable_count(self, count: int) -> int:
        """Return `count`, or fewer for a very large channel, whose realisations vary less."""
        entries = self.antennas * self.mean_factor.shape[1]
        return min(count, max(count * FULL_DRAWS_UP_TO // entries, count // MOST_THINNING, 1))

    def enough_chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the `chunks` of an `affordable_count`."""
        return self.chunks(self.affordable_count(count), rng)
