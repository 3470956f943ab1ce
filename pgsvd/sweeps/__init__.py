"""Many designs over a grid of links, SNRs and options, with their labelled result."""

from .comparison import compare
from .files import load_sweep, save_sweep
from .grid import SweepInterrupted, sweep
from .result import Sweep

__all__ = ["Sweep", "SweepInterrupted", "compare", "load_sweep", "save_sweep", "sweep"]
