"""Statistical CSI as samples of Eve's channel."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.arrays import Array, gram_factor, read_only
from ..covariances import fitted_correlations
from .fading import ROWS_PER_ANTENNA, FadingEve


class SampledEve(FadingEve):
    """An eavesdropper whose channel is one of the given samples, each equally likely.

    No fading model is assumed. Rates hold for these samples, and their error includes the
    variance among them. With fewer than N_t / N_e samples, some directions look private only
    because no sample has shown them: use many more, and check a design on held-out samples.

    Parameters
    ----------
    samples : (L, N_e, N_t) array

    Examples
    --------
    >>> SampledEve(np.ones((100, 2, 4)))
    SampledEve(100 samples of 2×4)
    """

    def __init__(self, samples: ArrayLike) -> None:
        self.samples = read_only(channel_stack(samples))
        self.antennas = self.samples.shape[1]
        rows = self.samples.reshape(-1, self.samples.shape[2])
        self.mean_factor = read_only(gram_factor(rows) / np.sqrt(len(self.samples)))

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return self.samples

    def search_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Measured samples drift, so take them from all over the list."""
        count = min(count, len(self.samples))
        return self.samples[np.arange(count) * len(self.samples) // count]

    def chunks(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        return (
            self.samples[i : i + self.chunk_size]
            for i in range(0, len(self.samples), self.chunk_size)
        )

    def random_channels(self, count: int, seed: int) -> Iterator[Array]:
        picks = np.random.default_rng([seed, 2]).integers(len(self.samples), size=count)
        return (self.samples[pick] for pick in picks)

    @property
    def sample_count(self) -> int:
        return len(self.samples)

    def has_sampling_error(self, *, same_draws: bool) -> bool:
        return len(self.samples) > 1 and not same_draws

    def split(self, held_back: int) -> tuple["SampledEve", "SampledEve | None"]:
        """Hold back the later half, or more if that is asked for.

        Neighbours in a measured list are correlated, so taking every other one would hide how a new
        realisation differs.
        """
        count = min(len(self.samples) // 2, len(self.samples) - held_back)
        first = SampledEve(self.samples[: max(count, 1)])
        return first, self.without(first.sample_digests)

    @property
    def centred_correlations(self) -> tuple[Array, Array]:
        return fitted_correlations(self.samples)

    @property
    def missing_samples(self) -> int:
        count, antennas, transmit = self.samples.shape
        return max(ROWS_PER_ANTENNA * transmit // antennas - count, 0)

    @cached_property
    def sample_digests(self) -> Array:
        return channel_digests(self.samples)

    def without(self, digests: Array) -> "SampledEve | None":
        unseen = ~np.isin(self.sample_digests, digests)
        if unseen.all():
            return self
        return SampledEve(self.samples[unseen]) if unseen.any() else None

    @property
    def arguments(self) -> dict[str, Any]:
        return {"samples": self.samples}

    def __repr__(self) -> str:
        return checks.printable("SampledEve({} samples of {}×{})".format(*self.samples.shape))


def channel_digests(channels: Iterable[Array]) -> Array:
    """Name each channel by 64 bits. A copy in single precision keeps its name."""
    with np.errstate(over="ignore"):
        singles = [np.ascontiguousarray(channel, "<c8") + 0 for channel in channels]  # no -0
    digests = (hashlib.blake2b(single.tobytes(), digest_size=8).digest() for single in singles)
    return np.frombuffer(b"".join(digests), "<i8")


def channel_stack(samples: ArrayLike) -> Array:
    """Return a checked (L, N_e, N_t) stack of channels."""
    stack = checks.numbers(samples, "samples")
    if stack.ndim != 3:
        raise ValueError(
            f"samples has shape {stack.shape}. Pass three axes: (samples, receive antennas, "
            "transmit antennas). For one receive antenna that is samples[:, None, :]."
        )
    checks.require_few_antennas(stack.shape, "samples")
    return stack
