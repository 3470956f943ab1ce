"""Sums of mutual information over groups of symbols, with their errors and safe bounds.

Everything here rests on book/pg-gsvd.ipynb#proposition-decoupling and
book/real-mixing.ipynb#proposition-i-q-separation. A `channel` is a complex (antennas, symbols)
effective channel at unit white noise, and W is its Gram matrix.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._support.arrays import Array, Groups, active_symbols, adjoint, batches, energy
from ..kernel.alphabets import alphabet, pam_levels, within_entropy
from ..kernel.evaluation import BITS, evaluate, jensen_bound, real_form
from ..kernel.information import has_real_gram, iq_channel, reduce_to_rank
from ..kernel.nodes import FINE_GRID, GRID_DIMENSIONS, Replicates, replicate_size, replicates

# A grid has no sample variance. Nor have replicates near saturation, when all miss the same rare
# noise peaks. So each group gets this error too, in bits, or less if its energy is under 1.
GRID_RESOLUTION = 1e-5
SOBOL_RESOLUTION = 1e-4
DROPPED_AMPLITUDE = 3e-4  # a direction this weak carries a hundredth of the finer resolution
COUPLINGS = (1e-6, 1e-5, 1e-4, 1e-3)  # columns with a smaller cosine count as orthogonal


def coupled_groups(channel: Array, size: int) -> Groups:
    """Partition the columns so that different groups are received in orthogonal directions.

    Rounding and badly conditioned channels leave slight coupling. More of it is let pass while
    the largest group exceeds `size`; `coupling_loss` bounds what that can cost.
    """
    gains = energy(channel, axis=0)
    products = np.abs(adjoint(channel) @ channel)
    for cosine in COUPLINGS:
        floor = cosine**2 * (1e-2 * min(gains.max(), 1) + 1e-6 * gains.max())
        scale = np.sqrt(gains + floor)
        labels = connected_components(products > cosine * np.outer(scale, scale), directed=False)[1]
        if np.bincount(labels).max() <= size:
            break
    return tuple(tuple(group) for group in batches(labels.tolist()))


def split_groups(channel: Array, groups: Groups, points: Array, most: int) -> list[bool]:
    """Say which groups are summed by I and Q components: real ones, and those over `most` long."""
    if pam_levels(points) is None:
        return [False] * len(groups)
    return [len(group) > most or has_real_gram(channel[:, list(group)]) for group in groups]


def _rotated(stack: Array, rng: np.random.Generator) -> Array:
    """Rotate each channel at random, so that errors on shared nodes do not add up coherently."""
    count, rows, _ = stack.shape
    if np.iscomplexobj(stack):
        return stack * np.exp(2j * np.pi * rng.random((count, rows, 1)))
    return np.linalg.qr(rng.standard_normal((count, rows, rows)))[0] @ stack


def information_sum(
    channel: Array,
    groups: Groups,
    split: Sequence[bool],
    points: Array,
    seed: int,
    *,
    jensen: bool = False,
) -> tuple[float, float]:
    """Return the bits Σ_g I(W_gg) and their standard error.

    The I and Q components of a `split` group count as two parts. The sum is never below I(W), and
    equals it when its parts are orthogonal. With `jensen`, each term is replaced by its upper bound
    J, of book/bounds.ipynb#theorem-3.
    """
    rng = np.random.default_rng(seed)
    blocks = [
        reduce_to_rank(iq_channel(block) if is_split else block, DROPPED_AMPLITUDE)
        for group, is_split in zip(groups, split, strict=True)
        if (block := channel[:, list(group)]).any()
    ]
    estimates = np.zeros(Replicates.COUNT)
    unseen_error = 0.0
    for members in batches((block.shape, block.dtype) for block in blocks):
        stack = _rotated(np.array([blocks[i] for i in members]), rng)
        symbols = alphabet(points, stack.shape[2], split=np.isrealobj(stack))
        dimensions = symbols.dimensions(stack.shape[1])
        error_weight = np.minimum(energy(stack, axis=(1, 2)), 1).sum()
        if jensen:
            estimates += jensen_bound(stack, symbols).sum()
        elif dimensions <= GRID_DIMENSIONS:
            estimates += evaluate(stack, symbols, FINE_GRID).value.sum()
            unseen_error += error_weight * GRID_RESOLUTION
        else:
            rule = replicates(dimensions, replicate_size(len(symbols.vectors)), seed)
            estimates += rule.estimates(evaluate(stack, symbols, rule.nodes).by_node.sum(axis=0))
            unseen_error += error_weight * SOBOL_RESOLUTION
    value = within_entropy(estimates.mean(), points, active_symbols(channel))
    return value, float(np.hypot(standard_error(estimates), unseen_error))


def _as_real_parts(channel: Array, groups: Groups, split: Sequence[bool]) -> tuple[Array, Groups]:
    """Return the real form of a channel, in which a `split` group's I and Q parts are groups."""
    parts: list[tuple[int, ...]] = []
    for in_phase, is_split in zip(groups, split, strict=True):
        quadrature = tuple(column + channel.shape[1] for column in in_phase)
        parts += [in_phase, quadrature] if is_split else [in_phase + quadrature]
    return real_form(channel), tuple(parts)


def coupling_loss(channel: Array, groups: Groups, split: Sequence[bool], total: float) -> float:
    """Bound the bits by which I(W) lies below `total` = Σ_g I(W_gg), if the groups are coupled.

    Split each group into its strong directions, whose cosines with the others add up to at most c,
    and a remainder of total energy t. With U for `total` in nats, the loss is then at most c U + 2
    √(t U) nats, by book/numerics.ipynb#proposition-slight-coupling. Any split will do, so several
    are tried.

    The same holds for I and Q components as groups of a real channel. There t counts each direction
    twice, which is safe.
    """
    if any(is_split and len(group) > 1 for group, is_split in zip(groups, split, strict=True)):
        channel, groups = _as_real_parts(channel, groups, split)
    factors = [np.linalg.svd(channel[:, list(group)], full_matrices=False) for group in groups]
    directions = np.hstack([left for left, _, _ in factors])
    gains = np.concatenate([values for _, values, _ in factors])
    cosines = np.abs(adjoint(directions) @ directions)
    np.fill_diagonal(cosines, 0)
    losses = []
    for threshold in gains.max() * np.logspace(-15, 0, 31):
        is_strong = gains > threshold
        coupling = (cosines @ is_strong)[is_strong].max(initial=0)
        remainder = energy(gains[~is_strong])
        losses.append(coupling * total + 2 * np.sqrt(remainder * BITS * max(total, 0)))
    return float(min(losses))


def standard_error(estimates: Array) -> float:
    """Return the standard error of the mean of independent estimates."""
    return float(estimates.std(ddof=1) / np.sqrt(len(estimates)))
