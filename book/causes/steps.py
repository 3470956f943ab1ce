"""From the paper's PG-GSVD to this book's default, one change at a time.

Run this file to write `rates.csv` beside it. See choosing.html#what-the-default-adds.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pgsvd
from joblib import Parallel, delayed
from pgsvd import channels
from scipy.linalg import eigh

FILE = Path(__file__).with_name("rates.csv")
STEPS = [
    "pairs",
    "group size",
    "real mixing",
    "basis",
    "bit loading",
    "AN design",
]
KEYS = ["CSI", "channel", "snr_db", "link"]
# Square arrays, one antenna at Bob, an Eve with more antennas than Alice, and the paper's ratios.
SHAPES = [(4, 4, 4), (4, 1, 2), (4, 2, 6), (8, 6, 6), (8, 4, 2), (16, 12, 12)]
# The symbols in a group of 256 vectors. Real mixing allows twice as many.
GROUP_SIZES = {"qpsk": 4, "16qam": 2}
LINKS = list(product(SHAPES, GROUP_SIZES))


def draw(csi: str, channel: str, number: int) -> pgsvd.Wiretap:
    """Return a link. With statistical CSI, Alice knows only Eve's correlations."""
    (n_tx, n_bob, n_eve), _ = LINKS[number]
    rng = np.random.Generator(np.random.PCG64(number))
    if channel == "Rayleigh":
        h_bob = channels.rayleigh(n_bob, n_tx, seed=rng)
        h_eve = channels.rayleigh(n_eve, n_tx, seed=rng)
        correlations = np.eye(n_tx), np.eye(n_eve)
    else:
        h_bob = channels.scm(n_bob, n_tx, seed=rng)
        samples = channels.scm(n_eve, n_tx, samples=200, seed=rng)
        h_eve, correlations = (
            samples[0],
            channels.estimate_correlations(samples),
        )
    is_known = csi == "instantaneous"
    return pgsvd.Wiretap(
        h_bob, h_eve if is_known else pgsvd.KroneckerEve(*correlations)
    )


def against_mean_gram(link: pgsvd.Wiretap, noise: np.ndarray) -> pgsvd.Wiretap:
    """Return the link with a known Eve who has the true one's mean Gram matrix under the AN."""
    if link.eve_is_known:
        return link
    h = link.eve_draws(1000, seed=1)
    covariances = np.eye(h.shape[1]) + h @ noise @ h.conj().mT
    values, vectors = eigh(
        np.mean(h.conj().mT @ np.linalg.solve(covariances, h), 0)
    )
    return link.against((vectors * np.sqrt(np.maximum(values, 0))).conj().T)


def on_regularized_basis(
    link: pgsvd.Wiretap, ridge: float, **options
) -> np.ndarray:
    """Run PG-GSVD on the generalized eigenvectors of (W_b, W_e + λI), for λ = `ridge`."""
    both = link.h_bob, link.h_eve
    w_bob, w_eve = (h.conj().T @ h for h in both)
    basis = eigh(w_bob, w_eve + ridge * np.eye(len(w_eve)))[1]
    basis /= np.linalg.norm(basis, axis=0)
    parallel = (np.diag(np.linalg.norm(h @ basis, axis=0)) for h in both)
    return basis @ pgsvd.design(pgsvd.Wiretap(*parallel), **options).precoder


def rates(csi: str, channel: str, snr_db: float, number: int) -> list[float]:
    """Return the rate after each of the STEPS, all by `secrecy_rate`."""
    link, name = draw(csi, channel, number), LINKS[number][1]
    size = GROUP_SIZES[name]
    has_noise = not link.eve_is_known and link.shape[1] < link.shape[0]

    # PG-GSVD keeps the best of its settings so far.
    found, tried = [], {}
    for way in [(2, "complex"), (size, "complex"), (2 * size, "real")]:
        if way not in tried:
            options = {
                "method": "pg-gsvd",
                "group_size": way[0],
                "mixing": way[1],
            }
            d = pgsvd.design(
                link, name, snr_db, artificial_noise=has_noise, **options
            )
            tried[way] = pgsvd.secrecy_rate(link, d), d, options
        rate, best, options = max(tried.values(), key=lambda x: x[0])
        found.append(rate)

    # The next two steps keep its AN, and design the signal anew.
    noise = best.noise_covariance
    known = against_mean_gram(link, noise)
    task = {"constellation": name, "power": best.power - best.noise_power}
    loaded = pgsvd.design(known, group_size=2 * size, **task)
    ridge = loaded.regularization or 1 / task["power"]
    for g in (
        on_regularized_basis(known, ridge, **task, **options),
        loaded.precoder,
    ):
        found.append(pgsvd.secrecy_rate(link, g, name, noise_covariance=noise))

    if link.eve_is_known:
        return [*found, found[-1]]
    joint = pgsvd.design(
        link, name, snr_db, group_size=2 * size, artificial_noise="joint"
    )
    return [*found, pgsvd.secrecy_rate(link, joint)]


if __name__ == "__main__":
    cases = pd.MultiIndex.from_product(
        [
            ["instantaneous", "statistical"],
            ["Rayleigh", "sparse"],
            [-10, 20],
            range(len(LINKS)),
        ],
        names=KEYS,
    )
    rows = Parallel(n_jobs=-1, verbose=5)(
        delayed(rates)(*case) for case in cases
    )
    pd.DataFrame(rows, cases, STEPS, dtype=float).round(4).to_csv(
        FILE, lineterminator="\n"
    )
