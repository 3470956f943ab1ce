"""An Eve who is known only up to an error."""

import numpy as np
import pytest
from scipy.optimize import brentq

import pgsvd
from pgsvd.channels import rayleigh_link
from pgsvd.designs.request import METHODS
from pgsvd.kernel.alphabets import alphabet
from pgsvd.kernel.evaluation import evaluate
from pgsvd.kernel.nodes import noise_nodes
from pgsvd.rating import outage

from ..reference import (
    ergodic_rate,
    gaussian,
    jammed,
    monte_carlo_information,
    scalar_information,
    textbook_information,
)


@pytest.mark.wide
@pytest.mark.parametrize(("snr_db", "averaged", "guaranteed"), [(0, 92.9, 91.6), (10, 93.0, 94.5)])
def test_the_floors_under_a_csi_error(designed, large, snr_db, averaged, guaranteed):
    """A separate implementation, which was not kept, reached these, and so does release 0.5.0."""
    error = pgsvd.KroneckerEve(0.01 * np.eye(64), np.eye(48), mean=large.h_eve)
    for eve, floor in [(error, averaged), (pgsvd.BoundedEve(large.h_eve, 0.5), guaranteed)]:
        assert designed(large.against(eve), "qpsk", snr_db, group_size=4).rate >= 0.99 * floor


@pytest.mark.parametrize("noise", [False, True])
def test_a_mean_enters_the_rate_and_the_draws(small, noise):
    link = small.against(pgsvd.KroneckerEve(0.05 * np.eye(4), np.diag([1, 2]), mean=small.h_eve))
    eves = small.h_eve + np.sqrt([[0.05], [0.1]]) * gaussian(np.random.default_rng(0), 8000, 2, 4)
    found = pgsvd.design(link, "qpsk", 8, group_size=2, artificial_noise=noise)
    truth, error = ergodic_rate(link.h_bob, eves, found, "qpsk")
    ours = pgsvd.secrecy_rate(link, found.precoder, "qpsk", noise_covariance=found.noise_covariance)
    assert 0.9 * truth < found.rate <= truth + 4 * np.hypot(error, found.rate_error)
    assert ours == pytest.approx(truth, abs=4 * np.hypot(error, ours.error))


def worst_in_ball(estimate, radius, found, name, rng):
    """Climb at random over the ball, on the defining formula."""
    nodes = gaussian(rng, 100, len(estimate))
    nodes, best, most = np.vstack([nodes, -nodes]), np.zeros_like(estimate), -1

    def heard(error):
        return jammed(estimate + error, 2, found.noise_covariance) @ found.precoder

    for reach in np.geomspace(1, 0.1, 150):
        left, gains, right = np.linalg.svd(
            best + reach * radius * gaussian(rng, *best.shape), False
        )
        error = (left * np.minimum(1.3 * gains, radius)) @ right
        if (learned := textbook_information(heard(error), name, nodes)) > most:
            best, most = error, learned
    return monte_carlo_information(heard(best), name)


@pytest.mark.wide
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("radius", "snr_db", "noise"), [(0.1, 15, False), (0.4, 0, False), (0.2, 20, True)]
)
def test_no_eve_in_the_ball_gets_below_the_rate(method, radius, snr_db, noise):
    plain = rayleigh_link(3, 2, 2, seed=snr_db)
    link = pgsvd.Wiretap(2 * plain.h_bob, pgsvd.BoundedEve(plain.h_eve, radius), 1, 2)
    found = pgsvd.design(link, "bpsk", snr_db, method=method, artificial_noise=noise)
    bob, bob_error = monte_carlo_information(link.h_bob @ found.precoder, "bpsk")
    eve, eve_error = worst_in_ball(plain.h_eve, radius, found, "bpsk", np.random.default_rng(0))
    rate = pgsvd.secrecy_rate(link, found.precoder, "bpsk", noise_covariance=found.noise_covariance)
    margin = 4 * np.linalg.norm([bob_error, eve_error, found.rate_error, rate.error]) + 1e-3
    assert 0 < found.rate - margin <= rate <= bob - eve + margin
    assert rate.upper <= bob + margin, "no Eve leaves more than Bob receives"


def test_a_ball_around_one_antenna_is_exact():
    link = pgsvd.Wiretap(3, pgsvd.BoundedEve(0.8j, 0.4))
    rate = pgsvd.secrecy_rate(link, 0.5, "qpsk")
    exact = scalar_information(1.5, "qpsk") - scalar_information(0.6, "qpsk")
    assert (rate, rate.upper) == pytest.approx((exact, exact), abs=1e-3)


