"""The objectives and their solvers, at unit noise and unit power.

- With instantaneous CSI, `subchannels.py` forms groups and `objective.py` gives their rate.
  `solvers.py` maximises it by L-BFGS, and `alternating.py` by the paper's algorithm.
- The default design adds `loading.py`, and `group_ascent.py` with its `bfgs.py`.
- With any other CSI, and for artificial noise (AN), `initial_points.py` and `joint.py` come first.

This layer may cut corners, because no reported rate comes from it.
"""

from .._moved import old_attributes

__getattr__ = old_attributes(__name__)
