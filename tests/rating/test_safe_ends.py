"""Where only an interval is known, each reported figure takes its safe end."""

from dataclasses import fields, replace

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh
from pgsvd.rating import outage, rates

from ..reference import scalar_information

FADING = pgsvd.KroneckerEve(1e-6 * np.eye(2), 1)


@pytest.mark.parametrize("eve", [np.ones((1, 2)), FADING])
@pytest.mark.parametrize(("bob_is_exact", "eve_is_exact"), list(np.ndindex(2, 2)))
def test_a_rate_is_bobs_lower_end_less_eves_upper(monkeypatch, eve, bob_is_exact, eve_is_exact):
    at_bob, at_eve = pgsvd.Bounds(3, 4, 0.03), pgsvd.Bounds(0.5, 1.25, 0.04)
    monkeypatch.setattr(rates, "bob_bounds", lambda *_: (at_bob, bob_is_exact))
    for name in ("worst_eve_bounds", "fading_eve_bounds"):
        monkeypatch.setattr(rates, name, lambda *_: (at_eve, eve_is_exact))
    rate = pgsvd.secrecy_rate(pgsvd.Wiretap(np.eye(2), eve), np.eye(2), "qpsk")
    assert (rate, rate.upper, rate.kind) == (1.75, 3.5, "lower bound")
    assert rate.error == pytest.approx(0.05)


@pytest.mark.parametrize("receiver", ["bob", "eve"])
def test_a_wide_interval_holds_a_narrow_one(receiver):
    dense, perfect = rayleigh(12, 12, seed=0) / 2, 100 * np.eye(12)
    link = pgsvd.Wiretap(dense, 0 * dense) if receiver == "bob" else pgsvd.Wiretap(perfect, dense)
    wide, narrow = (pgsvd.secrecy_rate(link, np.eye(12), "qpsk", particles=n) for n in (2, 256))
    margin = 4 * np.hypot(wide.error, narrow.error)
    assert wide < narrow - margin and narrow.upper < wide.upper + margin


@pytest.mark.parametrize(("rate", "is_safe"), [(2.5, True), (2.9, False), (3.5, False)])
def test_an_outage_counts_on_bobs_lower_end_less_its_error(monkeypatch, rate, is_safe):
    monkeypatch.setattr(outage, "bob_bounds", lambda *_: (pgsvd.Bounds(3, 4, 0.05), False))
    probability = pgsvd.secrecy_outage(pgsvd.Wiretap(np.eye(2), FADING), np.eye(2), "qpsk", rate)
    assert probability < 0.01 if is_safe else probability == 1


@pytest.mark.parametrize("gain", [3.0, 3.3, 3.6])
def test_the_error_allows_for_symbol_errors_that_no_trial_met(gain):
    exact = 2 * scalar_information(gain, "qpsk")
    for seed in range(20):
        bounds = pgsvd.information_bounds(gain * np.eye(2), "qpsk", trials=32, seed=seed)
        assert bounds.lower - 4 * bounds.error <= exact <= bounds.upper + 4 * bounds.error


@pytest.mark.parametrize("eve_bound", [None, "mean-gram", "jensen", "log-det"])
def test_a_comparison_evaluates_one_precoder_alike_whatever_its_eve_bound(eve_bound):
    link = pgsvd.Wiretap(rayleigh(2, 2, seed=1), pgsvd.KroneckerEve(0.3 * np.eye(2), 1))
    methods = {"mrt": {"method": "mrt", "eve_bound": eve_bound}}
    d = pgsvd.compare(link, "bpsk", 5, methods=methods).points.item()
    assert d.rate == pgsvd.secrecy_rate(link, d) > 0


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_design_keeps_every_field(small, tmp_path, suffix):
    link = small.against(pgsvd.SampledEve(rayleigh(1, 4, samples=5, seed=2)))
    d = pgsvd.design(link, [1, -1], 5, method="mrt", artificial_noise=True, seed=3)
    d = replace(d, mixing="real", advice="Pass more.", rate_gap=0.25, regularization=0.5)
    pgsvd.save_design(d, tmp_path / f"d{suffix}")
    loaded = pgsvd.load_design(tmp_path / f"d{suffix}")
    for field in fields(d):
        value = getattr(d, field.name)
        assert not np.array_equal(np.array(value, object), field.default), field.name
        np.testing.assert_equal(getattr(loaded, field.name), value, field.name)
