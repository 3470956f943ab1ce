"""The yardstick of the pgsvd book. Keep this file beside `suite.mat`."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pgsvd
import scipy.io
import scipy.stats

FILE = Path(__file__).with_name("suite.mat")
RATES = (
    "paper",
    "paper_best",
    "baseline",
    "default",
    "record",
    "record_error",
    "bound",
)
# The test for a record: its seeds, its level, and the least lead as a share of the rate.
SEEDS, LEVEL, LEAST_LEAD = 8, 0.001, 0.001


class Case(NamedTuple):
    """A task, the rates that are known for it, and what reaches the best of them."""

    name: str
    link: pgsvd.Wiretap
    constellation: str
    snr_db: float
    rates: dict[str, float]
    precoder: np.ndarray
    noise_covariance: np.ndarray


def _eve(kind: str, h: np.ndarray, size: float) -> Any:
    """Make Eve from her (count, rows, N_t) matrices, and her radius or antennas."""
    return {
        "known": lambda: h[0],
        "fading": lambda: pgsvd.KroneckerEve(h[0], np.eye(int(size))),
        "sampled": lambda: pgsvd.SampledEve(h),
        "several": lambda: pgsvd.SeveralEves(h),
        "bounded": lambda: pgsvd.BoundedEve(h[0], size),
        "any": lambda: pgsvd.AnyEve(int(size)),
    }[kind]()


def stored() -> list[dict[str, Any]]:
    """Return the cases as the file holds them, with MATLAB's wrapping taken off."""
    entries = scipy.io.loadmat(FILE, spmatrix=False)["cases"].ravel()
    matrices = ("h_bob", "h_eve", "precoder", "noise_covariance")
    return [
        {
            name: entry[name] if name in matrices else entry[name].item()
            for name in entry.dtype.names
        }
        for entry in entries
    ]


def load() -> dict[str, Case]:
    """Return the cases by their names."""
    cases = {}
    for entry in stored():
        # MATLAB has the matrices of Eve on the last axis.
        h_eve = np.moveaxis(np.atleast_3d(entry["h_eve"]), -1, 0)
        eve = _eve(entry["eve"], h_eve, entry["eve_size"])
        cases[entry["name"]] = Case(
            entry["name"],
            pgsvd.Wiretap(entry["h_bob"], eve),
            entry["constellation"],
            entry["snr_db"],
            {name: entry[name] for name in RATES if name in entry},
            entry["precoder"],
            entry["noise_covariance"],
        )
    return cases


def link_of_the_judge(case: Case) -> pgsvd.Wiretap:
    """Return a case's link, less the samples of Eve that a method may see."""
    eve = case.link.eve
    if not isinstance(eve, pgsvd.SampledEve):
        return case.link
    return case.link.against(
        pgsvd.SampledEve(eve.samples[len(eve.samples) // 2 :])
    )


def chosen(only: Any) -> list[Case]:
    """Return all cases, those with the given names, or those that a function accepts."""
    cases = load()
    if callable(only):
        only = [name for name, case in cases.items() if only(case)]
    if isinstance(only, str):
        only = [only]
    names = list(cases if only is None else only)
    if not names or not set(names) <= set(cases):
        raise ValueError(
            f"The chosen cases are {names}. Choose some of {', '.join(cases)}, by "
            "name or by a function such as lambda case: case.link.shape == (4, 3, 2)."
        )
    return [cases[name] for name in names]


def judged(case: Case | str, method: Any, **options: Any) -> pgsvd.Sweep:
    """Run a method of `pgsvd.compare` on one case, under the suite's common evaluation."""
    if isinstance(case, str):
        (case,) = chosen(case)
    task = case.link, case.constellation, case.snr_db
    options = {"progress": False} | options
    return pgsvd.compare(*task, methods={"yours": method}, **options)


def _in_standard_order(precoder: np.ndarray, constellation: str) -> np.ndarray:
    """Undo any relabelling: an order of the symbols, or a symmetry of their constellation."""
    step = 2 * np.pi / {"bpsk": 2, "8psk": 8}.get(constellation, 4)
    precoder = precoder[:, precoder.any(axis=0)] if precoder.any() else precoder
    keys = np.exp(1j * np.arange(1, len(precoder) + 1) ** 2) @ precoder
    rotated = precoder * np.exp(-1j * step * np.floor(np.angle(keys) / step))
    return rotated[:, np.argsort(-abs(keys))]


def takes_the_record(
    case: Case, d: pgsvd.Design, particles: int | None = None
) -> bool:
    """Say whether a design beats the record's precoder, in a paired t-test on fresh seeds.

    The seeds follow from the design's matrices, so no search can have seen them.
    """
    if d.precoder.shape[1] > case.link.shape[0]:
        return False
    if d.rate < case.rates["record"] - 4 * np.hypot(
        d.error, case.rates["record_error"]
    ):
        return False
    link = link_of_the_judge(case)
    first = int(hashlib.sha256(d.precoder.tobytes()).hexdigest()[:8], 16)

    def rate(sent: Case | pgsvd.Design, seed: int) -> float:
        return pgsvd.secrecy_rate(
            link,
            _in_standard_order(sent.precoder, case.constellation),
            case.constellation,
            noise_covariance=sent.noise_covariance,
            seed=seed,
            particles=particles,
            progress=False,
        )

    leads, least = [], LEAST_LEAD * case.rates["record"]
    for seed in range(first, first + SEEDS):
        leads.append(rate(d, seed) - rate(case, seed))
        if len(leads) > 1 and np.mean(leads) <= least:
            return False
    error = np.std(leads, ddof=1) / np.sqrt(SEEDS)
    return bool(np.mean(leads) > scipy.stats.t.isf(LEVEL, SEEDS - 1) * error)


def score(
    method: Any,
    only: Any = None,
    *,
    particles: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return a method's rate on each case, and its share of the record.

    `method` is anything that `pgsvd.compare` takes as one, and `options` go there too.
    `only` is a list of names, or a function that says of a `Case` whether to run it.
    More `particles` narrow the interval of a dense precoder, as in `pgsvd.secrecy_rate`.
    """
    rows = {}
    for case in chosen(only):
        result = judged(case, method, **options)
        d, note = result.points.item(), ""
        if result.failures:
            note = re.sub(r"^ValueError: The method '.*?' ", "It ", d.error)
        elif d.precoder.shape[1] > case.link.shape[0]:
            note = "It sends more symbols than Alice has antennas."
        elif particles:
            rate = pgsvd.secrecy_rate(
                link_of_the_judge(case), d, particles=particles
            )
            ends = {"rate": float(rate), "rate_gap": rate.upper - rate}
            d = replace(d, rate_error=rate.error, **ends)
        rate, upper, error = (0, 0, 0) if note else (d.rate, d.upper, d.error)
        if not note and takes_the_record(case, d, particles):
            note = "A new record."
        record = case.rates["record"]
        rows[case.name] = [rate, upper, error, record, rate / record, note]
    columns = ["rate", "upper", "error", "record", "share", "note"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
