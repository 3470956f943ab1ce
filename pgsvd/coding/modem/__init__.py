"""Between bits and antennas: labels, streams, pilots, and Bob's receiver."""

from .demodulation import demodulate
from .modulation import modulate
from .streams import Stream  # pickles of release 0.2.0 look for it here

__all__ = ["Stream", "demodulate", "modulate"]
