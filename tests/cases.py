"""Seeded links of mixed shapes. `data/rates-0.2.0.json` holds what release 0.2.0 got on each."""

import os

import numpy as np

import pgsvd
from pgsvd.channels import laplacian_correlation, rayleigh, scm

from .reference import gaussian

NAMES = ["qpsk", "16qam", "bpsk", "64qam", "8psk", "qpsk", "4pam", "16qam", "256qam", "32qam"]
FEW_LINKS = 4
ALL_LINKS = os.environ.get("PGSVD_ALL_LINKS") == "1"
# Even without a dashboard, a Dask cluster opens its port, and warns if another test holds it.
FREE_PORT = "127.0.0.1:0"


def seeds(count):
    """Return the seeds of a test over `count` links: the first few, or all if PGSVD_ALL_LINKS=1.

    The few keep `make test` quick, and `.ci/run` asks for all.
    """
    if ALL_LINKS:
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


def own_points(rng, family):
    """Return a constellation that has no name, as broadcast standards and shaping give them."""
    qpsk, ring = np.array([1, 1j, -1, -1j]) * (1 + 1j), np.exp(2j * np.pi * np.arange(4) / 4)
    if family == "clustered":
        centres = [qpsk, np.array([1, -1]), np.exp(2j * np.pi * np.arange(3) / 3)][rng.integers(3)]
        around = qpsk if rng.random() < 0.5 else gaussian(rng, 2)
        points = np.add.outer(centres, 10 ** rng.uniform(-4, -1) * around)
    elif family == "layered":
        points = np.add.outer(qpsk, rng.uniform(0.1, 0.7) * [qpsk, ring][rng.integers(2)])
    elif family == "uneven":
        points = gaussian(rng, rng.choice([3, 4, 6, 8, 16]))
    elif family == "real":
        points = rng.standard_normal(rng.choice([3, 4, 8])) ** rng.choice([1, 3])
    else:
        distinct = [qpsk, np.array([-1, 0, 1]), np.r_[ring, 3 * qpsk]][rng.integers(3)]
        points = np.r_[distinct, rng.choice(distinct, rng.choice([1, 4, 8]))]
    return points.ravel() - points.mean()


def own_points_case(seed):
    """Return a link with a known Eve, points of a user's own, and an SNR."""
    rng = np.random.default_rng([seed, 20])
    points = own_points(rng, ("clustered", "layered", "uneven", "real", "repeated")[seed % 5])
    n_tx = int(rng.choice([2, 3, 4, 4, 6, 8]))
    # With more antennas at Bob, some baselines would send more symbols than a design may.
    n_bob, n_eve = int(rng.integers(1, n_tx + 1)), int(rng.integers(1, n_tx + 2))
    eve = rng.choice([0.3, 1]) * rayleigh(n_eve, n_tx, seed=rng)
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=rng), eve), points, rng.uniform(-10, 30)


def weak_bob_case(seed):
    """Return a small link whose fading Eve has about Bob's best gain on average, and an SNR."""
    rng = np.random.default_rng([seed, 21])
    n_tx, n_bob, n_eve = (int(n) for n in rng.integers(1, [4, 3, 3]))
    bob = rayleigh(n_bob, n_tx, seed=rng)
    gain = np.linalg.norm(bob, 2) ** 2 * rng.uniform(1, 1.3) / n_eve
    eve = pgsvd.KroneckerEve(gain * np.eye(n_tx), np.eye(n_eve))
    return pgsvd.Wiretap(bob, eve), ("bpsk", "qpsk")[seed % 3 // 2], rng.uniform(5, 20)
