"""What keeps a message from Eve: the hash, the bound on her advantage, and the random bits."""

from .bound import LeakageBound
from .hashing import Hash

__all__ = ["Hash", "LeakageBound"]
