"""The labelled result of a sweep."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import t as student

from .._support import checks
from .._support.arrays import Array
from ..designs.result import Design


@dataclass(frozen=True)
class Failure:
    """A point of a sweep that raised an error."""

    inputs: dict[str, Any]
    error: str


def _plain(values: Any) -> Array:
    """Drop a mask that hides nothing."""
    return values if np.ma.is_masked(values) else np.asarray(values)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Designs on a grid.

    Attributes
    ----------
    axes : dict
        The name and labels of each axis, in order: ``"link"``, ``"constellation"``, the design
        options, then ``"snr_db"`` or ``"power"``. An input given as one value has no axis.
    points : object array
        A :class:`Design`, or a failure, at each point of the grid.
    fixed : dict
        The inputs that were given as one value.
    """

    axes: dict[str, list[Any]]
    points: Array
    fixed: dict[str, Any] = dataclasses.field(default_factory=dict)
    _links_from_dict: bool = False  # its keys may be 0, 1, 2, as the labels of a list are

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"fixed": {}} | state)  # pickles of release 0.1.0 lack it

    def values(self, field: str) -> Array:
        """Collect a number that each design has, such as ``"eve_rate"``. Failures are masked."""
        numbers = [getattr(p, field) if isinstance(p, Design) else 0.0 for p in self.points.flat]
        failed = [isinstance(point, Failure) for point in self.points.flat]
        return _plain(np.ma.array(numbers, mask=failed).reshape(self.points.shape))

    @property
    def rates(self) -> Array:
        """The secrecy rates, with one axis for each entry of `axes`. Failures are masked."""
        return self.values("rate")

    @property
    def failures(self) -> list[Failure]:
        """The points that failed, each with its ``inputs`` and its ``error``."""
        return [point for point in self.points.flat if isinstance(point, Failure)]

    def select(self, **labels: Any) -> "Sweep":
        """Fix some axes, as in ``select(method="gsvd", snr_db=0)``."""
        for name, label in labels.items():
            if label not in self.axes.get(name, ()):
                raise ValueError(f"The sweep has no {name}={label!r}. Choose from {self.axes}.")
        index = [
            axis.index(labels[name]) if name in labels else slice(None)
            for name, axis in self.axes.items()
        ]
        kept = {name: axis for name, axis in self.axes.items() if name not in labels}
        return Sweep(kept, self.points[*index, ...], self.fixed | labels, self._links_from_dict)

    def _by_link(self, values: Array | None) -> Any:
        rates = np.ma.asarray(self.rates)
        masked = rates if values is None else np.ma.array(values, mask=np.ma.getmask(rates))
        return masked if "link" in self.axes else masked[None]

    def mean(self, values: Array | None = None) -> Array:
        """Average the rates, or other `values` of their shape, over the links that did not fail."""
        by_link = self._by_link(values)
        # Rounding could lift a mean of saturated rates above what the symbols hold.
        return _plain(np.ma.minimum(by_link.mean(axis=0), by_link.max(axis=0)))

    def band(self, values: Array | None = None, level: float = 0.95) -> tuple[Array, Array]:
        """Return the two ends of Student's confidence interval for :meth:`mean`.

        The interval needs two links, and is masked at any point that has fewer. A mean rate cannot
        be negative, so the interval stops at 0. So it does for any `values` of which none is
        negative.
        """
        if not 0 < checks.real(level, "level") < 1:
            raise ValueError(f"level is {level}. Pass a probability, such as 0.95.")
        by_link = self._by_link(values)
        count = by_link.count(axis=0)
        mean = by_link.mean(axis=0)
        freedom = np.maximum(count - 1, 1)
        # std divides by n, so std / √(n − 1) is the usual s / √n.
        half = student.ppf((1 + level) / 2, freedom) * by_link.std(axis=0) / np.sqrt(freedom)
        half = np.ma.masked_where(count < 2, half)
        floor = -np.inf if (by_link < 0).any() else 0.0
        return _plain(np.ma.maximum(mean - half, floor)), _plain(mean + half)

    def records(self) -> list[dict[str, Any]]:
        """Return one row for each design, ready for ``pandas.DataFrame``. Failures have no row.

        A row holds the fixed inputs, the labels and the results. A fixed link or array is given
        as text.
        """
        fields = (
            "rate",
            "rate_error",
            "bob_rate",
            "eve_rate",
            "signal_power",
            "noise_power",
            "converged",
            "rate_upper",
        )
        fixed = {
            name: value if value is None or np.isscalar(value) else str(value)
            for name, value in self.fixed.items()
        }
        return [
            fixed
            | {name: labels[i] for (name, labels), i in zip(self.axes.items(), index, strict=True)}
            | {field: getattr(point, field) for field in fields}
            for index, point in np.ndenumerate(self.points)
            if isinstance(point, Design)
        ]

    def __repr__(self) -> str:
        axes = (
            " × ".join(f"{len(labels)} {name}" for name, labels in self.axes.items()) or "1 point"
        )
        return checks.printable(f"Sweep({axes}; {len(self.failures)} failed)")


def has_labelled_links(result: Sweep) -> bool:
    """Say whether the links are cases with labels of their own, and not draws in a list."""
    if "link" not in result.axes:
        return False
    labels = result.axes["link"]
    return result._links_from_dict or labels != list(range(len(labels)))
