"""One Gaussian channel with a finite alphabet: its mutual information and the gradient.

`information.py` is the way in, and `evaluation.py` does the work for a batch of channels. The sums
themselves are compiled: see book/numerics.ipynb#how-the-kernel-computes-it.
"""

from .._moved import old_attributes

__getattr__ = old_attributes(__name__)
