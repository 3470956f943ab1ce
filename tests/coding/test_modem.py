import tracemalloc
from contextlib import nullcontext
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.coding.modem.labels import labelled_points

from ..noise_cases import channel
from ..reference import gaussian


@pytest.mark.parametrize(
    "name", ["bpsk", "qpsk", "8psk", "32psk", "8pam", "16qam", "1024qam", "32qam", "128qam"]
)
def test_neighbours_differ_in_one_bit(name):
    given = pgsvd.constellation_points(name)
    points = labelled_points(np.random.default_rng(0).permutation(given))
    gaps = abs(points[:, None] - points)
    first, second = np.nonzero(np.isclose(gaps, gaps[gaps > 0].min()))
    assert set(points.round(9)) == set(given.round(9))
    flips = np.bitwise_count(first ^ second).mean()
    assert flips < 1.2 if name in ("32qam", "128qam") else flips == 1


@pytest.mark.parametrize(
    ("name", "antennas", "options"),
    [
        ("qpsk", 4, {"group_size": 2, "mixing": "complex"}),
        ("qpsk", 4, {"mixing": "real", "artificial_noise": "leftover", "method": "pg-gsvd"}),
        ("16qam", 2, {"mixing": "real"}),
        ("8psk", 3, {"method": "gsvd"}),
        ("4pam", 3, {}),
        ([1, 3j, -3 - 3j, 2], 2, {}),
    ],
)
def test_ratios_match_a_sum_over_every_vector(name, antennas, options):
    plain, rng = rayleigh_link(antennas, max(antennas - 1, 2), 1, seed=1), np.random.default_rng(0)
    link = pgsvd.Wiretap(plain.h_bob, plain.h_eve, 0.5, 2)
    found = pgsvd.design(link, name, 5, **options)
    size = antennas * int(np.log2(len(found.constellation)))
    labels = np.array(list(product([0, 1], repeat=size))).T
    clean = link.h_bob @ pgsvd.modulate(found, labels)
    y = clean[:, rng.integers(2**size, size=30)] + gaussian(rng, len(clean), 30)
    scores = -(abs(y[:, :, None] - clean[:, None]) ** 2).sum(axis=0) / 0.5
    exact = [
        logsumexp(scores[:, row == 0], 1) - logsumexp(scores[:, row == 1], 1) for row in labels
    ]
    assert np.allclose(pgsvd.demodulate(link, found, y), exact, atol=1e-6)


def test_the_signal_has_the_designs_covariance_and_noise_from_the_system(monkeypatch):
    link = pgsvd.Wiretap(rayleigh(2, 4), pgsvd.KroneckerEve(np.eye(4), 1))
    found = pgsvd.design(link, "qpsk", 15, method="pg-gsvd", artificial_noise=True)
    bits = np.random.default_rng(0).integers(2, size=(8, 20_000))
    x = pgsvd.modulate(found, bits, insecure_seed=0)
    expected = found.precoder @ found.precoder.conj().T + found.noise_covariance
    assert found.noise_power > 0.1 * found.power
    assert abs(x @ x.conj().T / 20_000 - expected).max() < 5 * abs(expected).max() / 20_000**0.5
    assert not np.allclose(pgsvd.modulate(found, bits), pgsvd.modulate(found, bits))
    monkeypatch.setattr("secrets.token_bytes", bytes)
    assert np.array_equal(pgsvd.modulate(found, bits), pgsvd.modulate(found, bits))


