"""Search hard for the yardstick's records, and write its files. No record is ever lowered."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
import pgsvd
import scipy.io
from joblib import Parallel, delayed
from pgsvd.designs.baselines import BASELINES

BOOK = Path(__file__).parents[1]
sys.path.insert(0, str(BOOK))
from record_rivals import dense, polished, seen_link  # noqa: E402

from yardstick import suite  # noqa: E402

SMALL_SEEDS, LARGE_SEEDS = 8, 2  # for each way to search
LARGE = 16  # antennas; beyond, each search and each rating takes seconds
FINALISTS = (
    2  # of the searches, and of all rivals, which are tested against the record
)
ASCENT_VECTORS = 256  # the most for the direct ascent
PAPER_VECTORS = 512  # the most in a group of PG-GSVD


def direct_ascent() -> Any:
    """Take the rival from the chapter that explains it."""
    cells = nbformat.read(BOOK / "comparing.ipynb", as_version=4).cells
    names = {"np": np, "pgsvd": pgsvd, "rayleigh": pgsvd.channels.rayleigh}
    for cell in cells:
        if (
            "def information" in cell.source
            or "def direct_ascent" in cell.source
        ):
            exec(cell.source, names)
    return names["direct_ascent"]


def rated(case: suite.Case, method: Any, seed: int = 0) -> pgsvd.Design | None:
    result = suite.judged(case, method, seed=seed)
    return None if result.failures else result.points.item()


def sending(d: Any) -> Any:
    """Return a method that sends the matrices of a design or of a case."""
    return lambda *task: (d.precoder, d.noise_covariance)


def best_baseline(case: suite.Case, *, noise: bool) -> pgsvd.Design | None:
    names = list(BASELINES)
    if case.link.shape[0] > LARGE:  # a quick rating picks the two that matter

        def quick(name: str) -> float:
            g = pgsvd.baseline_precoder(case.link, name, case.snr_db)
            task = case.link, g, case.constellation
            return pgsvd.secrecy_rate(*task, particles=16, trials=8, seed=1)

        has_null_space = case.link.decomposition.r > 0
        names = [
            name for name in names if name != "null-space" or has_null_space
        ]
        names = sorted(set(names) - {"zf"}, key=quick)[-2:]
    each = (
        rated(case, {"method": x, "artificial_noise": noise}) for x in names
    )
    return max(filter(None, each), key=lambda d: d.rate, default=None)


def best_of_the_paper(case: suite.Case, *, noise: bool) -> pgsvd.Design | None:
    """Return PG-GSVD at its best group size, which is chosen on another seed."""
    order = len(pgsvd.constellation_points(case.constellation))
    is_square = case.constellation not in ("bpsk", "8psk")
    ways, always = [], 4 if case.link.eve_is_known else None
    for size in {min(x, case.link.shape[0]) for x in (3, 4, 6, 8)}:
        if order**size <= PAPER_VECTORS:
            ways.append({"group_size": size, "mixing": "complex"})
        elif is_square and (
            order ** (size / 2) <= PAPER_VECTORS or size == always
        ):
            ways.append({"group_size": size, "mixing": "real"})
    paper = {"method": "pg-gsvd", "artificial_noise": noise}
    tried = filter(None, (rated(case, paper | way, 1) for way in ways))
    best = max(tried, key=lambda d: d.rate, default=None)
    return best and rated(case, sending(best))


def other_options(case: suite.Case, default: dict[str, Any]) -> Iterator[Any]:
    """Yield the default with each of its other options."""
    n_tx, n_bob, _ = case.link.shape
    ways = [{"group_size": size} for size in (2, 3, 4) if size < n_tx]
    ways += [{"mixing": "real"}, {"mixing": "complex", "group_size": 2}]
    if not case.link.eve_is_known:
        ways += [{"eve_bound": "log-det"}, {"artificial_noise": n_bob < n_tx}]
    for way in ways:
        yield default | way


def searches(
    case: suite.Case, default: dict[str, Any]
) -> Iterator[pgsvd.Design]:
    """Yield designs from many seeds and starts, also for a little less power."""
    link = seen_link(case)
    is_large = link.shape[0] > LARGE
    ways = [{"starts": 12}]
    if not is_large:
        ways += [
            {"mixing": "complex"},
            {"artificial_noise": "joint", "starts": 8},
        ]
    if (
        link.eve_is_known
        and link.shape[0] == 4
        and case.constellation != "64qam"
    ):
        mixing = "real" if case.constellation == "16qam" else "auto"
        ways += [{"method": "full", "mixing": mixing, "starts": 2}] * (
            case.constellation != "8psk"
        )
    for seed in range(1, 1 + (LARGE_SEEDS if is_large else SMALL_SEEDS)):
        for way in ways:
            # The joint climb has no random start, but another power takes it elsewhere.
            snr_db = case.snr_db - (0 if link.eve_is_known else 0.01 * seed)
            options = default | way | {"seed": seed, "progress": False}
            yield pgsvd.design(link, case.constellation, snr_db, **options)


def upper_bound(case: suite.Case) -> float:
    """Return the ceiling for an Eve whom the case allows, or for no Eve."""
    link = case.link
    eves = [0 * link.h_bob[:1]]
    if not link.eve.fades and not isinstance(link.eve, pgsvd.AnyEve):
        eves = link.eve_draws(1)
    task = case.constellation, case.snr_db
    return min(pgsvd.rate_ceiling(link.against(h), *task) for h in eves)


def challenged(case: suite.Case, methods: Iterable[Any]) -> dict[str, Any]:
    """Return the entries of a new record, if the best of some methods takes it."""
    tried = filter(None, (rated(case, method, 1) for method in methods))
    for best in sorted(tried, key=lambda d: -d.rate)[:FINALISTS]:
        d = rated(case, sending(best))
        if d and suite.takes_the_record(case, d):
            return {
                # The test has shown that it leads, even where the seed 0 is unkind to it.
                "record": max(d.rate, case.rates["record"]),
                "record_error": d.rate_error,
                "precoder": d.precoder,
                "noise_covariance": d.noise_covariance,
            }
    return {}


def improved(case: suite.Case) -> dict[str, Any]:
    """Return the rates of a case, and the matrices of its record."""
    warnings.simplefilter(
        "ignore"
    )  # a method that does not suit a case is left out
    link = case.link
    noise = not link.eve_is_known and link.shape[1] < link.shape[0]
    default = {} if link.eve_is_known else {"artificial_noise": "joint"}
    columns = {
        "paper": rated(case, {"method": "pg-gsvd", "artificial_noise": noise}),
        "paper_best": best_of_the_paper(case, noise=noise),
        "baseline": best_baseline(case, noise=noise),
        "default": rated(case, default),
    }
    best = sorted(searches(case, default), key=lambda d: d.rate)[-FINALISTS:]
    methods = list(map(sending, best))
    vectors = (
        len(pgsvd.constellation_points(case.constellation)) ** link.shape[0]
    )
    if vectors <= ASCENT_VECTORS and (link.eve_is_known or link.eve.fades):
        values, axes = np.linalg.eigh(best[-1].noise_covariance)
        root = axes * np.sqrt(np.maximum(values, 1e-3 * best[-1].power))
        starts = [np.hstack([best[-1].precoder, root]), None, None]
        ascent = partial(direct_ascent(), draws=400, steps=80)
        methods += [
            partial(ascent, seed=i, start=x) for i, x in enumerate(starts, 1)
        ]
    if vectors <= ASCENT_VECTORS and isinstance(link.eve, pgsvd.SeveralEves):
        methods.append(partial(polished, initial=case))
    methods += [sending(d) for d in columns.values() if d]
    record = challenged(
        case, [*methods, *other_options(case, default), *dense(case)]
    )
    rates = {name: d.rate if d else 0.0 for name, d in columns.items()}
    rates["paper_best"] = max(rates["paper"], rates["paper_best"])
    return rates | {"bound": upper_bound(case)} | record


def with_sent(
    entry: dict[str, Any], case: suite.Case, path: Path
) -> dict[str, Any]:
    """Return a case's entry, with the design in a file as its record if that takes it."""
    if not (record := challenged(case, [sending(pgsvd.load_design(path))])):
        raise SystemExit(
            f"{path} breaks a rule of the suite, or sets no record."
        )
    return entry | record


def main(sent: list[str]) -> None:
    """Search on all cases, or only rate the designs in the files that were `sent`."""
    cases = suite.load()
    by_name = {entry["name"]: entry for entry in suite.stored()}
    for path in map(Path, sent):
        by_name[path.stem] = with_sent(
            by_name[path.stem], cases[path.stem], path
        )
    if not sent:
        names = list(reversed(cases))  # the slowest first
        workers = Parallel(n_jobs=-1, verbose=10, batch_size=1)
        found = workers(delayed(improved)(cases[name]) for name in names)
        for name, new in zip(names, found, strict=True):
            by_name[name] |= new
    write(list(by_name.values()))


def write(entries: list[dict[str, Any]]) -> None:
    struct = np.array(
        [tuple(entry.values()) for entry in entries],
        [(name, object) for name in entries[0]],
    )
    scipy.io.savemat(
        suite.FILE, {"version": 1.0, "cases": struct}, do_compression=True
    )
    matrices = ["h_bob", "h_eve", "precoder", "noise_covariance"]
    table = pd.DataFrame(entries).drop(columns=matrices)
    table.round(5).to_csv(suite.FILE.with_name("table.csv"), index=False)


if __name__ == "__main__":
    main(sys.argv[1:])
