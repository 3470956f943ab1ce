"""The streams of bits that Bob can detect separately, and the effective channel of each."""

from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Array, Groups, energy
from ...designs.result import Design
from ...kernel.alphabets import largest_group, require_fit, summed_order
from ...kernel.evaluation import real_form
from ...links.signals import under_noise_factor
from ...links.wiretap import Wiretap, checked_noise
from ...rating.group_sums import coupled_groups, split_groups
from ...rating.rates import checked_precoder
from .labels import labelled_points

CROSSTALK = 0.05  # the power of other symbols, over the noise, that a stream may receive
APART = 1e-9  # so little of it is only rounding


@dataclass(frozen=True)
class Stream:
    """Bits that Bob can detect separately: a group, or the I or Q components of a real group.

    See book/polar.ipynb#levels.
    """

    rows: Array  # their rows in the matrix of bits
    combiner: Array  # takes the real form of y to the stream's own dimensions, at unit noise
    vectors: Array  # (K, inputs): real, and listed by label, with the first row's bit highest
    channel: Array  # (dimensions, inputs)

    def llrs(
        self, received: Array, level: int, known: Array, first: int = 0, count: int = 1
    ) -> Array:
        """Return one bit's log P(0)/P(1), given the `known` label of the `level` bits before.

        With `first`, `count` bits from there on are moved ahead of the others.
        """
        from .llrs import bit_llrs  # numba takes a while to load

        halves = (self.vectors @ self.channel.T).reshape(2**first, 2**count, -1, len(self.channel))
        points = halves.swapaxes(0, 1).reshape(len(self.vectors), -1)
        return bit_llrs(points.T.copy(), np.ascontiguousarray(received), level, known)


def require_design(design: object) -> None:
    if not isinstance(design, Design):
        raise ValueError(f"design is a {type(design).__name__}. Pass the result of pgsvd.design.")


def bits_per_symbol(design: Design) -> int:
    return len(labelled_points(design.constellation)).bit_length() - 1


def _parts(points: Array, group: Array, symbols: int, *, split: bool) -> list[tuple[Array, ...]]:
    """List a group's streams: their rows of bits, their real inputs, and those inputs' values."""
    width = len(points).bit_length() - 1
    rows = np.add.outer(group * width, np.arange(width))
    values = points[:: 2 ** (width // 2)].real if split else points
    require_fit(len(values), len(group))
    vectors = values[np.indices((len(values),) * len(group)).reshape(len(group), -1).T]
    if split:
        in_phase, quadrature = np.hsplit(rows, 2)
        return [(in_phase, group, vectors), (quadrature, group + symbols, vectors)]
    return [(rows, np.r_[group, group + symbols], np.hstack([vectors.real, vectors.imag]))]


def _whitener(link: Wiretap, design: Design) -> Array:
    """Return the matrix that leaves Bob with white noise of unit variance."""
    size, rows, _ = link.shape
    noise = checked_noise(link, design.noise_covariance)
    # Whitening [H, I] for noise that enters through H alone gives [W H, W].
    padded = None if noise is None else np.pad(noise, [(0, rows), (0, 0)])
    return under_noise_factor(
        np.hstack([link.h_bob, np.eye(rows)]) / np.sqrt(link.noise_bob), padded
    )[:, size:]


@dataclass(frozen=True)
class EffectiveChannel:
    """The groups of a design that reach Bob, and his effective channel at unit white noise."""

    points: Array  # by label
    groups: Groups
    splits: list[bool]  # whether each group splits into its I and Q components
    whitener: Array  # (any, N_r): takes y to unit white noise
    heard: Array  # (any, symbols): the effective channel, from the symbols to the whitened y

    def streams(self) -> tuple[list[Stream], float]:
        """Return the streams, and the most interference that any of them suffers."""
        real = real_form(self.heard)
        front = real_form(self.whitener)
        symbols = self.heard.shape[1]
        streams = []
        crosstalk = 0.0
        for group, split in zip(self.groups, self.splits, strict=True):
            for rows, inputs, vectors in _parts(self.points, np.array(group), symbols, split=split):
                left, gains, right = np.linalg.svd(real[:, inputs], full_matrices=False)
                least_gain = max(1e-7 * min(gains[0], 1), 1e-14 * gains[0])
                rank = int((gains > least_gain).sum())
                axes = left[:, :rank].T
                channel = gains[:rank, None] * right[:rank]
                others = energy(np.delete(axes @ real, inputs, axis=1), axis=1)
                crosstalk = max(crosstalk, float(np.minimum(gains[:rank] ** 2, 1) @ others))
                streams.append(Stream(rows.ravel(), axes @ front, vectors, channel))
        return streams, crosstalk

    def joined(self) -> "EffectiveChannel":
        """Join the groups and I and Q components that interfere, if their vectors then fit."""
        if self.streams()[1] < APART:
            return self
        together = coupled_groups(self.heard, size=self.heard.shape[1])
        groups: list[tuple[int, ...]] = []
        splits: list[bool] = []
        for symbols in (group for group in together if self.heard[:, group].any()):
            (split,) = split_groups(self.heard, (symbols,), self.points, most=len(symbols))
            if len(symbols) <= largest_group(summed_order(self.points, split=split)):
                groups.append(symbols)
                splits.append(split)
                continue
            for group, was_split in zip(self.groups, self.splits, strict=True):
                if part := tuple(symbol for symbol in group if symbol in symbols):
                    groups.append(part)
                    splits.append(was_split)
        return replace(self, groups=tuple(groups), splits=splits)


def effective_channel(link: Wiretap, design: Design) -> EffectiveChannel:
    """Return Bob's effective channel for a design, if his channel is exactly the link's."""
    require_design(design)
    precoder = checked_precoder(link, design.precoder)
    points = labelled_points(design.constellation)
    whitener = _whitener(link, design)
    effective = whitener @ link.h_bob @ precoder
    symbols = precoder.shape[1]
    kept = (tuple(i for i in group if effective[:, i].any()) for group in design.groups)
    groups = tuple(filter(None, kept))
    splits = split_groups(effective, groups, points, 0 if design.mixing == "real" else symbols)
    return EffectiveChannel(points, groups, splits, whitener, effective)