def test_bad_input(small):
    found = pgsvd.design(small, "qpsk", 10, group_size=2)
    for call, message in [
        (lambda: pgsvd.modulate(found, np.zeros((4, 9))), "Pass 8 rows"),
        (lambda: pgsvd.modulate(found, np.full((8, 9), 2)), "only 0 and 1"),
        (lambda: pgsvd.modulate(found.precoder, np.zeros((8, 9))), "pgsvd.design"),
        (lambda: pgsvd.modulate(pgsvd.design(small, "3psk", 0, method="gsvd"), 0), "whole number"),
        (lambda: pgsvd.demodulate(small, found, np.zeros((9, 3))), "3 antennas"),
        (lambda: pgsvd.demodulate(rayleigh_link(3, 3, 2), found, np.zeros((3, 9))), "4 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


BITS = 1 - 2 * np.array(list(product([0, 1], repeat=4))).T
TABLES = {
    "5G": BITS[0] * (2 - BITS[2]) + 1j * BITS[1] * (2 - BITS[3]),
    "shuffled": np.random.default_rng(0).permutation(pgsvd.constellation_points("16qam")),
    "signs": np.array([-1, 1]),
    "8psk": np.exp(0.25j * np.pi * np.arange(8)),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("mixing", ["auto", "complex"])
def test_given_labels_are_kept_both_ways(name, mixing):
    link, table = rayleigh_link(2, 2, 1, seed=1), TABLES[name]
    found = pgsvd.design(
        link,
        table,
        5,
        group_size=2,
        mixing="real" if mixing == "auto" and len(table) == 16 else mixing,
    )
    labels = np.array(list(product([0, 1], repeat=2 * int(np.log2(len(table)))))).T
    x = pgsvd.modulate(found, labels, labels="given")
    sent = np.array(list(product(table, repeat=2))).T / np.sqrt(np.mean(abs(table) ** 2))
    assert np.allclose(x, found.precoder @ sent)
    y = 3 * gaussian(np.random.default_rng(0), 2, 30)
    scores = -(abs(y[:, :, None] - (link.h_bob @ x)[:, None]) ** 2).sum(axis=0)
    exact = [logsumexp(scores[:, b == 0], 1) - logsumexp(scores[:, b == 1], 1) for b in labels]
    assert np.allclose(pgsvd.demodulate(link, found, y, labels="given"), exact, atol=1e-6)
    with pytest.warns(UserWarning, match="labels='given'"):
        assert np.array_equal(
            pgsvd.modulate(found, labels), pgsvd.modulate(found, labels, labels="gray")
        )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "name", ["bpsk", "2pam", "qpsk", "8psk", "32qam", [1, -1], [1, 3j, -3 - 3j, 2]]
)
def test_labels_that_override_nothing_raise_no_warning(name):
    found = pgsvd.design(pgsvd.Wiretap(1, 0), name, 40, method="gsvd")
    bits = np.random.default_rng(0).integers(2, size=(int(np.log2(len(found.constellation))), 50))
    ratios = pgsvd.demodulate(pgsvd.Wiretap(1, 0), found, pgsvd.modulate(found, bits))
    assert np.array_equal(ratios < 0, bits)


def test_the_modem_works_in_chunks(small, monkeypatch):
    found = pgsvd.design(small, "qpsk", 20, method="pg-gsvd", artificial_noise="leftover")
    bits = np.ones((8, 100_000), np.uint8)
    monkeypatch.setattr("pgsvd.coding.modem.modulation.CHUNK_SYMBOLS", 4000)
    monkeypatch.setattr("pgsvd.coding.modem.demodulation.CHUNK_WORK", 4000)
    tracemalloc.start()
    x = pgsvd.modulate(found, bits, insecure_seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * x.nbytes
    assert len(np.unique(x[0])) == 100_000  # no chunk repeats the noise of another
    assert (pgsvd.demodulate(small, found, small.h_bob @ x[:, :3333]) < 0).all()


@pytest.mark.parametrize("field", ["precoder", "noise_covariance", "constellation"])
def test_a_design_with_nan_is_refused(small, field):
    found = pgsvd.design(small, "qpsk", 0, method="gsvd")
    getattr(found, field)[0] = np.nan
    with pytest.raises(ValueError, match=f"{field} is NaN"):
        pgsvd.modulate(found, np.zeros(8))


def plain_ratios(link, found, y):
    """Sum over every vector, for the receiver in Bob's place and under any artificial noise."""
    size = found.precoder.shape[1] * int(np.log2(len(found.constellation)))
    labels = np.array(list(product([0, 1], repeat=size))).T
    silent = replace(found, noise_covariance=0 * found.noise_covariance)
    h = link.h_bob
    root = np.linalg.cholesky(
        link.noise_bob * np.eye(len(h)) + h @ found.noise_covariance @ h.conj().T
    )
    clean, white = (np.linalg.solve(root, own) for own in (h @ pgsvd.modulate(silent, labels), y))
    scores = -(abs(white[:, :, None] - clean[:, None]) ** 2).sum(axis=0)
    return np.array(
        [logsumexp(scores[:, b == 0], 1) - logsumexp(scores[:, b == 1], 1) for b in labels]
    )


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", range(30))
def test_eves_ratios_match_a_sum_over_every_vector(seed):
    rng = np.random.default_rng([seed, 31])
    name, most = [("qpsk", 6), ("bpsk", 8), ("16qam", 3), ("8psk", 4), ("4pam", 5)][seed % 5]
    n_tx = int(rng.integers(2, most + 1))
    n_bob, n_eve = int(rng.integers(1, n_tx + 1)), int(rng.integers(1, n_tx + 2))
    paths, loudness = int(rng.choice([0, 0, 1, 3])), rng.choice([0.3, 1, 5])
    bob, eve = channel(rng, n_bob, n_tx, 0), loudness * channel(rng, n_eve, n_tx, paths)
    options = [
        {"method": "mrt"},
        {"method": "pg-gsvd"},
        {"method": "stacked", "artificial_noise": "joint"},
        {"group_size": 2},
        {"method": "isotropic"},
        {"method": "stacked"},
    ][seed % 6]
    feared = pgsvd.KroneckerEve(0.3 * np.eye(n_tx), 1)
    found = pgsvd.design(pgsvd.Wiretap(bob, feared), name, rng.uniform(0, 20), **options)
    at_eve = pgsvd.Wiretap(eve, bob, 0.5, 1)
    bits = rng.integers(2, size=(n_tx * int(np.log2(len(found.constellation))), 20))
    x = pgsvd.modulate(found, bits[: len(bits) // n_tx * found.precoder.shape[1]], insecure_seed=0)
    y = eve @ x + gaussian(rng, n_eve, 20)
    exact = plain_ratios(at_eve, found, y)
    assert abs(exact).max() > 0.01
    assert np.allclose(pgsvd.demodulate(at_eve, found, y), exact, rtol=1e-6, atol=1e-5)


def test_eve_makes_few_errors_on_zero_forcing():
    link, rng = rayleigh_link(5, 3, 3, seed=21), np.random.default_rng(0)
    found = pgsvd.design(link, "qpsk", 15, method="zf")
    bits = rng.integers(2, size=(6, 5000))
    y = link.h_eve @ pgsvd.modulate(found, bits) + gaussian(rng, 3, 5000)
    guesses = pgsvd.demodulate(pgsvd.Wiretap(link.h_eve, link.h_bob), found, y) < 0
    assert np.mean(guesses != bits) < 0.005


def test_ratios_that_ignore_other_groups_are_called_no_evidence():
    link = rayleigh_link(12, 12, 12, seed=1)
    found = pgsvd.design(link, "qpsk", 15, method="zf")
    with pytest.warns(UserWarning, match="better receiver makes fewer errors.*no evidence"):
        pgsvd.demodulate(pgsvd.Wiretap(link.h_eve, link.h_bob), found, np.ones((12, 3)))


@pytest.mark.parametrize("table", [[-1, 0, 0, 1], [1, 1, -1j, -2 + 1j]])
def test_repeated_points_are_modulated_and_demodulated(table):
    link = rayleigh_link(2, 2, 1, seed=1)
    found = pgsvd.design(link, table, 5)
    y = 3 * gaussian(np.random.default_rng(0), 2, 30)
    with pytest.warns() if table[0] == -1 else nullcontext():
        assert np.allclose(
            pgsvd.demodulate(link, found, y), plain_ratios(link, found, y), atol=1e-6
        )
