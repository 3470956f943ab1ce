"""Real-mixed designs, checked by a simulation in complex arithmetic that knows of no rails."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import laplacian_correlation, rayleigh, rayleigh_link
from pgsvd.designs.request import METHODS

from ..reference import ergodic_rate, monte_carlo_information

TRIALS = 6000


def imaginary_share(h, found):
    """How far the blocks of a receiver's Gram matrix are from real."""
    blocks = [h @ found.precoder[:, list(group)] for group in found.groups]
    grams = [block.conj().T @ block for block in blocks]
    return max(abs(gram.imag).max() for gram in grams) / max(abs(gram).max() for gram in grams)


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("name", "antennas", "snr_db"), [("qpsk", 5, -3), ("16qam", 3, 3)])
def test_a_simulation_confirms_both_terms(name, antennas, snr_db, seed):
    link = rayleigh_link(antennas, antennas, 2, seed=seed)
    found = pgsvd.design(link, name, snr_db, mixing="real")
    bob, bob_error = monte_carlo_information(link.h_bob @ found.precoder, name, TRIALS, 1)
    eve, eve_error = monte_carlo_information(link.h_eve @ found.precoder, name, TRIALS, 2)
    assert found.mixing == "real"
    assert imaginary_share(link.h_bob, found) < 1e-9
    assert found.bob_rate == pytest.approx(bob, abs=4 * np.hypot(bob_error, found.rate_error))
    assert found.eve_rate >= eve - 4 * np.hypot(eve_error, found.rate_error)
    exact = pgsvd.secrecy_rate(link, found.precoder, name)
    assert exact.kind == "exact"
    assert exact == pytest.approx(
        bob - eve, abs=4 * np.linalg.norm([bob_error, eve_error, exact.error])
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_rate_holds_where_eves_block_is_complex(seed):
    link = pgsvd.Wiretap(rayleigh(4, 4, seed=seed), rayleigh(2, 4, seed=seed + 9))
    found = pgsvd.design(link, "qpsk", -4, method="full", mixing="real")
    assert imaginary_share(link.h_eve, found) > 1e-3
    eves = np.tile(link.h_eve, (TRIALS, 1, 1))
    rate, error = ergodic_rate(link.h_bob, eves, found, "qpsk")
    assert 0.9 * rate < found.rate <= rate + 4 * np.hypot(error, found.rate_error)


@pytest.mark.wide
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["known", "kronecker", "sampled"])
@pytest.mark.parametrize(("noise", "bound"), [(False, "jensen"), (True, "mean-gram")])
def test_every_method_and_eve_takes_real_blocks(method, kind, noise, bound):
    transmit, samples = laplacian_correlation(4, 20), rayleigh(2, 4, samples=30, seed=2)
    eve, eves = {
        "known": (samples[0], np.tile(samples[0], (TRIALS, 1, 1))),
        "kronecker": (
            pgsvd.KroneckerEve(transmit, np.eye(2)),
            rayleigh(2, 4, samples=TRIALS) @ np.linalg.cholesky(transmit).conj().T,
        ),
        "sampled": (pgsvd.SampledEve(samples), np.tile(samples, (TRIALS // 30, 1, 1))),
    }[kind]
    link = pgsvd.Wiretap(2 * rayleigh(3, 4, seed=1), eve)
    options = {"method": method, "artificial_noise": noise, "eve_bound": bound}
    found = pgsvd.design(link, "qpsk", 3, mixing="real", **options)
    rate, error = ergodic_rate(link.h_bob, eves, found, "qpsk")
    assert found.mixing == "real"
    assert 0 < found.rate <= rate + 4 * np.hypot(error, found.rate_error)
    assert found.signal_power + found.noise_power <= found.power


@pytest.mark.parametrize("solver", ["quasi-newton", "alternating"])
def test_theorem_2_holds_with_real_mixers(solver):
    link = rayleigh_link(8, 6, 6, seed=0)
    found = pgsvd.design(link, "16qam", 60, method="pg-gsvd", group_size=4, solver=solver)
    assert found.mixing == "real"
    assert found.rate == pytest.approx(32, rel=1e-3)
    rate = pgsvd.secrecy_rate(link, found.precoder, "16qam")
    assert (rate, rate.kind) == (pytest.approx(found.rate, abs=1e-3), "exact")


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("name", ["16qam", "256qam"])
def test_secrecy_rate_takes_groups_that_fit_only_as_rails(name, dtype):
    link = rayleigh_link(12, 9, 9, seed=1)
    found = pgsvd.design(link, name, 25)
    assert len(found.constellation) ** found.group_size > 16_384
    for own in (link, pgsvd.Wiretap(link.h_bob, pgsvd.SampledEve(link.h_eve[None]))):
        rate = pgsvd.secrecy_rate(own, found.precoder.astype(dtype), name)
        assert rate == pytest.approx(found.rate, rel=1e-3)


@pytest.mark.parametrize("name", ["bpsk", "8psk", "32qam"])
def test_real_mixing_needs_square_qam(small, name):
    with pytest.raises(ValueError, match="square QAM.*'auto'"):
        pgsvd.design(small, name, 0, mixing="real")
