"""Figures in the book's style. This package loads matplotlib; ``import pgsvd`` does not."""

from .received import plot_received
from .sliders import slider
from .style import RATE_LABEL, SNR_LABEL, limit_line, method_style, panels, plot_spread, use_style
from .sweeps import plot_sweep

__all__ = [
    "RATE_LABEL",
    "SNR_LABEL",
    "limit_line",
    "method_style",
    "panels",
    "plot_received",
    "plot_spread",
    "plot_sweep",
    "slider",
    "use_style",
]
