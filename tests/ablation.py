"""Leave out each part of the search in turn, and write what that costs into the book.

`make ablation` runs this. book/contributing.md holds the table, and says when a part must go.
"""

import re
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

import pgsvd
from pgsvd.designs import default, joint, precoding, request
from pgsvd.kernel import superposition
from pgsvd.search import loading

from .cases import known_case, own_points_case, weak_bob_case
from .noise_cases import large_case, noise_case

PAGE = Path(__file__).parents[1] / "book" / "contributing.md"
HEADER = "| Without | Mean rate | Worst rate | Time |\n|---|---|---|---|\n"
LEAST_RATE = 0.05  # bit/s/Hz; a share of less says little


def links():
    """Return 100 designs to try, each as a call, and whether it needs the joint climb."""
    cases = [*map(noise_case, range(50)), *map(large_case, range(8)), noise_case(183)]
    noises = ["joint" if i % 3 or case.kind == "any" else False for i, case in enumerate(cases)]
    calls = [partial(case.design, noise) for case, noise in zip(cases, noises, strict=True)]
    calls += [partial(pgsvd.design, *weak_bob_case(seed)) for seed in range(6)]
    known = [*map(known_case, range(20)), *map(own_points_case, range(15))]
    return [(call, True) for call in calls] + [(partial(pgsvd.design, *c), False) for c in known]


def without_search(kind):
    searches = precoding._searches

    def others(asked):
        return [way for way in searches(asked) if not isinstance(way, kind)] or searches(asked)

    return patch.object(precoding, "_searches", others)


def without_start(place):
    """The initial points are the one of high power, and the one of low power."""
    starts = joint.JointSearch._initial_points
    return patch.object(
        joint.JointSearch, "_initial_points", lambda search: [starts(search)[1 - place]]
    )


JOINT_PARTS = {
    "the power allocation under statistical CSI": lambda: patch.object(
        joint, "DeterministicEquivalent", type(None)
    ),
    "the one beam under statistical CSI": lambda: without_search(precoding.OneBeamSearch),
    "the high-power initial point": lambda: without_start(0),
    "the low-power initial point": lambda: without_start(1),
    "the initial points that leave room for AN": lambda: patch.object(
        joint, "points_leaving_room", lambda problem, antennas: []
    ),
    "bit loading again": lambda: patch.object(joint.JointSearch, "_loaded", lambda _, point: point),
    "groups for Bob alone": lambda: patch.object(joint, "_suffices", lambda *_: True),
    "further rounds of the last stages": lambda: patch.object(joint, "MOST_ROUNDS", 1),
}
PARTS = JOINT_PARTS | {
    "the coarser scales of the points": lambda: patch.object(
        superposition, "_scales", lambda values: [values]
    ),
    "the second pairing": lambda: patch.object(loading, "FEW_GROUPS", 0),
    "three of the four initial rotations": lambda: patch.object(
        request, "ANGLES", default.ANGLES[:1]
    ),
    "the larger groups at the end": lambda: patch.object(default, "LAST_WORK", 0),
}


def measured(call, needs_joint_climb):
    """Return the rate and the seconds of one design: whole, and then without each part."""
    call()  # builds the tables of stacks, which would burden the first time alone
    rows = []
    for name in [None, *PARTS]:
        if name in JOINT_PARTS and not needs_joint_climb:
            rows.append(rows[0])
            continue
        changes_tables = name is not None and "scales" in name
        with PARTS[name]() if name else patch.dict({}):
            if changes_tables:
                superposition._superposition.cache_clear()
                call()
            start = time.process_time()
            rows.append((call().rate, time.process_time() - start))
        if changes_tables:
            superposition._superposition.cache_clear()
            call()
    return rows


def main():
    results = np.array(Parallel(n_jobs=-1)(delayed(measured)(*link) for link in links()))
    rates, seconds = results[results[:, 0, 0] > LEAST_RATE, :, 0], results[..., 1].sum(axis=0)
    table = HEADER
    for column, name in enumerate(PARTS, start=1):
        change = rates[:, column] / rates[:, 0] - 1
        row = (
            f"{change.mean():+.2%} | {change.min():+.1%} | {seconds[column] / seconds[0] - 1:+.0%}"
        )
        table += f"| {name} | {row.replace('-', '−')} |\n"
    print(table)
    text = re.sub(re.escape(HEADER) + r"(\|.*\n)*", table, PAGE.read_text("utf-8"))
    PAGE.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
