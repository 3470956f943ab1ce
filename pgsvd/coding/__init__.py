"""Bits through a design: a modem, and a wiretap code with a proven bound on its leakage.

`wiretap_code.py` is the way in, and `assembly.py` joins its three parts: `modem/`, `polar/` and
`secrecy/`. See book/message.ipynb#the-two-parts-of-the-code.
"""

from .._moved import keep_old_names, old_attributes
from .choosing import design_code
from .files import load_code, save_code
from .modem import demodulate, modulate
from .wiretap_code import DecodingError, WiretapCode

__all__ = [
    "DecodingError",
    "WiretapCode",
    "demodulate",
    "design_code",
    "load_code",
    "modulate",
    "save_code",
]

__getattr__ = old_attributes(__name__)
keep_old_names()
