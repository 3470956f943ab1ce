"""A link in physical units, and a signal on it that owes nothing to the search.

No two of its scales agree, so a formula that drops one, or takes one for another, is far off.
"""

import dataclasses
from functools import cache

import numpy as np
from scipy.linalg import null_space

import pgsvd

from .reference import gaussian

ANTENNAS, SYMBOLS = 10, 8
NOISE_BOB, NOISE_EVE = 4e-13, 9e-12  # watts
BOB_AMPLITUDE, EVE_AMPLITUDE = 1e-4, 5e-5  # of the path loss

_rng = np.random.default_rng(0)
BOB = BOB_AMPLITUDE * gaussian(_rng, SYMBOLS, ANTENNAS)
UNHEARD = null_space(BOB)
# Each symbol reaches one of Bob's antennas, with these amplitudes.
RECEIVED = np.sqrt(NOISE_BOB) * np.linspace(8, 14, SYMBOLS)
PRECODER = np.linalg.pinv(BOB) * RECEIVED + 0.02 * UNHEARD @ gaussian(_rng, 2, SYMBOLS)

_in_null_space = UNHEARD * [0.01, 0.003] @ UNHEARD.conj().T
_along_signal = PRECODER * np.linspace(0.1, 0.2, SYMBOLS) @ PRECODER.conj().T
ARTIFICIAL_NOISE = {
    "none": np.zeros((ANTENNAS, ANTENNAS), complex),
    "null space": _in_null_space,
    "everywhere": _in_null_space + _along_signal,
}


def link_against(eve):
    return pgsvd.Wiretap(BOB, eve, NOISE_BOB, NOISE_EVE)


def eve_channels(*shape, seed):
    return EVE_AMPLITUDE * gaussian(np.random.default_rng(seed), *shape, ANTENNAS)


@cache
def _template():
    return pgsvd.design(pgsvd.Wiretap(2, 1), "qpsk", 0, method="gsvd")


def fixed_design(constellation="qpsk", noise="none"):
    return dataclasses.replace(
        _template(),
        precoder=PRECODER,
        groups=tuple((symbol,) for symbol in range(SYMBOLS)),
        noise_covariance=ARTIFICIAL_NOISE[noise],
        constellation=pgsvd.constellation_points(constellation),
        mixing="complex",
        rate=8.0,  # only the number of pilots depends on it
    )
