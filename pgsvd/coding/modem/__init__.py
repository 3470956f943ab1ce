"""Between bits and antennas: labels, streams, pilots, and Bob's receiver."""

from .demodulation import demodulate
from .modulation import modulate

__all__ = ["demodulate", "modulate"]
