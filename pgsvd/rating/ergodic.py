"""Simulate what a fading Eve learns, on average over her channels."""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array, Groups, gram_factor, heard_symbols
from .._support.progress import tick
from ..kernel.alphabets import alphabet, within_entropy
from ..kernel.evaluation import evaluate
from ..kernel.nodes import mirrored_nodes
from ..links.eavesdroppers import FadingEve
from ..links.eavesdroppers.base import CHUNK_ENTRIES
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from .group_sums import standard_error

MANY_DRAWS = 2000  # in a simulation of a few small groups
FEW_DRAWS = 500  # in any other
LONGEST_LIST = 4  # times those draws; a longer list of samples is thinned at random
NODES_PER_DRAW = 32  # are few, as the error of her channels outweighs that of the noise
MOST_AT_ONCE = 4096  # channels; the kernel keeps a number for each of them and each node


def heard_by_eve(link: Wiretap, sent: Sent, count: int, seed: int) -> Iterator[Array]:
    """Yield (L, N_e, symbols) stacks of Eve's effective channels. The seed decides which."""
    entries = link.shape[2] * sent.precoder.shape[1]
    most = min(max(CHUNK_ENTRIES // entries, 1), MOST_AT_ONCE)
    for chunk in link.eve_chunks(count, seed):
        for start in range(0, len(chunk), most):
            tick()
            yield sent.heard(chunk[start : start + most])


def simulated_leakage(
    link: Wiretap, eve: FadingEve, sent: Sent, points: Array, groups: Groups, seed: int
) -> tuple[float, float]:
    """Return the mean of Σ_g I(W_gg) over Eve's channels, in bits, with its standard error.

    For one group this is her term in book/bounds.ipynb#equation-ergodic-rate. For several it is an
    upper bound on that, by book/pg-gsvd.ipynb#equation-decoupling.
    """
    is_cheap = len(points) ** max(map(len, groups)) <= 256 and len(groups) < 4
    draws = MANY_DRAWS if is_cheap else FEW_DRAWS
    samples = eve.sample_count or draws
    copies = -(-draws // samples)  # a short list is used several times, with other noise
    kept_share = LONGEST_LIST * draws / samples  # and of a long one only a random part
    rng = np.random.default_rng([seed, 1])

    by_chunk = []
    for chunk in heard_by_eve(link, sent, draws, seed):
        kept = chunk if kept_share >= 1 else chunk[rng.random(len(chunk)) < kept_share]
        if not len(kept):
            continue
        bits = np.zeros((copies, len(kept)))
        for group in groups:
            blocks = np.tile(gram_factor(kept[:, :, list(group)]), (copies, 1, 1))
            nodes = mirrored_nodes(2 * blocks.shape[1], NODES_PER_DRAW, len(blocks), rng)
            bits += evaluate(blocks, alphabet(points, len(group)), nodes).value.reshape(copies, -1)
        by_chunk.append(bits)
    # Copies of a sample differ only in their noise, so together they count as one draw.
    by_draw = np.hstack(by_chunk).mean(axis=0) if samples > 1 else np.ravel(by_chunk)
    mean = within_entropy(by_draw.mean(), points, heard_symbols(sent.precoder))
    return mean, standard_error(by_draw)
