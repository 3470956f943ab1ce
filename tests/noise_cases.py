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

    def draw():
        return loudness * channel(rng, n_eve, n_tx, paths)

    places = np.arange(n_tx)
    correlation = loudness**2 * rng.choice([0, 0.5, 0.9]) ** abs(places[:, None] - places)
    eve = {
        "known": draw,
        "kronecker": lambda: pgsvd.KroneckerEve(correlation, np.eye(n_eve)),
        "rician": lambda: pgsvd.KroneckerEve(0.1 * correlation, np.eye(n_eve), draw()),
        "sampled": lambda: pgsvd.SampledEve([draw() for _ in range(rng.choice([30, 600]))]),
        "several": lambda: pgsvd.SeveralEves([draw() for _ in range(rng.choice([2, 3, 6, 20]))]),
        "ball": lambda: pgsvd.BoundedEve(draw(), loudness * rng.choice([0.05, 0.3, 1])),
        "any": lambda: pgsvd.AnyEve(n_eve),
    }[kind]()
    link = pgsvd.Wiretap(bob, eve)
    power = link.power(rng.uniform(-10, 40))
    each = power / n_tx * rng.uniform(0.5, 2, n_tx) if rng.random() < 0.2 else None
    method = "stacked" if rng.random() < 0.2 else "regularized"
    return Case(link, kind, NAMES[seed % len(NAMES)], power, each, method)
