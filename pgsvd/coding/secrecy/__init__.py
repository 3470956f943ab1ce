"""What keeps a message from Eve: the hash, the bound on her advantage, and the random bits."""

from .bound import LeakageBound, spread
from .hashing import Hash

__all__ = ["Hash", "LeakageBound", "spread"]
