"""The deterministic equivalent, against its plain equations, closed forms and simulation."""

import numpy as np
import pytest

import pgsvd
from pgsvd.links.eavesdroppers.equivalent import centred_log_det
from pgsvd.links.signals import Sent

from ..noise_cases import correlation
from ..reference import gaussian, jammed


def random_eve(rng, n_tx, n_eve, *, with_mean):
    mean = gaussian(rng, n_eve, n_tx) if with_mean else None
    return pgsvd.KroneckerEve(correlation(rng, n_tx), 3 * correlation(rng, n_eve), mean)


def covariance(rng, size, power):
    factor = gaussian(rng, size, int(rng.integers(1, size + 2)))
    return power * factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def by_iteration(eve, sigma):
    """The equations of the book, repeated until they hold."""
    inv, mean = (
        np.linalg.inv,
        np.zeros((eve.antennas, len(sigma))) if eve.mean is None else eve.mean,
    )
    id_t, id_e, alpha, beta = np.eye(len(sigma)), np.eye(eve.antennas), 1, 1
    for _ in range(400):
        s = inv(id_t + alpha * sigma @ eve.transmit) @ sigma
        alpha = np.trace(eve.receive @ inv(id_e + beta * eve.receive + mean @ s @ mean.conj().T))
        w = alpha * eve.transmit + mean.conj().T @ inv(id_e + beta * eve.receive) @ mean
        beta = np.trace(eve.transmit @ inv(id_t + sigma @ w) @ sigma)
    determinant = np.linalg.det(id_t + sigma @ w) * np.linalg.det(id_e + beta * eve.receive)
    return (np.log(determinant) - alpha * beta).real, inv(id_t + w @ sigma) @ w


@pytest.mark.parametrize("seed", range(12))
def test_it_solves_the_equations_and_its_gradient_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    n_tx, n_eve = rng.integers(1, 7, 2)
    eve = random_eve(rng, n_tx, n_eve, with_mean=seed % 2)
    sigma, step = covariance(rng, n_tx, 3), covariance(rng, n_tx, 1e-6)
    log_det = eve.surrogate(rng).mean_log_det
    nats, gradient = log_det(sigma)
    plain_nats, plain_gradient = by_iteration(eve, sigma)
    assert nats == pytest.approx(plain_nats, rel=1e-9)
    assert np.allclose(gradient, plain_gradient, atol=1e-5 * abs(gradient).max())
    assert log_det(sigma + step)[0] - nats == pytest.approx(np.vdot(gradient, step).real, rel=1e-3)


@pytest.mark.parametrize("snr", [1e-6, 1, 1e4, 1e10])
@pytest.mark.parametrize("size", [1, 20])
def test_a_square_white_channel_has_the_marchenko_pastur_value(size, snr):
    alpha = 2 / (1 + np.sqrt(1 + 4 * snr))
    nats, slopes = centred_log_det(np.full(size, snr), np.full(size, 1 / size))
    assert nats == pytest.approx(size * (2 * np.log1p(alpha * snr) - alpha**2 * snr), rel=1e-6)
    assert slopes == pytest.approx(alpha**2, rel=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_it_stays_near_the_simulation_at_any_snr_and_rician_factor(seed):
    rng = np.random.default_rng([seed, 1])
    n_tx, n_eve = rng.integers(1, 9, 2)
    transmit = 10 ** rng.uniform(-8, 0) * correlation(rng, n_tx)
    eve = pgsvd.KroneckerEve(transmit, correlation(rng, n_eve), gaussian(rng, n_eve, n_tx))
    factor = 10 ** rng.uniform(-2, 4.5) * gaussian(rng, n_tx, int(rng.integers(1, n_tx + 1)))
    simulated = np.log1p(np.linalg.svdvals(eve.draws(400, rng) @ factor) ** 2).sum(axis=1)
    nats, _ = eve.surrogate(rng).mean_log_det(factor @ factor.conj().T)
    # On a square array at high SNR, the error tends to between 0.42 and 0.5 nats.
    assert abs(nats - simulated.mean()) < 0.5 + 4 * simulated.std() / 20


@pytest.mark.parametrize("with_mean", [False, True])
def test_the_mean_gram_matrix_under_artificial_noise_matches_a_simulation(with_mean):
    rng = np.random.default_rng(0)
    eve, noise = random_eve(rng, 16, 6, with_mean=with_mean), gaussian(rng, 16, 12) / 4
    channels = jammed(eve.draws(4000, rng), 1, noise @ noise.conj().T)
    simulated = (channels.conj().mT @ channels).mean(axis=0)
    factor = eve.surrogate(rng).mean_gram_channel(Sent(np.eye(16), noise))
    assert np.linalg.norm(factor.conj().T @ factor - simulated) < 0.06 * np.linalg.norm(simulated)


@pytest.mark.parametrize(("transmit", "receive"), [(0, 1), (1, 0)])
def test_an_eve_without_scattering_is_her_mean(transmit, receive):
    link = pgsvd.channels.rayleigh_link(4, 3, 2, seed=0)
    eve = pgsvd.KroneckerEve(transmit * np.eye(4), receive * np.eye(2), link.h_eve)
    known, fading = (pgsvd.design(x, "qpsk", 0) for x in (link, link.against(eve)))
    assert fading.rate == pytest.approx(known.rate, rel=0.02)
