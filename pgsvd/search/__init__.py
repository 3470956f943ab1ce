"""The objectives and their solvers, at unit noise and unit power.

- For a known Eve, `grouping.py` forms groups and `objective.py` gives their rate. `solvers.py`
  maximises it by `lbfgs.py`, and `alternating.py` by the paper's algorithm.
- The default adds `regularized_basis.py`, `loading.py`, `pairing.py` and `climbing.py`, which
  runs `bfgs.py` from the starts of `multistart.py`.
- For any other Eve, and for artificial noise, `joint.py` comes first.

This layer may cut corners, because no reported rate comes from it.
"""
