"""Every call in the map of the paper runs, and runs what its row names."""

import re
from unittest import mock

import numpy as np
import pytest

import pgsvd
from pgsvd.designs import paper

from .notebook_tools import ROOT

PAGE = (ROOT / "book/paper-map.md").read_text("utf-8")
ROWS = {
    name: (call, test)
    for name, call, test in re.findall(r"^\| (.+?) \| .*<br>`(.+)`<br>`(.+)` \|$", PAGE, re.M)
}
PG_GSVD = {"method": "pg-gsvd", "group_size": 2, "eve_bound": "mean-gram", "alternates": False}
ALGORITHM_1 = PG_GSVD | {"alternates": True}
ALGORITHM_2 = ALGORITHM_1 | {"eve_bound": "jensen"}
DESIGNS = {
    "Theorem 1": {"method": "gsvd", "group_size": 1, "rate": pytest.approx(4, abs=0.01)},
    "Theorem 2": PG_GSVD | {"rate": pytest.approx(8, abs=0.01)},
    "Theorem 4": PG_GSVD | {"eve_bound": "jensen", "rate": pytest.approx(8, abs=0.01)},
    "Algorithm 1": ALGORITHM_1,
    "Algorithm 2": ALGORITHM_2,
    "Example 1": PG_GSVD,
    "Figure 1": {"method": "full", "group_size": 4},
    "Figure 2": PG_GSVD,
    "Figure 3": ALGORITHM_1,
    "Figure 4": PG_GSVD | {"group_size": 4},
    "Figure 5": ALGORITHM_2,
    "Figure 6": ALGORITHM_2 | {"artificial_noise": "leftover"},
    "Figure 7": ALGORITHM_2 | {"artificial_noise": "leftover"},
}
OTHERS = {
    "Definition 1": lambda r, _: r == 4 - 2,
    "Definition 2": lambda factors, _: (factors.k, factors.r, factors.s) == (4, 2, 1),
    "Theorem 3": lambda rate, bound: (rate.kind, bound) == ("lower bound", "jensen"),
    "Section IV-B": lambda rate, _: rate.kind == "approximation",
    "Table I": lambda count, _: count == 512,
    "Table II": lambda count, _: count == 8192,
}


@pytest.fixture(scope="module")
def names():
    exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], names := {})
    return names


def test_every_row_with_a_call_is_checked_and_names_a_test():
    assert len(ROWS) == PAGE.count("<br>`") // 2
    assert ROWS.keys() == DESIGNS.keys() | OTHERS.keys()
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert not [test for _, test in ROWS.values() if f"def {test}(" not in tests]


@pytest.mark.parametrize("row", DESIGNS)
def test_a_design_runs_the_method_that_its_row_names(row, names):
    seen = {}

    def design(*task, **options):
        with mock.patch.object(paper, "alternate", wraps=paper.alternate) as alternate:
            d = pgsvd.design(*task, **options)
        seen.update(options, **vars(d), group_size=d.group_size, alternates=alternate.called)
        return d

    assert np.size(eval(ROWS[row][0], names | {"design": design}))
    assert {name: seen.get(name) for name in DESIGNS[row]} == DESIGNS[row]


@pytest.mark.parametrize("row", OTHERS)
def test_another_call_gives_what_its_row_names(row, names):
    rating = mock.Mock(wraps=pgsvd.secrecy_rate)
    result = eval(ROWS[row][0], names | {"secrecy_rate": rating})
    bound = rating.call_args.kwargs.get("eve_bound") if rating.called else None
    assert OTHERS[row](result, bound)
