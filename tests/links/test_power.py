"""The power that is sent, against the numbers that were passed."""

from itertools import product

import numpy as np
import pytest

import pgsvd

from ..reference import gaussian

NOISE_BOB, NOISE_EVE = 4e-13, 9e-12
_rng = np.random.default_rng(0)
BOB, EVE = 1e-5 * gaussian(_rng, 3, 4), 2e-5 * gaussian(_rng, 2, 4)
EVES = {
    "known": EVE,
    "ball": pgsvd.BoundedEve(EVE, 2e-6),
    "several": pgsvd.SeveralEves([EVE[:1], EVE[1:]]),
    "any": pgsvd.AnyEve(1),
    "kronecker": pgsvd.KroneckerEve(4e-10 * np.eye(4), 1),
    "sampled": pgsvd.SampledEve(2e-5 * gaussian(_rng, 30, 1, 4)),
}
EACH = np.array([0.002, 0.02, 0.01, 0.03])
AT_100_DB = 1e10 * len(BOB) * NOISE_BOB  # the SNR is P / (N_r σ_b²), before any path loss
# The arguments, the total that they allow, and what they allow each antenna.
LIMITS = {
    "total": ({"power": 0.03}, 0.03, np.inf),
    "each": ({"antenna_power": EACH}, EACH.sum(), EACH),
    "both": ({"power": 0.02, "antenna_power": EACH}, 0.02, EACH),
    "snr": ({"snr_db": 100}, AT_100_DB, np.inf),
    "snr and each": ({"snr_db": 100, "antenna_power": 0.005}, AT_100_DB, 0.005),
}


def check_limits(design, total, each):
    """All limits hold. More power pays on these links, so one of them is nearly met."""
    used = (abs(design.precoder) ** 2).sum(axis=1) + design.noise_covariance.diagonal().real
    assert 0.9 < max(used.sum() / total, (used / each).max()) <= 1
    assert design.power == pytest.approx(total)


@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        *product(EVES, ["both"]),
        *product(["known", "any"], ["total", "each", "snr", "snr and each"]),
    ],
)
def test_signal_and_noise_keep_every_limit_against_each_kind_of_eve(kind, limits):
    link, (given, total, each) = (
        pgsvd.Wiretap(BOB, EVES[kind], NOISE_BOB, NOISE_EVE),
        LIMITS[limits],
    )
    design = pgsvd.design(
        link, "qpsk", method="stacked", group_size=1, **given, artificial_noise=True
    )
    check_limits(design, total, each)


@pytest.mark.parametrize("method", ["regularized", "gsvd", "pg-gsvd", "mrt", "slnr"])
def test_the_other_methods_keep_both_limits(method):
    link, (given, total, each) = pgsvd.Wiretap(BOB, EVE, NOISE_BOB, NOISE_EVE), LIMITS["both"]
    check_limits(pgsvd.design(link, "bpsk", method=method, max_iterations=5, **given), total, each)


@pytest.mark.parametrize("limits", LIMITS)
def test_noise_that_takes_the_leftover_power_keeps_every_limit(limits):
    """Eve hears Bob's directions so well that the signal leaves much of the power."""
    link = pgsvd.Wiretap(10 * BOB, 40 * np.vstack([EVE, BOB]) / 2, NOISE_BOB, NOISE_EVE)
    given, total, each = LIMITS[limits]
    design = pgsvd.design(link, "qpsk", method="gsvd", artificial_noise="leftover", **given)
    assert design.noise_power > design.signal_power > 0
    check_limits(design, total, each)
