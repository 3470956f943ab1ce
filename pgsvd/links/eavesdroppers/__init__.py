"""What Alice may know of Eve. Each kind of knowledge has its own class and file."""

from .anywhere import AnyEve
from .ball import BoundedEve
from .base import Eve
from .known import KnownEve
from .kronecker import KroneckerEve
from .sampled import SampledEve
from .several import SeveralEves
from .surrogates import Surrogate

__all__ = [
    "AnyEve",
    "BoundedEve",
    "Eve",
    "KnownEve",
    "KroneckerEve",
    "SampledEve",
    "SeveralEves",
    "Surrogate",
]
