"""Draw the result of a sweep."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._support.arrays import Array
from ..sweeps.result import Sweep, has_labelled_links
from .style import METHOD_STYLES, SNR_LABEL, method_style, panels

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "oDvs^Px"  # 7 of these and 4 dashes, so 28 lines differ
_SPARE_STYLES = ["slnr", "zf", "null-space", "full", "stacked", "gsvd", "isotropic", "gaussian"]
_LEVELS = ("snr_db", "power", "antenna_power")


def _axis_to_draw_along(result: Sweep) -> str:
    """Return the last axis, or that of the cases or labelled links if the power does not vary."""
    last = next(reversed(result.axes), "link")
    power_varies = last in _LEVELS and len(result.axes[last]) > 1
    if "case" in result.axes and not power_varies:
        return "case"
    if has_labelled_links(result) and not power_varies:
        return "link"
    if last == "link":
        raise ValueError(
            "This sweep has nothing to draw along. Pass a list for snr_db, or the links in a dict "
            "whose keys label them."
        )
    return last


def _positions(labels: list[Any]) -> list[Any]:
    """Return numbers as they are, and any other labels as text."""
    if all(isinstance(label, Real) for label in labels):
        return labels
    return [str(label) for label in labels]


def _curves(result: Sweep, values: Array | None, along: str) -> list[Array]:
    """Return the lines, the two ends of their bands, and the baselines' gaps, with `along` last."""
    widths = [getattr(point, "rate_gap", None) or 0.0 for point in result.points.flat]
    gaps = np.ma.array(np.reshape(widths, result.points.shape), mask=np.ma.getmask(result.rates))
    if not has_labelled_links(result):
        axis = [name for name in result.axes if name != "link"].index(along)
        averaged = result.mean(values), *result.band(values), result.mean(gaps)
        return [np.moveaxis(curve, axis, -1) for curve in averaged]
    lines = np.ma.asarray(result.rates if values is None else values)
    no_band = np.ma.masked_all(lines.shape)
    axis = list(result.axes).index(along)
    return [np.moveaxis(curve, axis, -1) for curve in (lines, no_band, no_band, gaps)]


def _method_styles(result: Sweep, labels: list[Any]) -> dict[Any, dict[str, Any]]:
    """Give each label its method's own style, or another if it has none or that one is taken."""
    options = result.settings.get("methods", {})
    methods = {label: options.get(label, {}).get("method", label) for label in labels}
    spare = [name for name in _SPARE_STYLES if name not in methods.values()] or _SPARE_STYLES
    styles: dict[Any, dict[str, Any]] = {}
    taken = set()
    others = 0
    for label, method in methods.items():
        if method in METHOD_STYLES and method not in taken:
            styles[label] = method_style(method)
        else:
            styles[label] = method_style(
                spare[others % len(spare)], linestyle=_DASHES[1 + others % 3]
            )
            others += 1
        if label != method or method not in METHOD_STYLES:
            styles[label]["label"] = str(label)
        taken.add(method)
    return styles


def plot_sweep(
    result: Sweep, ax: Axes | None = None, *, values: Array | None = None, method: str | None = None
) -> Axes:
    """Draw the rate along the sweep's last axis.

    Links in a list are random draws: a line is their mean, with a 95% band. Links in a dict are
    labelled cases, and are never averaged. Each gets its own line if the SNR or the power varies.
    Otherwise the rate is drawn along their labels. The cases of a dict of lists are treated alike,
    but each is a mean with its band.

    The rate of a baseline, or one from :func:`~pgsvd.compare`, may be an interval.
    Its line is the lower end, and bars reach the upper.

    Parameters
    ----------
    result : Sweep
        Each combination of its other axes gets a line.
    ax : matplotlib Axes, optional
    values : array, optional
        Draw these in place of the rates. They have the same shape.
    method : str, optional
        Gives the colour if the sweep has no axis of methods.
    """
    along = _axis_to_draw_along(result)
    axes = dict(result.axes)
    positions = _positions(axes.pop(along))
    if not has_labelled_links(result):
        axes.pop("link", None)
    ax = ax or panels("", xlabel=SNR_LABEL if along == "snr_db" else along)[0]
    means, lows, highs, gaps = _curves(result, values, along)
    if not axes and along != "method":  # only a lone line of one method takes its colour
        method = method or result.fixed.get("method", "regularized")
    styles = _method_styles(result, axes.get("method", [method] if method else []))
    variants: dict[str, int] = {}
    for index in np.ndindex(means.shape[:-1]):
        labels = {name: axis[i] for (name, axis), i in zip(axes.items(), index, strict=True)}
        line_method = labels.pop("method", method)
        style = dict(styles.get(line_method, {"label": line_method}))
        detail = ", ".join(_name(name, label) for name, label in labels.items())
        if detail:
            variant = variants.setdefault(detail, len(variants))
            style["linestyle"] = _DASHES[variant % len(_DASHES)]
            style["marker"] = _MARKERS[variant % len(_MARKERS)]
            style["label"] = f"{style['label']}, {detail}" if "method" in axes else detail
        if str(style["label"]).startswith("_"):  # matplotlib would leave it out of the legend
            style["label"] = "\N{ZERO WIDTH SPACE}" + style["label"]
        (line,) = ax.plot(positions, means[index], **style)
        if values is None and gaps[index].any():
            ax.vlines(positions, means[index], means[index] + gaps[index], line.get_color())
        if np.ma.count(lows[index]):
            ax.fill_between(
                positions, lows[index], highs[index], color=line.get_color(), alpha=0.2, linewidth=0
            )
    _scale(ax, along, positions)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax


def _scale(ax: Axes, along: str, positions: list[Any]) -> None:
    """Draw a wide range of powers on a log scale, and put no tick at half an antenna."""
    numeric = not isinstance(positions[0], str)
    if along == "power" and numeric and max(positions) > 100 * min(positions) > 0:
        ax.set_xscale("log")
    if along in ("case", "link") and all(isinstance(label, Integral) for label in positions):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _name(axis: str, label: Any) -> str:
    if axis == "group_size":
        return f"$N_s$ = {label}"
    if not isinstance(label, str):
        return f"{axis} = {label}"
    return label.upper() if axis == "constellation" else label
