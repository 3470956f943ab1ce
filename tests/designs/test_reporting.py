"""A reported rate owes nothing to luck in the search, and takes the safe end of each bound."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh
from pgsvd.designs import precoding
from pgsvd.rating.leakage import designed_signal
from pgsvd.rating.rates import rate_by_groups, seeds


def test_solving_choosing_and_reporting_never_share_a_seed(monkeypatch):
    used, rate = {True: set(), False: set()}, precoding.rate_by_groups

    def spy(link, signal, bounds, seed_pair, *, comparing, draws):
        used[comparing] |= set(seed_pair)
        return rate(link, signal, bounds, seed_pair, comparing=comparing, draws=draws)

    monkeypatch.setattr(precoding, "rate_by_groups", spy)
    link = pgsvd.Wiretap(rayleigh(2, 4, seed=1), pgsvd.KroneckerEve(0.3 * np.eye(4), 1))
    pgsvd.design(link, "qpsk", 10)
    solving = set(seeds(0, pgsvd.designs.request.SOLVING))
    assert len(used[True] | used[False] | solving | set(seeds(0, precoding.PILOT))) == 8


@pytest.mark.parametrize("coupling", [0.05, 0.3, 1])
def test_groups_that_bob_does_not_hear_apart_are_not_overstated(coupling):
    link, points = (
        pgsvd.Wiretap([[1, coupling], [0, 1]], [[0, 0]]),
        pgsvd.constellation_points("qpsk"),
    )
    signal = designed_signal(link, np.eye(2), np.zeros((2, 2)), points, ((0,), (1,)), real=False)
    rate = rate_by_groups(link, signal, ("mean-gram",), [0, 1])[0]
    assert rate <= pgsvd.mutual_information(link.h_bob, "qpsk") + 0.003 <= rate.upper + 0.006


def test_a_design_and_a_rate_answer_to_the_same_names(small):
    found = pgsvd.design(small, "qpsk", 0, method="mrt")
    rate = pgsvd.secrecy_rate(small, found)
    for name in (
        "rate",
        "rate_upper",
        "rate_error",
        "bob_rate",
        "eve_rate",
        "upper",
        "error",
        "bob",
        "eve",
    ):
        assert getattr(found, name) == pytest.approx(getattr(rate, name)), name
