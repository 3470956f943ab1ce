"""Seeded links with every kind of Eve, on which artificial noise has to prove itself."""

from dataclasses import dataclass

import numpy as np

import pgsvd
from pgsvd.channels import rayleigh, steering

KINDS = ("known", "kronecker", "several", "ball", "rician", "sampled", "several", "any")
NAMES = ("qpsk", "16qam", "bpsk", "16qam", "8psk", "64qam", "qpsk", "4pam", "32qam")


@dataclass
class Case:
    link: pgsvd.Wiretap
    kind: str
    name: str
    power: float
    antenna_power: np.ndarray | None
    method: str

    @property
    def has_null_space(self):
        return np.linalg.matrix_rank(self.link.h_bob, rtol=1e-10) < self.link.shape[0]

    def design(self, noise, link=None, **changes):
        options = {"power": self.power, "antenna_power": self.antenna_power, "method": self.method}
        return pgsvd.design(
            link or self.link, self.name, artificial_noise=noise, **options | changes
        )


def channel(rng, rows, n_tx, paths):
    """Rayleigh fading if `paths` is 0, a line of sight if it is 1, and otherwise so many paths."""
    if not paths:
        return rayleigh(rows, n_tx, seed=rng)
    gains = 2.0 ** -np.arange(paths) * np.exp(2j * np.pi * rng.random(paths))
    angles = rng.uniform(-80, 80, (paths, 2))
    rays = [steering(rows, there) @ steering(n_tx, here).T for there, here in angles]
    return np.tensordot(gains / np.linalg.norm(gains), rays, 1)


def eve_of(kind, rng, shape, paths, loudness, counts):
    """Draw an Eve of that (N_e, N_t) shape. If there are several, `counts()` says how many."""
    n_eve, n_tx = shape

    def draw():
        return loudness * channel(rng, n_eve, n_tx, paths)

    places = np.arange(n_tx)
    correlation = loudness**2 * rng.choice([0, 0.5, 0.9]) ** abs(places[:, None] - places)
    return {
        "known": draw,
        "kronecker": lambda: pgsvd.KroneckerEve(correlation, np.eye(n_eve)),
        "rician": lambda: pgsvd.KroneckerEve(0.1 * correlation, np.eye(n_eve), draw()),
        "sampled": lambda: pgsvd.SampledEve([draw() for _ in range(rng.choice([30, 600]))]),
        "several": lambda: pgsvd.SeveralEves([draw() for _ in range(counts())]),
        "ball": lambda: pgsvd.BoundedEve(draw(), loudness * rng.choice([0.05, 0.3, 1])),
        "any": lambda: pgsvd.AnyEve(n_eve),
    }[kind]()


