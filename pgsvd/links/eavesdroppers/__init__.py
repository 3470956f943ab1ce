"""What Alice may know of Eve's channel. Each kind of CSI has its own class and file.

The rest of the package knows only the two abstract classes, `WorstCaseEve` and `FadingEve`.
"""

from .anywhere import AnyEve
from .ball import BoundedEve
from .base import KINDS, Eve
from .equivalent import DeterministicEquivalent
from .fading import FadingEve
from .known import KnownEve
from .kronecker import KroneckerEve
from .sampled import SampledEve
from .several import SeveralEves
from .surrogates import Surrogate
from .worst_case import WorstCaseEve

__all__ = [
    "KINDS",
    "AnyEve",
    "BoundedEve",
    "DeterministicEquivalent",
    "Eve",
    "FadingEve",
    "KnownEve",
    "KroneckerEve",
    "SampledEve",
    "SeveralEves",
    "Surrogate",
    "WorstCaseEve",
]
