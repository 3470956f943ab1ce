"""Designs against a KroneckerEve: their rates, and the errors that they report."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2

import pgsvd
from pgsvd._support import threads
from pgsvd.channels import rayleigh
from pgsvd.designs import precoding
from pgsvd.links.eavesdroppers import DeterministicEquivalent
from pgsvd.rating import leakage

from ..cases import seeds
from ..judge import overstatement
from ..noise_cases import statistical_case

# Release 0.5.0's rate and error on each link.
DATA = Path(__file__).parents[1] / "data" / "rates-0.5.0.json"
RELEASED = json.loads(DATA.read_text("utf-8"))["statistical"]
IS_WHOLE = os.environ.get("PGSVD_NOISE_LINKS") == "all"


def exponential(n_tx, n_bob, n_eve, correlation, seed=1):
    transmit = correlation ** abs(np.subtract.outer(range(n_tx), range(n_tx)))
    eve = pgsvd.KroneckerEve(transmit, np.eye(n_eve))
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=seed), eve)


@pytest.mark.parametrize("seed", range(len(RELEASED)) if IS_WHOLE else seeds(14))
def test_the_rate_holds_in_a_simulation_and_keeps_that_of_release_0_5_0(seed):
    case, noise = statistical_case(seed)
    d = case.design(noise)
    rate, error = RELEASED[seed]
    assert d.rate >= 0.99 * rate - 3 * np.hypot(error, d.rate_error)
    assert overstatement(case.link, d) < 5
    used = np.diag(d.precoder @ d.precoder.conj().T + d.noise_covariance).real
    assert used.sum() <= case.power
    assert case.antenna_power is None or (used <= case.antenna_power).all()


@pytest.mark.wide
@pytest.mark.parametrize(
    ("link", "name", "floor"),
    [
        (exponential(32, 24, 24, 0.7), "qpsk", 49.3),
        (exponential(64, 48, 16, 0), "16qam", 239.8),
        (exponential(64, 48, 16, 0.7), "16qam", 243.2),
        (exponential(256, 64, 32, 0.7), "16qam", 641.9),
    ],
)
def test_large_arrays_keep_their_rates(link, name, floor):
    """The floors are the better of release 0.5.0 and of a power allocation written apart."""
    assert pgsvd.design(link, name, 10, artificial_noise="joint").rate > 0.995 * floor


def test_a_wrong_equivalent_inflates_neither_the_rate_nor_the_advice(monkeypatch):
    true = DeterministicEquivalent.mean_log_det

    def halved(*arguments):
        nats, gradient = true(*arguments)
        return nats / 2, gradient / 2

    monkeypatch.setattr(DeterministicEquivalent, "mean_log_det", halved)
    link = exponential(8, 4, 2, 0.5)
    d, joint = (pgsvd.design(link, "16qam", 10, artificial_noise=x) for x in (False, "joint"))
    assert d.history[-1] > 1.05 * d.rate
    assert overstatement(link, d) < 5
    assert float(d.advice.split(" to ")[1].split()[0]) < 1.03 * joint.rate


@pytest.mark.wide
@pytest.mark.parametrize(
    ("link", "options"),
    [
        (exponential(32, 24, 8, 0.7), {"artificial_noise": "joint"}),
        (exponential(4, 2, 1, 0.5), {"artificial_noise": "joint"}),
        (exponential(16, 8, 4, 0.5), {"artificial_noise": "leftover", "method": "gsvd"}),
    ],
)
def test_the_reported_rate_scatters_by_its_standard_error(link, options, monkeypatch):
    """The search is run once. Each seed then takes its own pilot sample, choice and evaluation."""
    calls, choose_and_rate = [], precoding.choose_and_rate
    monkeypatch.setattr(precoding, "choose_and_rate", lambda *task: calls.append(task))
    pgsvd.design(link, "qpsk", 10, group_size=1, **options)
    ((request, candidates),) = calls
    runs = 200 if IS_WHOLE else 40
    designs = [
        choose_and_rate(replace(request, seed=seed), candidates[-1:]) for seed in range(runs)
    ]
    rates, errors = np.array([(d.rate, d.rate_error) for d in designs]).T
    low, high = chi2.interval(0.9999, runs - 1)
    assert low < (runs - 1) * rates.var(ddof=1) / np.mean(errors**2) < high


def test_a_large_array_takes_few_realisations_and_a_small_one_all(monkeypatch):
    counts, rate = [], precoding.rate_by_groups

    def spy(*task, draws, comparing):
        counts.extend([] if comparing else [draws])
        return rate(*task, draws=draws, comparing=comparing)

    monkeypatch.setattr(precoding, "rate_by_groups", spy)
    large = pgsvd.design(exponential(64, 48, 16, 0.7), "16qam", 10, method="stacked")
    pgsvd.design(exponential(4, 2, 1, 0.5), "qpsk", 0, method="stacked")
    assert 20 <= counts[0] < 500 and counts[1] == leakage.MOST_DRAWS
    assert large.rate_error < 3e-3 * large.rate  # the pilot may understate the scatter


def test_sharing_realisations_among_threads_changes_no_rate(monkeypatch):
    link = exponential(8, 4, 3, 0.5)
    d = pgsvd.design(link, "qpsk", 10, method="stacked", artificial_noise=True)
    rates = []
    for work in (0, np.inf):
        monkeypatch.setattr(threads, "THREADED_WORK", work)
        rate = pgsvd.secrecy_rate(link, d, eve_bound="log-det")
        rates.append((rate, rate.error))
    assert rates[0] == pytest.approx(rates[1], rel=1e-12)