def test_the_two_ends_of_the_radius(small):
    known, point, huge = (
        pgsvd.design(small.against(eve), "qpsk", 0).rate
        for eve in (
            small.h_eve,
            pgsvd.BoundedEve(small.h_eve, 0),
            pgsvd.BoundedEve(small.h_eve, 99),
        )
    )
    assert (point, huge) == (pytest.approx(known, rel=0.01), 0)


@pytest.mark.parametrize("rate", [0.2, 1, 1.7])
def test_the_outage_of_one_rayleigh_antenna_has_a_closed_form(rate):
    allowed = scalar_information(3, "qpsk") - rate
    gain = brentq(lambda g: scalar_information(g, "qpsk") - allowed, 0, 3)
    exact, link = np.exp(-(gain**2) / 0.5), pgsvd.Wiretap(3, pgsvd.KroneckerEve(0.5, 1))
    bound = pgsvd.secrecy_outage(link, 1, "qpsk", rate, confidence=1 - 1e-5, draws=5000)
    assert exact <= bound <= exact + 9 * np.sqrt(exact / 5000) + 20 / 5000


@pytest.mark.parametrize("noise", [False, "leftover"])
def test_a_simulated_outage_stays_under_the_bound(noise):
    plain, rng = rayleigh_link(3, 2, 2, seed=0), np.random.default_rng(0)
    link = plain.against(pgsvd.KroneckerEve(0.1 * np.eye(3), np.eye(2), mean=plain.h_eve))
    found, nodes = pgsvd.design(link, "bpsk", 15, artificial_noise=noise), gaussian(rng, 1000, 2)
    eves = jammed(plain.h_eve + 0.1**0.5 * gaussian(rng, 400, 2, 3), 1, found.noise_covariance)
    learned = [
        textbook_information(h @ found.precoder, "bpsk", np.vstack([nodes, -nodes])) for h in eves
    ]
    for rate in (0.6 * found.rate, found.rate):
        seen = np.mean(found.bob_rate - np.array(learned) < rate)
        bound = pgsvd.secrecy_outage(
            link, found.precoder, "bpsk", rate, noise_covariance=found.noise_covariance
        )
        assert seen - 4 * np.sqrt(bound / 400) <= bound <= seen + 0.2


@pytest.mark.parametrize(("name", "size"), [("qpsk", 4), ("bpsk", 8), ("16qam", 2), ("qpsk", 2)])
def test_the_outages_allowance_covers_the_error_of_its_nodes(name, size):
    rng = np.random.default_rng(0)
    stack = (
        np.linalg.qr(gaussian(rng, 12, size, size), "r") * np.geomspace(0.05, 4, 12)[:, None, None]
    )
    symbols = alphabet(pgsvd.constellation_points(name), size)
    quick = evaluate(stack, symbols, noise_nodes(2 * size, outage.NODES, 0)).value
    assert np.allclose(
        quick, [pgsvd.mutual_information(h, name) for h in stack], atol=outage.NODE_ERROR
    )


def test_a_fixed_eve_has_an_outage_of_0_or_1():
    for eve in (1, pgsvd.BoundedEve(0.9, 0.1)):
        link = pgsvd.Wiretap(2, eve)
        assert [pgsvd.secrecy_outage(link, 1, "qpsk", rate) for rate in (0, 0.8, 0.9)] == [0, 0, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pgsvd.BoundedEve(1, -0.1), "radius is negative"),
        (lambda: pgsvd.KroneckerEve(np.eye(3), np.eye(2), np.ones((3, 2))), r"call for \(2, 3\)"),
        (lambda: pgsvd.design(pgsvd.Wiretap(1, pgsvd.BoundedEve(1, 1e200)), "qpsk", 0), "units"),
        (lambda: pgsvd.secrecy_outage(pgsvd.Wiretap(2, 1), 1, "qpsk", -1), "rate is negative"),
        (
            lambda: pgsvd.rate_ceiling(pgsvd.Wiretap(2, pgsvd.BoundedEve(1, 1)), "qpsk", 0),
            "estimate",
        ),
        (
            lambda: pgsvd.large_array_approximation(
                pgsvd.Wiretap(2, pgsvd.BoundedEve(1, 1)), 1, "qpsk", 0
            ),
            "statistics",
        ),
    ],
)
def test_bad_uncertainty(build, message):
    with pytest.raises(ValueError, match=message):
        build()
