"""Figures in the book's style. This module loads matplotlib; ``import pgsvd`` does not."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import Array, complex_normal, energy
from ._slider import slider as slider
from ._values import held
from .designs.result import Design
from .links.covariances import hermitian_root
from .links.wiretap import Wiretap
from .sweeps.result import Sweep, has_labelled_links

SNR_LABEL = "SNR (dB)"
RATE_LABEL = "secrecy rate (bit/s/Hz)"

# A method keeps its colour and marker everywhere. The colours are Okabe and Ito's.
_METHODS = {
    "gsvd": ("GSVD", "#E69F00", "s"),
    "pg-gsvd": ("PG-GSVD", "#0072B2", "o"),
    "regularized": ("regularized", "#009E73", "^"),
    "full": ("complete search", "#CC79A7", "x"),
    "stacked": ("stacked", "#56B4E9", "v"),
    "isotropic": ("isotropic", "#777777", "."),
    "mrt": ("MRT", "#D55E00", "D"),
    "zf": ("zero forcing", "#332288", "P"),
    "slnr": ("SLNR", "#882255", "<"),
    "null-space": ("null space", "#999933", ">"),
    "water-filling": ("water-filling", "#44AA99", "*"),
    "gaussian": ("Gaussian-optimal", "#000000", "+"),
}


def use_style() -> None:
    """Set matplotlib's defaults to the book's, in which lines differ without colour too."""
    colours = ["#332288", "#D55E00", "#56B4E9", "#882255", "#999933"]
    dashes: list[Any] = ["-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1))]
    settings: dict[Any, Any] = {
        "figure.figsize": (6.2, 3.7),
        "figure.dpi": 110,
        "figure.constrained_layout.use": True,
        "axes.prop_cycle": cycler(color=colours) + cycler(linestyle=dashes),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": "medium",
        "grid.alpha": 0.25,
        "legend.fontsize": "small",
        "legend.framealpha": 0.85,
        "legend.edgecolor": "none",
        "legend.handlelength": 2.8,
        "lines.markersize": 4.5,
    }
    plt.rcParams.update(settings)


def method_style(method: str, **changes: Any) -> dict[str, Any]:
    """Return the keywords for ``Axes.plot`` that mark a design method.

    Examples
    --------
    >>> method_style("pg-gsvd", linestyle="--")["label"]
    'PG-GSVD'
    """
    label, colour, marker = _METHODS[_checks.choice(method, "method", _METHODS)]
    return {"label": label, "color": colour, "marker": marker, "linestyle": "-"} | changes


def panels(
    *titles: str, xlabel: str = SNR_LABEL, ylabel: str = RATE_LABEL, stacked: bool = False
) -> list[Axes]:
    """Start a figure with labelled axes, one for each title, in a row or `stacked` in a column."""
    count = len(titles)
    size = (6.2, 3.7) if count == 1 else (6.2, 2.8 * count) if stacked else (8.2, 3.5)
    grid = (count, 1) if stacked else (1, count)
    axes = list(plt.subplots(*grid, figsize=size, squeeze=False)[1].flat)
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xlabel=xlabel, ylabel=ylabel if stacked or ax is axes[0] else "")
    return axes


def plot_spread(ax: Axes, positions: ArrayLike, curves: ArrayLike, **style: Any) -> None:
    """Draw the median of some curves, one in each row, and shade their whole range."""
    values = held(curves, "curves")
    (line,) = ax.plot(positions, np.median(values, axis=0), **style)
    ends = values.min(axis=0), values.max(axis=0)
    ax.fill_between(positions, *ends, color=line.get_color(), alpha=0.15, linewidth=0)


def limit_line(ax: Axes, level: float, label: str) -> None:
    """Draw a bound as a dotted horizontal line, named at its left end."""
    ax.axhline(level, color="0.3", linestyle=":", linewidth=1)
    ax.text(0.01, level, label, transform=ax.get_yaxis_transform(), va="bottom", fontsize="small")
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.09 * level))


_DASHES, _MARKERS = ("-", "--", "-.", ":"), "oDvs^Px"  # 4 and 7, so 28 lines differ
_LEVELS = ("snr_db", "power", "antenna_power")


def _axis_to_draw_along(result: Sweep) -> str:
    """Return the last axis, or that of labelled links if the power does not vary."""
    last = next(reversed(result.axes), "link")
    power_varies = last in _LEVELS and len(result.axes[last]) > 1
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
        return [result.mean(values), *result.band(values), result.mean(gaps)]
    lines = np.ma.asarray(result.rates if values is None else values)
    no_band = np.ma.masked_all(lines.shape)
    axis = list(result.axes).index(along)
    return [np.moveaxis(curve, axis, -1) for curve in (lines, no_band, no_band, gaps)]


def plot_sweep(
    result: Sweep, ax: Axes | None = None, *, values: Array | None = None, method: str | None = None
) -> Axes:
    """Draw the rate along the sweep's last axis.

    Links in a list are random draws: a line is their mean, with a 95% band. Links in a dict are
    labelled cases, and are never averaged. Each gets its own line if the SNR or the power varies.
    Otherwise the rate is drawn along their labels.

    The rate of a baseline is an interval. Its line is the lower end, and bars reach the upper.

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
    along, axes = _axis_to_draw_along(result), dict(result.axes)
    positions = _positions(axes.pop(along))
    if not has_labelled_links(result):
        axes.pop("link", None)
    ax = ax or panels("", xlabel=SNR_LABEL if along == "snr_db" else along)[0]
    means, lows, highs, gaps = _curves(result, values, along)
    if not axes:  # several lines of one method would share its colour
        method = method or result.fixed.get("method", "regularized")
    variants: dict[str, int] = {}
    for index in np.ndindex(means.shape[:-1]):
        labels = {name: own[i] for (name, own), i in zip(axes.items(), index, strict=True)}
        own_method = labels.pop("method", method)
        style = method_style(own_method) if own_method in _METHODS else {"label": own_method}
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
    numeric = not isinstance(positions[0], str)
    if along == "power" and numeric and max(positions) > 100 * min(positions) > 0:
        ax.set_xscale("log")
    ax.legend()
    return ax