def noise_case(seed):
    """Eves up to 30 times as loud as Bob, square and wide arrays, and −10 to 40 dB."""
    rng = np.random.default_rng([seed, 25])
    kind, n_tx = KINDS[seed % len(KINDS)], int(rng.choice([2, 3, 4, 4, 6, 8, 8, 12, 16]))
    n_bob = n_tx if rng.random() < 0.25 else int(rng.integers(1, n_tx + 1))
    n_eve = int(rng.integers(1, max(n_tx // 2, 1) + 1) if rng.random() < 0.8 else n_tx)
    paths, loudness = int(rng.choice([0, 0, 0, 1, 3])), rng.choice([0.3, 1, 1, 3, 10, 30])
    if kind == "any":
        n_bob, paths = max(n_bob, 2), 3 * bool(paths)
        n_eve = min(n_eve, min(n_bob, paths or n_bob) - 1)
    bob = channel(rng, n_bob, n_tx, paths)

    eve = eve_of(kind, rng, (n_eve, n_tx), paths, loudness, lambda: rng.choice([2, 3, 6, 20]))
    link = pgsvd.Wiretap(bob, eve)
    power = link.power(rng.uniform(-10, 40))
    each = power / n_tx * rng.uniform(0.5, 2, n_tx) if rng.random() < 0.2 else None
    method = "stacked" if rng.random() < 0.2 else "regularized"
    return Case(link, kind, NAMES[seed % len(NAMES)], power, each, method)


def large_case(seed):
    """25 to 160 antennas. Every other Eve is loud, and has nearly as many antennas as Alice."""
    rng = np.random.default_rng([seed, 32])
    kind = ("several", "kronecker", "ball", "known", "several", "rician", "any")[seed % 7]
    n_tx = (25, 25, 26, 28, 32, 32, 25, 40, 48, 64, 27, 30, 36, 96, 25, 33, 129, 26, 44, 160)[
        seed % 20
    ]
    n_bob = int(rng.choice([1, 2, 4, 8, min(n_tx // 2, 16), min(n_tx, 32)]))
    is_loud = seed % 2 == seed // 20 % 2 and (n_tx <= 48 or kind not in ("kronecker", "rician"))
    n_eve = n_tx - int(rng.integers(1, 4)) if is_loud else int(rng.integers(1, 9))
    paths, loudness = (0, 3) if is_loud else (int(rng.choice([0, 0, 3])), rng.choice([1, 3, 10]))
    if kind == "any":
        n_bob, paths = max(n_bob, 4), 0
        n_eve = min(n_eve, n_bob - 1)
    bob = channel(rng, n_bob, n_tx, paths)

    eve = eve_of(kind, rng, (n_eve, n_tx), paths, loudness, lambda: 8 if n_tx <= 32 else 3)
    link = pgsvd.Wiretap(bob, eve)
    power = link.power(rng.uniform(0, 35))
    each = power / n_tx * rng.uniform(0.5, 2, n_tx) if rng.random() < 0.15 else None
    method = "stacked" if rng.random() < 0.3 else "regularized"
    return Case(
        link,
        kind,
        ("qpsk", "16qam", "qpsk", "bpsk", "16qam", "8psk")[seed % 6],
        power,
        each,
        method,
    )


def correlation(rng, size):
    """Return the identity, an exponential correlation, or one of lower rank, at unit mean gain."""
    shape = rng.choice(["white", "exponential", "exponential", "singular"])
    if shape == "singular":
        factor = rayleigh(size, int(rng.integers(1, size // 2 + 2)), seed=rng)
        return size * factor @ factor.conj().T / np.linalg.norm(factor) ** 2
    lags = np.subtract.outer(range(size), range(size))
    strength = 0 if shape == "white" else rng.choice([0.5, 0.7, 0.9, 0.99])
    return strength ** abs(lags) * np.exp(2j * np.pi * rng.random() * lags)


def statistical_case(seed):
    """A KroneckerEve on 2 to 128 antennas, at −30 to 100 dB, and the AN that is allowed.

    She may have a mean, singular correlations, and more antennas than Alice. On every fifth link
    all power gains are 1e-14, as in physical units.
    """
    rng = np.random.default_rng([seed, 41])
    n_tx = (2, 3, 4, 4, 6, 8, 8, 12, 16, 24, 32)[seed % 11]
    n_tx = {14: 48, 29: 64, 44: 96, 59: 128}.get(seed % 75, n_tx)
    n_bob = n_tx if rng.random() < 0.2 else int(rng.integers(1, n_tx + 1))
    n_eve = int(
        rng.integers(1, n_tx // 2 + 1) if rng.random() < 0.7 else rng.integers(n_tx, n_tx + 4)
    )
    path_gain = 1e-7 if seed % 5 == 0 else 1
    bob = path_gain * channel(rng, n_bob, n_tx, int(rng.choice([0, 0, 0, 1, 3])))

    strength = path_gain * rng.choice([0.3, 1, 1, 3, 10])
    scattered = rng.choice([1, 1, 1, 0.5, 0.1, 1e-3])
    mean = strength * np.sqrt(1 - scattered) * channel(rng, n_eve, n_tx, int(rng.choice([0, 1, 3])))
    transmit = scattered * strength**2 * correlation(rng, n_tx)
    eve = pgsvd.KroneckerEve(transmit, correlation(rng, n_eve), mean if scattered < 1 else None)
    link = pgsvd.Wiretap(bob, eve)

    snr_db = rng.uniform(-10, 35) if rng.random() < 0.7 else rng.choice([-30, -20, 50, 70, 100])
    power = link.power(snr_db) / path_gain**2
    each = power / n_tx * rng.uniform(0.5, 2, n_tx) if rng.random() < 0.2 else None
    method = "stacked" if rng.random() < 0.2 else "regularized"
    case = Case(link, "kronecker", NAMES[seed % len(NAMES)], power, each, method)
    noise = (False, True, "joint", "joint")[rng.integers(4)]
    return case, "joint" if noise and not case.has_null_space else noise
