"""The labelled result of a sweep."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks
from .._support.arrays import Array
from ..designs.result import Design
from ..links.wiretap import Wiretap
from .statistics import Ends, half_width, sharing, summarised


@dataclass(frozen=True)
class Failure:
    """A point of a sweep that raised an error."""

    inputs: dict[str, Any]
    error: str


def _as_cells(values: dict[str, Any]) -> dict[str, Any]:
    """Give as text what does not fit in one cell of a table."""
    return {name: v if v is None or np.isscalar(v) else str(v) for name, v in values.items()}


def _plain(values: Any) -> Array:
    """Drop a mask that hides nothing."""
    return values if np.ma.is_masked(values) else np.asarray(values)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Designs on a grid.

    Attributes
    ----------
    axes : dict
        The name and labels of each axis, in order: ``"case"``, ``"link"``, ``"constellation"``,
        the design options, then ``"snr_db"`` or ``"power"``. A single value has no axis.
    points : object array
        A :class:`Design`, or a failure, at each point of the grid.
    fixed : dict
        The inputs that were given as one value.
    settings : dict
        All that it takes to repeat the run: the package's ``"version"``, under ``"judge"`` how the
        rates were evaluated, and under ``"methods"`` each method's options with the defaults filled
        in. A sweep that was saved before release 0.5.0 has only the version.
    """

    axes: dict[str, list[Any]]
    points: Array
    fixed: dict[str, Any] = dataclasses.field(default_factory=dict)
    _links_from_dict: bool = False  # its keys may be 0, 1, 2, as the labels of a list are
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    _links: Array | None = None  # the link of each point; releases before 0.5.0 did not keep it
    _truth: Array | None = None  # the link on which each was evaluated, if that is another

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"fixed": {}, "settings": {}} | state)  # earlier pickles lack these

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
        links, truth = (None if x is None else x[*index, ...] for x in (self._links, self._truth))
        points = self.points[*index, ...]
        return dataclasses.replace(
            self, axes=kept, points=points, fixed=self.fixed | labels, _links=links, _truth=truth
        )

    def on_common_links(self) -> "Sweep":
        """Where one method failed on a link, leave that link out for all of them.

        A method that fails on weak channels would otherwise gain by it.
        """
        if "method" not in self.axes:
            return self
        failed = np.ma.getmaskarray(self.rates)
        left_out = failed.any(list(self.axes).index("method"), keepdims=True) & ~failed
        points = self.points.copy()
        points[left_out] = Failure({}, "It was left out, as another method failed on its link.")
        return dataclasses.replace(self, points=points)

    def _source_of_error(self, link: Wiretap) -> Any:
        """Name the samples of Eve on which a link was evaluated, if others may share them."""
        if link.eve.sample_digests.size:
            return link.eve.sample_digests.tobytes()
        return "the seed" if link.eve.fades and "seed_for_each_link" not in self.settings else None

    def _shared_errors(self) -> Any:
        """Return what each rate's error adds to that of the mean over the links."""
        errors = np.ma.asarray(self.values("rate_error"))
        links = self._links if self._truth is None else self._truth
        if links is None or "link" not in self.axes:
            return 0 * errors

        def weights(realisations: Array) -> list[float]:
            return sharing(list(map(self._source_of_error, realisations)))

        return errors * np.apply_along_axis(weights, list(self.axes).index("link"), links)

    def _by_link(self, values: Array | None) -> Any:
        rates = np.ma.asarray(self.rates)
        masked = rates if values is None else np.ma.array(values, mask=np.ma.getmask(rates))
        if has_labelled_links(self):
            checks.warn(
                "The links have labels of their own, and are averaged all the same. For one of "
                "them use select(link=...), and for an average in each case pass a dict of lists."
            )
        return self._links_first(masked)

    def _links_first(self, values: Any) -> Any:
        if "link" not in self.axes:
            return values[None]
        return np.moveaxis(values, list(self.axes).index("link"), 0)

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
        by_link = self._by_link(values)
        mean = by_link.mean(axis=0)
        shared = self._links_first(self._shared_errors()) if values is None else 0 * by_link
        half = half_width(by_link, shared, level)
        floor = -np.inf if (by_link < 0).any() else 0.0
        return _plain(np.ma.maximum(mean - half, floor)), _plain(mean + half)

    def summary(self, against: Any = None, level: float = 0.95) -> list[dict[str, Any]]:
        """Return one row for each point of a curve, ready for ``pandas.DataFrame``.

        A row holds the labels, the `mean` over the links, the `low` and `high` ends of a confidence
        interval for it, and the `count` of links. For a list of links the interval is Student's,
        and None with fewer than two. For one link, or labelled ones, it comes from the evaluation's
        standard error. Where rates are known only as intervals, `mean` averages their lower ends,
        and `high` allows for the upper ones. If links share their samples of Eve, the interval also
        has the error of those. A warning names any method that failed where another did not.

        Parameters
        ----------
        against : a label of a method, optional
            Give each other method's lead over that one, in a paired comparison on the links where
            both succeeded. With intervals, `low` and `high` count both ends, and `mean` is only
            the part of the lead that is certain. So no precoder loses for being hard to evaluate.
        level : float
        """
        axes = dict(self.axes)
        lower = np.ma.asarray(self.rates)
        gaps = [getattr(point, "rate_gap", None) or 0.0 for point in self.points.flat]
        upper = lower + np.reshape(gaps, lower.shape)
        ends = Ends(lower, upper, np.ma.asarray(self.values("rate_error")), self._shared_errors())
        warn_of_failures(self)
        if against is not None:
            if against not in axes.get("method", ()):
                raise ValueError(
                    f"No method is labelled {against!r}. Choose from {axes.get('method', [])}."
                )
            ends = ends.lead(axes["method"].index(against), axis=list(axes).index("method"))
        averaged = "link" in axes and not has_labelled_links(self)
        by_link = Ends(*(self._links_first(end) if averaged else end[None] for end in ends))
        if averaged:
            del axes["link"]
        rows = []
        for index in np.ndindex(by_link.lower.shape[1:]):
            labels = {name: axis[i] for (name, axis), i in zip(axes.items(), index, strict=True)}
            if against is None or labels["method"] != against:
                here = Ends(*(end[:, *index] for end in by_link))
                row = summarised(here, level, averaged=averaged, is_lead=against is not None)
                rows.append(labels | row)
        return rows

    def records(self) -> list[dict[str, Any]]:
        """Return one row for each design, ready for ``pandas.DataFrame``. Failures have no row.

        A row holds the fixed inputs, the labels and the results. A fixed link or array is given
        as text. Then come the other options of its method, the package's `version`, and the
        `largest_group` that the design has, which is also its `group_size` if none was asked for.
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
            "seconds",
        )
        methods = self.settings.get("methods", {})
        first: dict[str, Any] = next(iter(methods.values()), {})
        rows = []
        for index, point in np.ndenumerate(self.points):
            if not isinstance(point, Design):
                continue
            places = zip(self.axes.items(), index, strict=True)
            row = _as_cells(self.fixed) | {name: labels[i] for (name, labels), i in places}
            options = methods.get(row.get("method"), {}) if len(methods) > 1 else first
            # A method's own option takes the place of a common one. A list stands for an axis.
            varied = {name for name, value in options.items() if isinstance(value, list)}
            row |= {name: getattr(point, name) for name in fields}
            shown = options.keys() - {"method"} - (varied & row.keys())
            row |= _as_cells({name: options[name] for name in sorted(shown)})
            row.setdefault("method", point.method)
            if row.get("group_size") is None and "group_size" not in self.axes:
                row["group_size"] = point.group_size
            row |= {"largest_group": point.group_size, "version": self.settings.get("version")}
            rows.append(row)
        return rows

    def __repr__(self) -> str:
        axes = " × ".join(f"{len(labels)} {name}" for name, labels in self.axes.items())
        return checks.printable(f"Sweep({axes or '1 point'}; {len(self.failures)} failed)")


def warn_of_failures(result: Sweep) -> None:
    """Warn of each method whose mean is over fewer links than another's."""
    if "method" not in result.axes or "link" not in result.axes:
        return
    failed = np.moveaxis(np.ma.getmaskarray(result.rates), list(result.axes).index("method"), 0)
    for label, alone in zip(result.axes["method"], failed & ~failed.all(axis=0), strict=True):
        if alone.any():
            checks.warn(
                f"{label!r} failed at {alone.sum()} points where another method did not, so their "
                "means are over different links. Compare them in result.on_common_links()."
            )


def has_labelled_links(result: Sweep) -> bool:
    """Say whether the links are cases with labels of their own, and not realisations in a list."""
    if "link" not in result.axes:
        return False
    labels = result.axes["link"]
    return result._links_from_dict or labels != list(range(len(labels)))
