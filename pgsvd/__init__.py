"""Secure precoding for large MIMO wiretap channels with finite-alphabet inputs.

Importing this loads the core: links, channels, designs and their evaluation. The add-ons `coding`,
`io`, `sweeps` and `plotting` load on first use. To find your way, see
book/contributing.md#reading-the-code.
"""

import importlib as _importlib
import typing as _typing

from . import _moved, channels
from ._support import source as _source  # noqa: F401 (it names the code that is loaded here)
from ._version import __version__
from .designs.baselines import baseline_precoder
from .designs.capacity import Capacity, rate_ceiling, secrecy_capacity
from .designs.paper import operation_count
from .designs.precoding import design
from .designs.result import Design
from .kernel.bounds import Bounds, information_bounds
from .kernel.constellations import constellation_points
from .kernel.information import information_gradient, mmse_matrix, mutual_information
from .kernel.simulation import simulate_information
from .links.decomposition import GSVD, gsvd
from .links.eavesdroppers import AnyEve, BoundedEve, KroneckerEve, SampledEve, SeveralEves
from .links.wiretap import Wiretap
from .rating.large_array import large_array_approximation
from .rating.outage import secrecy_outage
from .rating.rates import Rate, secrecy_rate

if _typing.TYPE_CHECKING:
    from . import coding as coding
    from . import io as io
    from . import plotting as plotting
    from . import sweeps as sweeps
    from .coding import (
        DecodingError,
        WiretapCode,
        demodulate,
        design_code,
        load_code,
        modulate,
        save_code,
    )
    from .io import load_channel, load_design, save_design
    from .sweeps import Sweep, SweepInterrupted, compare, load_sweep, save_sweep, sweep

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
    "compare",
    "constellation_points",
    "demodulate",
    "design",
    "design_code",
    "gsvd",
    "information_bounds",
    "information_gradient",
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

_ADD_ONS = ("coding", "io", "plotting", "sweeps")
_ADD_ON_OF = {
    **dict.fromkeys(("DecodingError", "WiretapCode", "design_code"), "coding"),
    **dict.fromkeys(("demodulate", "modulate", "load_code", "save_code"), "coding"),
    **dict.fromkeys(("load_channel", "load_design", "save_design"), "io"),
    **dict.fromkeys(("Sweep", "SweepInterrupted", "load_sweep", "save_sweep"), "sweeps"),
    **dict.fromkeys(("sweep", "compare"), "sweeps"),
}

_moved.keep_old_paths()


def __dir__() -> list[str]:
    """Let completion offer the names that are not loaded yet."""
    return sorted({*globals(), *_ADD_ONS, *_ADD_ON_OF})


if not _typing.TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        """Load an add-on when it, or one of its names, is first asked for."""
        if name in _ADD_ONS:
            return _importlib.import_module(f"{__name__}.{name}")
        if name in _ADD_ON_OF:
            return getattr(__getattr__(_ADD_ON_OF[name]), name)
        return _moved.old_attributes(__name__)(name)
