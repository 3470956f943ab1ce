"""The yardstick of the pgsvd book. Keep this file beside `suite.mat`."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pgsvd
import scipy.io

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
    """Run a method of `pgsvd.compare` on one case, under the suite's judge."""
    if isinstance(case, str):
        (case,) = chosen(case)
    task = case.link, case.constellation, case.snr_db
    options = {"progress": False} | options
    return pgsvd.compare(*task, methods={"yours": method}, **options)


def score(method: Any, only: Any = None, **options: Any) -> pd.DataFrame:
    """Return a method's rate on each case, and its share of the record.

    `method` is anything that `pgsvd.compare` takes as one, and `options` go there too.
    `only` is a list of names, or a function that says of a `Case` whether to run it.
    """
    rows = {}
    for case in chosen(only):
        result = judged(case, method, **options)
        d, note = result.points.item(), ""
        if result.failures:
            note = d.error
        elif d.precoder.shape[1] > case.link.shape[0]:
            note = "It sends more symbols than Alice has antennas."
        rate, upper, error = (0, 0, 0) if note else (d.rate, d.upper, d.error)
        record = case.rates["record"]
        luck = 4 * np.hypot(error, case.rates["record_error"])
        if rate > record + luck:
            note = "A new record."
        rows[case.name] = [rate, upper, error, record, rate / record, note]
    columns = ["rate", "upper", "error", "record", "share", "note"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