def _name(axis: str, label: Any) -> str:
    if axis == "group_size":
        return f"$N_s$ = {label}"
    if not isinstance(label, str):
        return f"{axis} = {label}"
    return label.upper() if axis == "constellation" else label


def plot_received(
    link: Wiretap, design: Design, axes: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """Scatter what Bob and Eve receive of a design's strongest group, on two axes.

    Each looks along the direction in which that group is loudest, in units of the thermal noise.
    Crosses mark the group's points without noise, and colours its strongest symbol. A fading Eve is
    shown for one of her channels.
    """
    axes = panels("", "") if axes is None else axes
    rng, points, count = np.random.default_rng(0), design.constellation, 1500
    gains = energy(link.bob_factor @ design.precoder, axis=0)
    group = list(max(design.groups, key=lambda own: gains[list(own)].sum()))
    labels = rng.integers(len(points), size=(len(gains), count))
    jamming = hermitian_root(design.noise_covariance, "noise_covariance")
    sent = design.precoder @ points[labels] + jamming @ complex_normal(rng, (len(jamming), count))
    colours = labels[group[gains[group].argmax()]] % 10
    receivers = {
        "Bob": (link.bob_factor, design.bob_rate),
        "Eve": (link.eve_draws(1)[0], design.eve_rate),
    }
    for ax, (name, (channel, bits)) in zip(axes, receivers.items(), strict=True):
        heard = channel @ design.precoder[:, group]
        combiner = np.linalg.svd(heard)[0][:, 0].conj()
        cloud = combiner @ channel @ sent + complex_normal(rng, (count,))
        clean = combiner @ heard @ points[labels[group]]
        ax.scatter(
            cloud.real,
            cloud.imag,
            4,
            colours,
            cmap="tab10",
            vmin=0,
            vmax=9,
            alpha=0.6,
            linewidths=0,
        )
        ax.plot(clean.real, clean.imag, "k+", markersize=4, markeredgewidth=0.7)
        reach = 1.05 * abs(cloud.view(float)).max()
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set(title=f"{name}: {bits:.2f} bits in all", xlabel="in-phase", ylabel="quadrature")
    return axes
