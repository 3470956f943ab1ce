"""The hash, and the leakage bound against Eve's true advantage."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import logsumexp

import pgsvd
from pgsvd.coding.modem.radio import Radio
from pgsvd.coding.secrecy.bound import LeakageBound, Rounding, log_moment, spread
from pgsvd.coding.secrecy.hashing import Hash
from pgsvd.coding.secrecy.random_bits import RandomBits, Secrecy
from pgsvd.links.signals import Sent

from .. import plain_leakage as plain
from ..reference import gaussian
from .test_polar import generator

USES, RANDOM, GAIN = 32, 17, 0.03**0.5  # BPSK, with one message bit


def test_the_hash_is_a_toeplitz_matrix_and_universal():
    collisions = np.zeros(16)
    for diagonals in np.array(list(product([0, 1], repeat=6)), np.uint8):
        own, matrix = Hash(diagonals, 3), toeplitz(diagonals[3:], diagonals[3::-1])
        for number, random in enumerate(np.array(list(product([0, 1], repeat=4)), np.uint8)):
            hidden = own.hide(np.array([1, 0, 1], np.uint8), random)
            assert np.array_equal(hidden, [*([1, 0, 1] ^ (matrix @ random % 2)), *random])
            assert own.reveal(hidden).tolist() == [1, 0, 1]
            collisions[number] += not own.reveal(np.r_[np.zeros(3, np.uint8), random]).any()
    assert (collisions[1:] == 64 / 8).all()


def true_advantage(hashed, rng, gain=GAIN):
    """Sum over all 2^18 words of a polar code, for random public hashes and dithers.

    Eve hears the signs with the `gain`, which may differ from use to use.
    """
    rows = generator(USES)[np.argsort(-generator(USES).sum(axis=1), kind="stable")[: RANDOM + 1]]
    words = np.zeros((1, USES), np.int8)
    for row in rows:
        words = np.vstack([words, words ^ row.astype(np.int8)])
    places = np.sort(np.argsort(-generator(USES).sum(axis=1), kind="stable")[: RANDOM + 1])[::-1]
    bits, signs, terms = words[:, places], (1 - 2 * words).astype(np.float32), []
    for _ in range(8):
        own = Hash(hashed * rng.integers(2, size=RANDOM, dtype=np.uint8), 1)
        mask = [own.reveal(unit)[0] for unit in np.eye(RANDOM + 1, dtype=np.uint8)]
        message = np.bitwise_xor.reduce(bits * np.array(mask, np.int8), axis=1)
        y = gain * signs[rng.integers(len(signs), size=40)] + gaussian(rng, 40, USES).real
        likelihoods = np.exp(
            signs @ (2 * (gain * y).T).astype(np.float32)
        )  # a dither only flips signs
        terms += list(abs((1 - 2 * message) @ likelihoods) / likelihoods.sum(axis=0))
    return np.mean(terms), np.std(terms) / np.sqrt(8)


def test_eves_true_advantage_lies_under_the_bound_unless_the_hash_is_broken():
    bound = LeakageBound(np.array([[GAIN]]), pgsvd.constellation_points("bpsk"), USES).advantage(
        RANDOM
    )
    (whole, error), (broken, _) = (true_advantage(own, np.random.default_rng(0)) for own in (1, 0))
    assert whole + 4 * error < bound < 0.1
    assert broken > 1.5 * bound


@pytest.mark.parametrize("loudness", [0.1, 0.45])
def test_rounding_breaks_the_plain_bound_and_lies_under_its_own(loudness):
    """The beam lies in Eve's null space, until each antenna's signal is rounded to an integer."""
    beam, eve, bpsk = (
        np.array([1.4, 2.7]),
        loudness * np.array([2.7, -1.4]),
        pgsvd.constellation_points("bpsk"),
    )
    rounded, heard = beam.round(), np.array([[eve @ beam]])
    rounding = Rounding(((rounded - beam) ** 2).sum(), 0, np.array([eve @ eve]))
    unaware, aware = (
        LeakageBound(heard, bpsk, USES, own).advantage(RANDOM) for own in (None, rounding)
    )
    truth, error = true_advantage(1, np.random.default_rng(0), eve @ rounded)
    assert truth + 4 * error < aware
    assert aware < 0.5 if loudness < 0.2 else unaware < truth


@pytest.mark.parametrize("moving", [False, True])
def test_no_noiseless_eve_passes_the_bound_for_any_eve(moving):
    """She has one antenna, and may take a new channel in each use. The first is the worst."""
    rng, beam, noise = np.random.default_rng(0), np.array([[0.17], [0.1]]), np.diag([1.0, 3])
    (heard,) = pgsvd.AnyEve(1).heard_at_most(Sent(beam, noise))
    bound = LeakageBound(heard, pgsvd.constellation_points("bpsk"), USES).advantage(RANDOM)
    h = gaussian(rng, USES, 2) if moving else np.linalg.solve(noise**2, beam).T
    gains = abs(h @ beam)[:, 0] / np.linalg.norm(h @ noise, axis=1)
    truth, error = true_advantage(1, rng, gains)
    assert gains.max() <= 1.0000001 * abs(heard).max()
    assert truth + 4 * error < bound < 0.1


def worst_case_bound(eve, design, radio=None):
    """The package's bound for the enumerated code."""
    wanted = Secrecy(0.1, radio=radio or Radio(), told_bits=0)
    link = pgsvd.Wiretap(np.ones(len(design.precoder)), eve)
    return RandomBits(link, design, USES, 0, wanted).advantage(RANDOM)


