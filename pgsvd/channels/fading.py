"""Rayleigh fading, with and without correlation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, complex_normal
from .._support.unseeded import noted
from ..links.eavesdroppers import KroneckerEve
from ..links.wiretap import Wiretap

Seed = int | np.random.Generator


def generator(seed: Seed) -> np.random.Generator:
    """Return a generator as it is, or start one from an integer."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(checks.integer(seed, "seed", least=0))


def rayleigh(n_rx: int, n_tx: int, *, samples: int | None = None, seed: Seed = 0) -> Array:
    """Draw an (n_rx, n_tx) channel of independent CN(0, 1) entries, or a stack of `samples`.

    Each call with the same `seed` starts from the same random numbers, and the default is 0. So
    give each channel its own seed, or pass one ``numpy.random.Generator`` to all calls.

    Examples
    --------
    >>> rayleigh(3, 4, seed=1).shape, rayleigh(3, 4, samples=100, seed=1).shape
    ((3, 4), (100, 3, 4))
    """
    shape = (checks.integer(n_rx, "n_rx"), checks.integer(n_tx, "n_tx"))
    stack = () if samples is None else (checks.integer(samples, "samples"),)
    checks.require_few_entries(math.prod(stack + shape), "The channel")
    return noted(complex_normal(generator(seed), stack + shape), seed)


def rayleigh_link(n_tx: int, n_bob: int, n_eve: int, *, seed: Seed = 0) -> Wiretap:
    """Draw an N_t × N_r × N_e link with unit noise: Bob's channel first, then Eve's.

    The same `seed` gives the same link, and the default is 0. For several links, pass several.

    Examples
    --------
    >>> rayleigh_link(4, 3, 2, seed=131).decomposition.b.round(4)
    array([0.5797])
    """
    rng = generator(seed)
    return Wiretap(rayleigh(n_bob, n_tx, seed=rng), rayleigh(n_eve, n_tx, seed=rng))


def kronecker(
    transmit: ArrayLike, receive: ArrayLike, *, samples: int | None = None, seed: Seed = 0
) -> Array:
    """Draw a channel R_r^½ Z R_t^½ with independent CN(0, 1) entries in Z, or a stack of `samples`.

    See book/channels.ipynb#equation-kronecker.

    Each call with the same `seed` starts from the same random numbers, and the default is 0. So
    give each channel its own seed, or pass one ``numpy.random.Generator`` to all calls.

    Examples
    --------
    >>> kronecker(transmit=np.eye(4), receive=np.eye(3), seed=1).shape
    (3, 4)
    """
    count = 1 if samples is None else checks.integer(samples, "samples")
    eve = KroneckerEve(transmit, receive)
    checks.require_few_entries(count * eve.antennas * len(eve.transmit), "The channel")
    stack = noted(eve.draws(count, generator(seed)), seed)
    return stack[0] if samples is None else stack
