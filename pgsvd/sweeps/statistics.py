"""Means over the links, with confidence intervals: book/comparing.ipynb#how-many-channels."""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import norm
from scipy.stats import t as student

from .._support import checks


class Ends(NamedTuple):
    """Masked arrays of the two ends between which some rates lie, and of their standard errors."""

    lower: Any
    upper: Any
    error: Any
    shared_error: Any  # the part that links have in common, which their variance does not show

    def lead(self, place: int, axis: int) -> "Ends":
        """Return the least and the most by which each rate exceeds that at one place of an axis."""
        lower, upper, *errors = (np.ma.take(end, [place], axis) for end in self)
        return Ends(self.lower - upper, self.upper - lower, *map(np.ma.hypot, self[2:], errors))


def _quantile(level: float) -> float:
    if not 0 < checks.real(level, "level") < 1:
        raise ValueError(f"level is {level}. Pass a probability, such as 0.95.")
    return (1 + level) / 2


def sharing(sources: Sequence[Hashable]) -> list[float]:
    """Return the weight of each link's standard error in that of their mean.

    If n links fall into sets of k that share their samples of Eve, an error e of each leaves at
    most e √(k / n) in the mean. A link with no source, or one of its own, only adds variance.
    """
    counts = Counter(source for source in sources if source is not None)
    sizes = (counts[source] for source in sources)
    return [np.sqrt(k / len(sources)) if k > 1 else 0.0 for k in sizes]


def half_width(by_link: Any, shared_error: Any, level: float) -> Any:
    """Return t · s / √n of Student's interval over the first axis, widened by a shared error.

    It is masked where n < 2.
    """
    count = by_link.count(axis=0)
    freedom = np.maximum(count - 1, 1)
    # std divides by n, so std / √(n − 1) is the usual s / √n.
    half = student.ppf(_quantile(level), freedom) * by_link.std(axis=0) / np.sqrt(freedom)
    half = np.ma.hypot(half, norm.ppf(_quantile(level)) * shared_error.mean(axis=0))
    return np.ma.masked_where(count < 2, half)


def summarised(ends: Ends, level: float, *, averaged: bool, is_lead: bool) -> dict[str, Any]:
    """Return the `mean`, `low`, `high` and `count` of one rate or lead on each of some links."""
    count = int(ends.lower.count())
    row = {"mean": None, "low": None, "high": None, "count": count}
    z = norm.ppf(_quantile(level))
    if not count:
        return row
    least = float(min(ends.lower.mean(), ends.lower.max()))  # rounding could lift it above them all
    most = max(float(ends.upper.mean()), least)
    mean = float(np.clip(0, least, most)) if is_lead else least
    if averaged and count < 2:
        return row | {"mean": mean}
    below = half_width(ends.lower, ends.shared_error, level) if averaged else z * ends.error[0]
    above = half_width(ends.upper, ends.shared_error, level) if averaged else below
    low = float(least - below)
    return row | {
        "mean": mean,
        "low": low if is_lead else max(low, 0.0),
        "high": float(most + above),
    }
