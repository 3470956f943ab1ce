"""Draw the result of a sweep."""

import re
import zlib
from numbers import Integral, Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from .._support import checks
from .._support.arrays import Array
from ..sweeps.result import Sweep, has_labelled_links, warn_of_failures
from .style import METHOD_STYLES, RATE_LABEL, SNR_LABEL, method_style, panels

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "oDvs^Px"  # 7 of these and 4 dashes, so 28 lines differ
# For a user's methods. None is the colour of a method of ours.
_SPARE_COLOURS = ("#AA4499", "#CC3311", "#661100", "#117733", "#6699CC", "#8C6D31", "#EE3377")
_NARROW = 4.5  # inches; in narrower axes, a legend needs room of its own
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
    return [_as_written(str(label)) for label in labels]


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
    """Give each label its method's colour, or one that follows from the label alone.

    So a colour is the same in every figure, unless two labels of one figure ask for it.
    """
    options = result.settings.get("methods", {})
    styles: dict[Any, dict[str, Any]] = {}
    taken: list[str] = []
    for label in sorted(labels, key=str):
        method = options.get(label, {}).get("method", label)
        if method in METHOD_STYLES:
            style = method_style(method)
        else:
            first = zlib.crc32(str(label).encode()) % len(_SPARE_COLOURS)
            colours = _SPARE_COLOURS[first:] + _SPARE_COLOURS[:first]
            colour = min(colours, key=taken.count)
            marker = _MARKERS[_SPARE_COLOURS.index(colour)]
            style = {"color": colour, "marker": marker, "fillstyle": "none", "linestyle": "-"}
        if repeats := taken.count(style["color"]):
            style |= {"linestyle": _DASHES[-repeats % 4], "marker": _MARKERS[-repeats % 7]}
        if label != method or method not in METHOD_STYLES:
            style["label"] = str(label)
        styles[label] = style
        taken.append(style["color"])
    return styles


def _as_written(label: str) -> str:
    """Keep matplotlib from dropping a label, or failing on dollar signs that are no formula."""
    try:
        MathTextParser("path").parse(label.replace("\n", " "))
    except ValueError as error:
        cause = str(error).strip().splitlines()[-1]
        checks.warn(f"Matplotlib cannot typeset {label!r}, so it is drawn as plain text: {cause}")
        label = label.replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + label if label.startswith("_") else label


def _legend(ax: Axes) -> None:
    """In narrow axes no corner is free, so raise the top until the legend clears the curves."""
    if ax.bbox.width > _NARROW * ax.figure.dpi:
        ax.legend()
        return
    for columns in (2, 1):
        legend = ax.legend(loc="upper left", ncols=columns, fontsize=7, columnspacing=1)
        legend.set_in_layout(False)  # or a long label would squeeze the axes
        ax.figure.draw_without_rendering()  # type: ignore[union-attr]
        if (box := legend.get_window_extent()).width < ax.bbox.width:
            break
    else:
        checks.warn("The legend is wider than the figure. Shorten its longest label.")
    bottom, top = ax.get_ylim()
    ax.set_ylim(top=bottom + (top - bottom) / max((box.y0 - ax.bbox.y0) / ax.bbox.height, 0.2))


def plot_sweep(
    result: Sweep,
    ax: Axes | None = None,
    *,
    values: Array | None = None,
    method: str | None = None,
    bands: bool = True,
) -> Axes:
    """Draw the rate along the sweep's last axis.

    Links in a list are channel realisations: a line is their mean, with a 95% confidence band.
    Links in a dict are labelled cases, and are never averaged. Each gets its own line if the SNR or
    the power varies. Otherwise the rate is drawn along their labels. The cases of a dict of lists
    are treated alike, but each is a mean with its band.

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
    bands : bool
        False leaves out the confidence bands.
    """
    warn_of_failures(result)
    along = _axis_to_draw_along(result)
    axes = dict(result.axes)
    positions = _positions(axes.pop(along))
    if not has_labelled_links(result):
        axes.pop("link", None)
    ax = ax or panels("", xlabel="", ylabel="")[0]
    ax.set_xlabel(ax.get_xlabel() or (SNR_LABEL if along == "snr_db" else along))
    ax.set_ylabel(ax.get_ylabel() or (RATE_LABEL if values is None else ""))
    order = np.arange(len(positions)) if isinstance(positions[0], str) else np.argsort(positions)
    positions = [positions[place] for place in order]
    means, lows, highs, gaps = (curve[..., order] for curve in _curves(result, values, along))
    is_curve = along != "method" and len(positions) > 1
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
        if style["label"] is not None:
            style["label"] = _as_written(str(style["label"]))
        if not is_curve:
            style |= {"linestyle": "", "marker": style.get("marker", "o")}
        (line,) = ax.plot(positions, means[index], **style)
        if values is None and gaps[index].any():
            ax.vlines(positions, means[index], means[index] + gaps[index], line.get_color())
        if bands and np.ma.count(lows[index]):
            shade = ax.fill_between if is_curve else ax.vlines
            ends = positions, lows[index], highs[index]
            shade(*ends, color=line.get_color(), alpha=0.2, linewidth=0 if is_curve else 8)
    _scale(ax, along, positions)
    if ax.get_legend_handles_labels()[0]:
        _legend(ax)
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
    is_named = axis == "constellation" and re.fullmatch(r"\d*(bpsk|qpsk|psk|qam|pam)", label)
    return label.upper() if is_named else label
