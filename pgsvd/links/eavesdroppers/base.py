"""What every kind of Eve must say: what the search sees of her, and what she hears at most.

Here Eve's noise is 1. Callers divide what is sent by its true amplitude.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from ..signals import Sent
from .surrogates import MeanOfDraws, Surrogate, WorstOfChannels

CHUNK_ENTRIES = 2**20
SEARCH_DRAWS = 150  # the rate is then found on others
FULL_DRAWS_UP_TO = 128 * 96  # entries of Eve's channel


class Eve(checks.Immutable, ABC):
    """What is known of Eve's channel H."""

    mean_factor: Array  # a factor of E[HᴴH], or of the Gram matrix that baselines design against
    antennas: int
    fades = False  # rates average over her channels; otherwise they hold against the worst
    noiseless = False  # only artificial noise that covers the signal hides anything from her
    bounds: tuple[str, ...] = ("mean-gram", "jensen", "log-det")  # those that hold for her

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        """Return what the search should see of her: the mean or the worst of her `draws`."""
        kind = MeanOfDraws if self.fades else WorstOfChannels
        return kind(self.draws(SEARCH_DRAWS, rng), self.mean_factor)

    @property
    def missing_samples(self) -> int:
        """Count the further samples without which a search would fit their accidents."""
        return 0

    def heard_at_most(self, sent: Sent) -> list[Array]:
        """Return channels from the symbols, one of which tells as much as any that she may have.

        An Eve who `fades` has no such channels. Her information is averaged over `chunks`.
        """
        raise NotImplementedError

    def heard_of_real_symbols(self, sent: Sent) -> list[Array]:
        """The same for a bound that uses only the eigenvalues of the Gram matrix's real part."""
        return self.heard_at_most(sent)

    def heard_of_gaussian_symbols(self, sent: Sent) -> list[Array]:
        """The same for a bound that uses only the singular values, such as the log-det bound."""
        return self.heard_at_most(sent)

    @property
    def largest_norms(self) -> list[float]:
        """For each of those, the largest spectral norm of a channel H that it stands for."""
        raise NotImplementedError

    @property
    def largest_singular_values(self) -> list[Array]:
        """The same for each singular value of H in turn. Any that are left out are 0."""
        return [np.full(self.antennas, norm) for norm in self.largest_norms]

    def heard_at_least(self, sent: Sent) -> list[Array] | None:
        """Return channels from the symbols that she may really have. None if the above are such."""
        return None

    def worst_cases(
        self, sent: Sent, *, real_symbols: bool = False, gaussian: bool = False
    ) -> list[Array]:
        """Return what she hears at most, or refuse it if a mistake in it could understate her."""
        if gaussian:
            heard = self.heard_of_gaussian_symbols(sent)
        else:
            heard = self.heard_of_real_symbols(sent) if real_symbols else self.heard_at_most(sent)
        channels, symbols = list(heard), sent.precoder.shape[1]
        fitting = all(h.ndim == 2 and h.shape[1] == symbols and len(h) for h in channels)
        if not channels or not fitting or not all(np.isfinite(h).all() for h in channels):
            raise ValueError(
                f"{type(self).__name__} does not say what she hears. Let heard_at_most return one "
                f"or more finite matrices, with a column for each of the {symbols} symbols."
            )
        return channels

    @property
    def sample_digests(self) -> Array:
        """A 64-bit digest of each channel in her list, if she has one that a design can fit."""
        return np.zeros(0, np.int64)

    def without(self, digests: Array) -> "Eve | None":
        """Return this law less the samples with those digests, or None if none is left."""
        return self

    @property
    def transmit_antennas(self) -> int | None:
        """N_t, or None if she fits any."""
        return self.mean_factor.shape[1]

    def amplitude(self, columns: Array) -> float:
        """Estimate how loudly she hears the loudest of some transmit vectors."""
        return float(abs(self.mean_factor @ columns).max())

    @abstractmethod
    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Return equally likely channels: `count` fresh ones, or all those of a finite list."""

    def chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield such channels a few at a time, so that memory does not grow with their number."""
        for done in range(0, count, self.chunk_size):
            yield self.draws(min(self.chunk_size, count - done), rng)

    def enough_chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """The same, but a very large channel is drawn less often, as each draw tells more."""
        entries = self.antennas * self.mean_factor.shape[1]
        return self.chunks(
            min(count, max(count * FULL_DRAWS_UP_TO // entries, count // 20, 1)), rng
        )

    @property
    def chunk_size(self) -> int:
        return max(
            CHUNK_ENTRIES // (self.antennas * max(self.transmit_antennas or 1, self.antennas)), 1
        )

    @property
    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The arguments that make this Eve again."""

    @property
    def arrays(self) -> tuple[Array, ...]:
        """The arrays among those arguments."""
        return tuple(own for own in self.arguments.values() if isinstance(own, np.ndarray))
