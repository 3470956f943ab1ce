"""The design methods and their result. `precoding.py` is the way in."""

from .._moved import old_attributes

__getattr__ = old_attributes(__name__)
