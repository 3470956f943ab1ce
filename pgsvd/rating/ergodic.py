"""Estimate Eve's ergodic mutual information by Monte Carlo simulation."""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array, Groups, active_symbols, energy, gram_factor
from .._support.progress import tick
from .._support.threads import by_halves, run_all
from ..kernel.alphabets import require_fit, within_entropy
from ..kernel.evaluation import BITS, IDLE
from ..links.eavesdroppers import FadingEve
from ..links.eavesdroppers.base import CHUNK_ENTRIES
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from .group_sums import standard_error

DRAWS = 2000  # realisations of Eve's channel, which cause most of the error; alike for any precoder
LONGEST_LIST = 4  # times that number; a longer list of samples is thinned at random
SIMULATED_VECTORS = 4**8  # the most in one group
TERMS_PER_DRAW = 2**14  # samples times vectors, so that a small group gets more samples
MOST_SAMPLES = 128  # for one realisation
TASKS = 8  # among which the channels are shared out
MOST_AT_ONCE = 4096  # channels; each takes the noise of all its samples


def effective_eve_channels(link: Wiretap, sent: Sent, count: int, seed: int) -> Iterator[Array]:
    """Yield (L, N_e, symbols) stacks of Eve's effective channels. The seed decides which."""
    entries = link.shape[2] * sent.precoder.shape[1]
    most = min(max(CHUNK_ENTRIES // entries, 1), MOST_AT_ONCE)
    for chunk in link.eve.chunks(count, np.random.default_rng(seed)):
        for start in range(0, len(chunk), most):
            tick()
            channels = chunk[start : start + most] / np.sqrt(link.noise_eve)
            yield np.concatenate(by_halves(sent.heard, channels))


def _sampled_bits(channels: Array, points: Array, rng: np.random.Generator) -> Array:
    """Estimate, without bias, the mutual information of each of (L, N_e, symbols) channels."""
    from ..kernel.sampled_sums import posterior_entropies  # numba takes a while to load

    count, _, symbols = channels.shape
    vectors = len(points) ** symbols
    if vectors > SIMULATED_VECTORS:
        require_fit(len(points), symbols)
    arrivals = gram_factor(channels)[..., None] * points
    images = np.ascontiguousarray(np.concatenate([arrivals.real, arrivals.imag], axis=1))
    samples = min(max(TERMS_PER_DRAW // vectors, 1), MOST_SAMPLES)
    sent = rng.integers(vectors, size=(count, samples))
    noise = rng.standard_normal((count, samples, images.shape[1])) / np.sqrt(2)
    nats = np.zeros(count)

    def work(part: slice, stop: Array) -> None:
        posterior_entropies(images[part], sent[part], noise[part], nats[part], stop)

    if not posterior_entropies.signatures:  # compile in the thread that receives Ctrl-C
        work(slice(0, 1), np.ones(1, dtype=bool))
    step = -(-count // TASKS)
    run_all(work, [slice(start, start + step) for start in range(0, count, step)])
    # For so weak a channel that difference would be all rounding, and the first order is exact.
    snrs = energy(channels, axis=(1, 2))
    return BITS * np.where(snrs < IDLE, snrs, np.log(vectors) - nats)


def simulated_leakage(
    link: Wiretap,
    eve: FadingEve,
    sent: Sent,
    points: Array,
    groups: Groups,
    seed: int,
    draws: int = DRAWS,
) -> tuple[float, float]:
    """Return the mean of Σ_g I(W_gg) over Eve's channels, in bits, with its standard error.

    For one group this is her term in book/bounds.ipynb#equation-ergodic-rate. For several it is an
    upper bound on that, by book/pg-gsvd.ipynb#equation-decoupling.
    """
    samples = eve.sample_count or draws
    copies = -(-draws // samples)  # a short list is used several times, with other noise
    kept_share = LONGEST_LIST * draws / samples  # and of a long one only a random part
    rng = np.random.default_rng([seed, 1])

    by_chunk = []
    for chunk in effective_eve_channels(link, sent, eve.affordable_count(draws), seed):
        kept = chunk if kept_share >= 1 else chunk[rng.random(len(chunk)) < kept_share]
        if not len(kept):
            continue
        bits = np.zeros((copies, len(kept)))
        for block in filter(np.any, (kept[:, :, list(group)] for group in groups)):
            bits += _sampled_bits(np.tile(block, (copies, 1, 1)), points, rng).reshape(copies, -1)
        by_chunk.append(bits)
    # Copies of a sample differ only in their noise, so together they count as one realisation.
    by_draw = np.hstack(by_chunk).mean(axis=0) if samples > 1 else np.ravel(by_chunk)
    mean = within_entropy(by_draw.mean(), points, active_symbols(sent.precoder))
    return mean, standard_error(by_draw)
