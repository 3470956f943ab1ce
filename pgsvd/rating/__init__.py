"""Evaluate a precoder on the true channels.

Every reported rate comes from here, so nothing in this layer may overstate one. The one
exception says so: the paper's approximation in `large_array.py`.
"""
