"""An Eve who has one of a set of channels, so that a rate must hold against the worst."""

from abc import abstractmethod

import numpy as np

from ..._support.arrays import Array
from ..signals import Sent
from .base import SEARCH_DRAWS, Eve
from .surrogates import Surrogate, WorstOfChannels


class WorstCaseEve(Eve):
    """A set of channels. A kind gives `arguments`, `draws`, `heard_at_most` and `largest_norms`.

    Her `draws` are some channels of the set. They only steer the search, and serve for pictures.
    Every rate and leakage comes from the last two; see book/proof-leakage.md#other-csi-models.
    The other methods have safe defaults, which a kind may tighten.
    """

    fades = False

    @abstractmethod
    def heard_at_most(self, sent: Sent) -> list[Array]:
        """Return her worst cases, as (any, symbols) effective channels at unit white noise.

        For every channel of the set, one of them must have a Gram matrix at least as large. If her
        `bounds` hold only the log-det bound, it is enough that its ordered eigenvalues are.
        """

    @property
    @abstractmethod
    def largest_norms(self) -> list[float]:
        """For each worst case, the largest spectral norm of a channel H that it stands for."""

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return WorstOfChannels(self.draws(SEARCH_DRAWS, rng), self.mean_factor)

    def heard_of_gaussian_symbols(self, sent: Sent) -> list[Array]:
        """Return worst cases for a bound that uses only singular values, as the log-det does."""
        return self.heard_at_most(sent)

    def heard_of_real_symbols(self, sent: Sent) -> list[Array]:
        """The same for a bound that uses only the eigenvalues of the Gram matrix's real part."""
        return self.heard_at_most(sent)

    def heard_at_least(self, sent: Sent) -> list[Array] | None:
        """Return effective channels that she may really have. None if the worst cases are such."""
        return None

    @property
    def largest_singular_values(self) -> list[Array]:
        """For each worst case, a limit on each singular value of H. Any left out are 0."""
        return [np.full(self.antennas, norm) for norm in self.largest_norms]

    def worst_cases(
        self, sent: Sent, *, real_symbols: bool = False, gaussian: bool = False
    ) -> list[Array]:
        """Return her worst effective channels, or refuse them if a mistake could understate her."""
        if gaussian:
            channels = list(self.heard_of_gaussian_symbols(sent))
        elif real_symbols:
            channels = list(self.heard_of_real_symbols(sent))
        else:
            channels = list(self.heard_at_most(sent))
        symbols = sent.precoder.shape[1]
        are_matrices = all(h.ndim == 2 and h.shape[1] == symbols and len(h) for h in channels)
        if not channels or not are_matrices or not all(np.isfinite(h).all() for h in channels):
            raise ValueError(
                f"{type(self).__name__} has no valid effective channel. Let heard_at_most return "
                f"one or more finite matrices, with a column for each of the {symbols} symbols."
            )
        return channels

    def singular_value_limits(self, cases: int) -> list[Array]:
        """Return `largest_singular_values`, each sorted downward, or refuse a mistake in them."""
        norms = list(self.largest_norms)
        if len(norms) != cases or not all(norm >= 0 for norm in norms):
            raise ValueError(
                f"{type(self).__name__} has {cases} worst channels, and the largest_norms {norms}. "
                "Give one norm of 0 or more for each channel of heard_at_most."
            )
        limits = [-np.sort(-np.ravel(values)) for values in self.largest_singular_values]
        if len(limits) != cases or not all(map(_starts_at, limits, norms)):
            raise ValueError(
                f"The largest_singular_values of {type(self).__name__} do not start at her "
                "largest_norms. Give all of them, for each channel of heard_at_most."
            )
        return limits


def _starts_at(values: Array, norm: float) -> bool:
    return bool(len(values) and values[-1] >= 0 and values[0] >= (1 - 1e-9) * norm)