def bpsk_design(beam, noise=None):
    beam = np.array(beam, complex)[:, None]
    noise = np.zeros((len(beam), len(beam))) if noise is None else noise
    return SimpleNamespace(precoder=beam, noise_covariance=noise, constellation=np.array([1, -1]))


def test_an_enumerated_code_lies_under_the_bound_for_a_ball_with_one_antenna():
    """Two symbols share each use, and she can aim her whole error at only one."""
    design = SimpleNamespace(
        precoder=0.24 * np.eye(2),
        noise_covariance=np.zeros((2, 2)),
        constellation=np.array([1, -1]),
    )
    link, wanted = pgsvd.Wiretap([1, 1], pgsvd.BoundedEve([0, 0], 1)), Secrecy(0.1, told_bits=0)
    bound = RandomBits(link, design, USES // 2, 0, wanted).advantage(RANDOM)
    looser = LeakageBound(design.precoder, design.constellation, USES // 2).advantage(RANDOM)
    for gains in ([0.24, 0], [0.24 / 2**0.5] * 2):  # the second is the channel (1, j) / √2
        truth, error = true_advantage(1, np.random.default_rng(0), np.tile(gains, USES // 2))
        assert truth + 4 * error < bound < 0.1 < looser


def test_an_enumerated_code_lies_under_the_complex_formula_for_real_symbols():
    """Her one noiseless antenna takes one symbol, or two on its two axes at half the SNR each."""
    noise, bpsk = np.eye(2) / 0.058, np.array([1, -1])
    design = SimpleNamespace(precoder=np.eye(2), noise_covariance=noise, constellation=bpsk)
    link, wanted = pgsvd.Wiretap(np.eye(2), pgsvd.AnyEve(1)), Secrecy(0.1, told_bits=0)
    bound = RandomBits(link, design, USES // 2, 0, wanted).advantage(RANDOM)
    looser = LeakageBound(0.058**0.5 * np.eye(2), bpsk, USES // 2).advantage(RANDOM)
    for snrs in ([0.058, 0], [0.029, 0.029]):
        gains = np.tile(np.sqrt(snrs), USES // 2)
        truth, error = true_advantage(1, np.random.default_rng(0), gains)
        assert truth + 4 * error < bound < 0.12 < looser


def test_an_enumerated_code_lies_under_the_bound_for_distortion_at_a_low_rank():
    """The beam is silent at Eve, and the whole error goes where she hears best."""
    eve, error_energy = np.diag([1, 0.1, 0]), 0.01
    design, radio = bpsk_design([0, 0, 1]), Radio(distortion=error_energy)
    bound = worst_case_bound(eve, design, radio)
    truth, error = true_advantage(1, np.random.default_rng(0), error_energy**0.5)
    assert truth + 4 * error < bound < worst_case_bound(np.diag([1, 1, 0]), design, radio) < 1


@pytest.mark.parametrize("seed", range(20))
def test_the_real_formula_never_exceeds_the_complex_one(seed):
    rng, rho = np.random.default_rng(seed), np.linspace(0.01, 1, 30)
    h = 10 ** rng.uniform(-1, 2) * gaussian(rng, *rng.integers(1, 6, size=2))
    gram = h.conj().T @ h
    real, whole = (np.maximum(np.linalg.eigvalsh(w), 0) for w in (2 * gram.real, gram))
    assert (log_moment(real, rho) / 2 <= log_moment(whole, rho) + 1e-9).all()
    assert np.allclose(log_moment(whole, rho), plain.log_moment(whole, rho))


@pytest.mark.parametrize("rho", [0.1, 0.6])
def test_no_error_of_that_energy_has_a_larger_moment_at_unequal_gains(rho):
    rng, gains, energy = np.random.default_rng(0), np.array([2, 0.9, 0.05]), 0.8
    stated = Rounding(energy, 0, gains).moments(np.array([rho]), noise_share=1).item()
    level = ((1 + rho) * energy + (1 / gains[:2]).sum()) / 2  # the third dimension stays dry
    zeta, noise = np.maximum(level * gains - 1, 0) / (1 + rho), gaussian(rng, 400_000, 3)
    moments = []
    for shares in np.vstack([np.eye(3), np.full(3, 1 / 3)]):
        y = np.sqrt(gains * energy * shares) + noise
        density = (np.log1p(zeta) + abs(y) ** 2 / (1 + zeta) - abs(noise) ** 2).sum(axis=1)
        moments.append(logsumexp(rho * density) - np.log(len(noise)))
    assert max(moments) == pytest.approx(stated, abs=0.01)


@pytest.mark.parametrize("rho", [0.1, 0.6])
def test_the_moment_of_the_error_does_not_depend_on_where_its_energy_lies(rho):
    rng, snr = np.random.default_rng(0), 0.8
    for error in ([(2 * snr) ** 0.5, 0], [snr**0.5, 1j * snr**0.5]):
        noise = gaussian(rng, 400_000, 2)
        density = (np.log1p(snr) + abs(error + noise) ** 2 / (1 + snr) - abs(noise) ** 2).sum(
            axis=1
        )
        stated = Rounding(snr, 0, gains=np.ones(2)).moments(np.array([rho]), noise_share=0.5)
        assert logsumexp(rho * density) - np.log(400_000) == pytest.approx(stated.item(), abs=0.01)


@pytest.mark.parametrize(
    "name",
    ["bpsk", "4pam", "qpsk", "8psk", "16qam", "32qam", "3psk", [0, 1, -1], [0, 0.1, 3j, -0.1 - 3j]],
)
def test_the_moments_of_the_information_density_stay_under_their_bound(name):
    rng, points = np.random.default_rng(0), pgsvd.constellation_points(name)
    h, real = 0.6 * gaussian(rng, 2, 2), not points.imag.any()
    x = rng.choice(points, (2, 200_000))
    channel, half = (np.sqrt(2) * np.vstack([h.real, h.imag]), 2) if real else (h, 1)
    noise = rng.standard_normal((4, 200_000)) if real else gaussian(rng, 2, 200_000)
    covariance, y = (
        np.eye(len(channel)) + plain.sub_gaussian_factor(points) * channel @ channel.conj().T,
        channel @ x + noise,
    )
    squares = (y.conj() * np.linalg.solve(covariance, y)).real - abs(noise) ** 2
    density = (np.linalg.slogdet(covariance)[1] + squares.sum(axis=0)) / half
    gains, rhos = np.linalg.eigvalsh(covariance) - 1, np.linspace(0.1, 0.4, 13)
    simulated = np.array([logsumexp(rho * density) for rho in rhos]) - np.log(200_000)
    at_least = simulated - 4 * rhos * density.std() / 200_000**0.5
    assert (at_least < plain.log_moment(gains, rhos) / half).all()

    # The best ρ for such a frame lies among those, so the true moments need no more bits.
    needed = plain.bits_from_moments(300 * at_least, rhos, 1e-6)
    assert needed <= LeakageBound(h, points, 300).random_bits(1e-6)


@pytest.mark.parametrize("name", ["bpsk", "16pam", "qpsk", "8psk", "1024qam"])
def test_named_constellations_are_strictly_sub_gaussian(name):
    assert spread(pgsvd.constellation_points(name)) == 1
    assert spread(pgsvd.constellation_points([0, 1e-3, -1e-3, 2e-3, -2e-3, 1, -1])) > 1


def test_the_closed_form_is_the_best_threshold():
    gain, uses, random = 0.7, 200, 260
    rho, gamma = np.linspace(0.01, 1.5, 600)[:, None], np.linspace(100, 200, 4000)
    moments = uses * (rho * np.log1p(gain) - np.log1p(-(rho**2) * gain / (1 + gain)))
    searched = np.logaddexp(
        np.log(2) + moments - rho * gamma, (gamma - random * np.log(2)) / 2
    ).min()
    bound = LeakageBound(np.array([[gain**0.5]]), pgsvd.constellation_points("qpsk"), uses)
    assert np.log(bound.advantage(random)) == pytest.approx(searched, abs=0.01)
    assert bound.advantage(needed := bound.random_bits(1e-9)) <= 1e-9 < bound.advantage(needed - 9)
