"""Secure precoding for large MIMO wiretap channels with finite-alphabet inputs."""

from importlib import import_module as _import_module

from . import channels
from ._moved import keep_old_names as _keep_old_names
from ._version import __version__
from .coding import (
    DecodingError,
    WiretapCode,
    demodulate,
    design_code,
    load_code,
    modulate,
    save_code,
)
from .designs.baselines import baseline_precoder
from .designs.capacity import Capacity, rate_ceiling, secrecy_capacity
from .designs.complexity import operation_count
from .designs.precoding import design
from .designs.result import Design
from .io import load_channel, load_design, save_design
from .kernel.bounds import Bounds, information_bounds
from .kernel.constellations import constellation_points
from .kernel.information import mmse_matrix, mutual_information
from .kernel.simulation import simulate_information
from .links.decomposition import GSVD, gsvd
from .links.eavesdroppers import AnyEve, BoundedEve, KroneckerEve, SampledEve, SeveralEves
from .links.wiretap import Wiretap
from .rating.large_array import large_array_approximation
from .rating.outage import secrecy_outage
from .rating.rates import Rate, secrecy_rate
from .sweeps import Sweep, SweepInterrupted, load_sweep, save_sweep, sweep

__all__ = [
    "GSVD",
    "AnyEve",
    "BoundedEve",
    "Bounds",
    "Capacity",
    "DecodingError",
    "Design",
    "KroneckerEve",
    "Rate",
    "SampledEve",
    "SeveralEves",
    "Sweep",
    "SweepInterrupted",
    "Wiretap",
    "WiretapCode",
    "__version__",
    "baseline_precoder",
    "channels",
    "constellation_points",
    "demodulate",
    "design",
    "design_code",
    "gsvd",
    "information_bounds",
    "large_array_approximation",
    "load_channel",
    "load_code",
    "load_design",
    "load_sweep",
    "mmse_matrix",
    "modulate",
    "mutual_information",
    "operation_count",
    "rate_ceiling",
    "save_code",
    "save_design",
    "save_sweep",
    "secrecy_capacity",
    "secrecy_outage",
    "secrecy_rate",
    "simulate_information",
    "sweep",
]

_keep_old_names(__name__)


def __getattr__(name: str) -> object:
    """Load `pgsvd.plotting` on first use, because matplotlib is slow to import."""
    if name == "plotting":
        return _import_module(f"{__name__}.plotting")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
