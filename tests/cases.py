"""Seeded links of mixed shapes. `data/rates-0.2.0.json` holds what release 0.2.0 got on each."""

import os

import numpy as np

import pgsvd
from pgsvd.channels import laplacian_correlation, rayleigh, scm

NAMES = ["qpsk", "16qam", "bpsk", "64qam", "8psk", "qpsk", "4pam", "16qam", "256qam", "32qam"]
FEW_LINKS = 10  # enough for `known_case` to meet each of the NAMES


def seeds(count):
    """Return the seeds of a test over `count` links: the first few, or all if PGSVD_ALL_LINKS=1.

    The few keep `make test` quick, and `.ci/run` asks for all.
    """
    if os.environ.get("PGSVD_ALL_LINKS") == "1":
        return range(count)
    return range(min(count, FEW_LINKS))


def known_case(seed):
    """Return a link with a known Eve, a constellation and an SNR."""
    rng = np.random.default_rng([seed, 18])
    n_tx = int(rng.choice([2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48]))
    n_bob, n_eve = (int(n) for n in rng.integers(1, n_tx + 2, size=2))
    eve = rng.choice([0.3, 1]) * rayleigh(n_eve, n_tx, seed=rng)
    link = pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=rng), eve)
    return link, NAMES[seed % len(NAMES)], rng.uniform(-15, 35)


def fading_case(seed):
    """Return the same with a fading Eve, and whether to send artificial noise."""
    rng = np.random.default_rng([seed, 19])
    n_tx = int(rng.choice([3, 4, 6, 8, 12, 16, 32]))
    n_bob, n_eve = int(rng.integers(1, n_tx + 1)), int(rng.integers(1, n_tx + 2))
    bob, places = rayleigh(n_bob, n_tx, seed=rng), np.arange(n_tx)
    if seed % 5 == 0:
        bob = scm(n_bob, n_tx, seed=rng)
        eve = pgsvd.SampledEve(scm(n_eve, n_tx, samples=200, seed=rng))
    elif seed % 5 == 1:
        eve = pgsvd.KroneckerEve(laplacian_correlation(n_tx), laplacian_correlation(n_eve))
    elif seed % 5 == 2:
        estimate = rayleigh(n_eve, n_tx, seed=rng)
        eve = pgsvd.KroneckerEve(0.05 * np.eye(n_tx), np.eye(n_eve), mean=estimate)
    else:
        transmit = rng.choice([0, 0.5, 0.9]) ** abs(places[:, None] - places)
        eve = pgsvd.KroneckerEve(transmit, np.eye(n_eve))
    name, noise = NAMES[seed // 5 % 5], n_bob < n_tx and seed % 3 == 0
    return pgsvd.Wiretap(bob, eve), name, rng.uniform(-10, 25), noise
