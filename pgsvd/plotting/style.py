"""The book's colours, markers and panels."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._support import checks
from .._support.values import as_array

SNR_LABEL = "SNR (dB)"
RATE_LABEL = "secrecy rate (bit/s/Hz)"

# A method keeps its colour and marker everywhere. The colours are Okabe and Ito's.
METHOD_STYLES = {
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
    """Set matplotlib's defaults to the book's, in which lines differ without colour too.

    Figures that you then save as PDF or EPS embed TrueType fonts, which publishers accept.
    """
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
        "pdf.fonttype": 42,  # TrueType; publishers often refuse matplotlib's Type 3 fonts
        "ps.fonttype": 42,
    }
    plt.rcParams.update(settings)


def method_style(method: str, **changes: Any) -> dict[str, Any]:
    """Return the keywords for ``Axes.plot`` that mark a design method.

    Examples
    --------
    >>> method_style("pg-gsvd", linestyle="--")["label"]
    'PG-GSVD'
    """
    label, colour, marker = METHOD_STYLES[checks.choice(method, "method", METHOD_STYLES)]
    return {"label": label, "color": colour, "marker": marker, "linestyle": "-"} | changes


def panels(
    *titles: str, xlabel: str = SNR_LABEL, ylabel: str = RATE_LABEL, stacked: bool = False
) -> list[Axes]:
    """Start a figure with labelled axes, one for each title, in a row or `stacked` in a column."""
    count = len(titles)
    size = (6.2, 2.8 * count) if stacked else (8.2, 3.5)
    if count == 1:
        size = (6.2, 3.7)
    grid = (count, 1) if stacked else (1, count)
    axes = list(plt.subplots(*grid, figsize=size, squeeze=False)[1].flat)
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xlabel=xlabel, ylabel=ylabel if stacked or ax is axes[0] else "")
    return axes


def plot_spread(ax: Axes, positions: ArrayLike, curves: ArrayLike, **style: Any) -> None:
    """Draw the median of some curves, one in each row, and shade their whole range."""
    values = as_array(curves, "curves")
    (line,) = ax.plot(positions, np.median(values, axis=0), **style)
    ends = values.min(axis=0), values.max(axis=0)
    ax.fill_between(positions, *ends, color=line.get_color(), alpha=0.15, linewidth=0)


def limit_line(ax: Axes, level: float, label: str) -> None:
    """Draw a bound as a dotted horizontal line, named at its left end."""
    ax.axhline(level, color="0.3", linestyle=":", linewidth=1)
    ax.text(0.01, level, label, transform=ax.get_yaxis_transform(), va="bottom", fontsize="small")
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.09 * level))
