import numpy as np
import pytest

import pgsvd
from pgsvd.designs.request import METHODS

from ..reference import ergodic_rate, gaussian, symbol_vectors, textbook_information

TRIALS = 8000


def kronecker_case(n_bob, n_eve, rank=4):
    """A link with complex correlations, and Eve's channels drawn without the package."""
    rng = np.random.default_rng(10 * n_bob + n_eve)
    right, left = gaussian(rng, rank, 4) / 2, gaussian(rng, n_eve, n_eve) / n_eve**0.5
    eve = pgsvd.KroneckerEve(transmit=right.conj().T @ right, receive=left @ left.conj().T)
    link = pgsvd.Wiretap(gaussian(rng, n_bob, 4), eve, noise_bob=0.5, noise_eve=2)
    return link, left @ gaussian(rng, TRIALS, n_eve, rank) @ right


def check_against_simulation(link, eves, found, name):
    rate, error = ergodic_rate(link.h_bob, eves, found, name, (link.noise_bob, link.noise_eve))
    assert 0 < found.rate <= rate + 4 * np.hypot(error, found.rate_error) + 1e-3
    assert found.signal_power + found.noise_power <= found.power
    ours = pgsvd.secrecy_rate(link, found.precoder, name, noise_covariance=found.noise_covariance)
    assert ours.kind == "simulated"
    assert ours == pytest.approx(rate, abs=4 * np.hypot(error, ours.error) + 1e-3)


@pytest.mark.wide
@pytest.mark.parametrize("noise", [False, "leftover", True])
@pytest.mark.parametrize(("n_bob", "n_eve"), [(1, 1), (2, 2), (3, 2), (3, 5)])
@pytest.mark.parametrize("snr_db", [-5, 20])
def test_simulation_never_falls_below_the_rate(n_bob, n_eve, snr_db, noise):
    link, eves = kronecker_case(n_bob, n_eve)
    found = pgsvd.design(link, "qpsk", snr_db, artificial_noise=noise)
    check_against_simulation(link, eves, found, "qpsk")


@pytest.mark.wide
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bound", ["jensen", "mean-gram"])
def test_every_method_takes_either_bound_with_noise(method, bound):
    link, eves = kronecker_case(2, 3)
    found = pgsvd.design(link, "bpsk", 5, method=method, eve_bound=bound, artificial_noise=True)
    check_against_simulation(link, eves, found, "bpsk")


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("snr_db", [0, 25])
@pytest.mark.parametrize("transposed", [False, True])
def test_measured_wifi_samples(outside_data, snr_db, noise, transposed):
    samples = np.load(outside_data / "wifi_540x3x2.npy")
    samples = samples.swapaxes(1, 2) if transposed else samples
    bob = 30 * gaussian(np.random.default_rng(0), 1, samples.shape[2])
    link = pgsvd.Wiretap(bob, pgsvd.SampledEve(samples), noise_bob=900, noise_eve=1500)
    found = pgsvd.design(link, "qpsk", snr_db, artificial_noise=noise)
    check_against_simulation(link, np.tile(samples, (25, 1, 1)), found, "qpsk")


@pytest.mark.parametrize("amplitude", [1e-5, 0.1, 1, 3])
def test_the_bounds_match_their_formulas_and_are_ordered(amplitude):
    link, _ = kronecker_case(3, 4)
    precoder = amplitude * gaussian(np.random.default_rng(0), 4, 2)
    simulated, gram, jensen = (
        pgsvd.secrecy_rate(link, precoder, "qpsk", eve_bound=bound)
        for bound in (None, "mean-gram", "jensen")
    )
    mean = link.h_eve.receive.trace() * precoder.conj().T @ link.h_eve.transmit @ precoder / 2
    gaps = symbol_vectors("qpsk", 2)[:, None] - symbol_vectors("qpsk", 2)
    distances = np.einsum("pqi,ij,pqj->pq", gaps.conj(), mean, gaps).real
    assert jensen.eve == pytest.approx(4 - np.log2(np.exp(-distances).sum(axis=1)).mean(), rel=1e-4)
    root, nodes = np.linalg.cholesky(mean).conj().T, gaussian(np.random.default_rng(1), 100_000, 2)
    assert gram.eve == pytest.approx(textbook_information(root, "qpsk", nodes), rel=0.01)
    assert simulated.eve - 4 * simulated.error <= gram.eve <= jensen.eve + 4 * gram.error


def test_algorithm_2_never_decreases_and_matches_the_default_solver(correlated):
    paper, fast = (
        pgsvd.design(correlated, "qpsk", -20, method="pg-gsvd", eve_bound="jensen", solver=solver)
        for solver in ("alternating", "quasi-newton")
    )
    assert (np.diff(paper.history) >= 0).all()
    assert paper.rate == pytest.approx(fast.rate, rel=0.01)


def test_a_singular_correlation_saturates():
    link, _ = kronecker_case(3, 5, rank=2)
    assert link.decomposition.r == 2
    assert pgsvd.design(link, "qpsk", 50, eve_bound="jensen").rate == pytest.approx(8, rel=1e-3)


def test_eigenvalues_below_the_tolerance_still_leak():
    link = pgsvd.Wiretap([[0, 2e-7]], pgsvd.KroneckerEve(np.diag([1, 1e-14]), [[1]]))
    assert link.decomposition.r == 1
    plain = pgsvd.design(pgsvd.Wiretap(2, 1), "qpsk", power=100, method="gsvd")
    assert pgsvd.design(link, "qpsk", power=1e16, method="gsvd").rate == pytest.approx(
        plain.rate, abs=1e-3
    )


def test_many_groups_give_a_marked_bound(correlated):
    found = pgsvd.design(correlated, "qpsk", -10)
    rate = pgsvd.secrecy_rate(correlated, found.precoder, "qpsk")
    assert rate.kind == "lower bound"
    assert found.rate - 4 * found.rate_error <= rate < rate.upper < 1.05 * rate + 4 * rate.error


def test_the_error_of_a_sampled_eve_is_the_scatter_between_sample_sets():
    link, eves = kronecker_case(3, 2)
    precoder = pgsvd.design(link, "qpsk", 0).precoder
    links = [
        pgsvd.Wiretap(link.h_bob, pgsvd.SampledEve(part), 0.5, 2) for part in np.split(eves, 40)
    ]
    rates = [pgsvd.secrecy_rate(own, precoder, "qpsk", eve_bound="mean-gram") for own in links]
    stated = np.mean([rate.error for rate in rates])
    assert np.std(rates, ddof=1) == pytest.approx(stated, rel=4 / np.sqrt(2 * (len(rates) - 1)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: pgsvd.KroneckerEve([[1, 0.5j], [0.5j, 1]], 1), "transmit is not Hermitian"),
        (lambda: pgsvd.KroneckerEve(1, np.diag([1e-20, -1e-23])), "receive is not positive semi"),
        (lambda: pgsvd.KroneckerEve(np.ones((2, 3)), 1), "square"),
        (lambda: pgsvd.SampledEve(np.ones((5, 3))), "three axes"),
        (lambda: pgsvd.Wiretap([[1, 1]], np.ones((5, 3, 2))), "SampledEve"),
        (lambda: pgsvd.Wiretap([[1, 1]], pgsvd.SampledEve(np.ones((5, 2, 3)))), "last axis"),
        (lambda: pgsvd.design(pgsvd.Wiretap(2, 1), "qpsk", 0, eve_bound="tight"), "mean-gram"),
    ],
)
def test_bad_statistics(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("length", [5, 150, 151, 299, 1000])
def test_the_search_sees_as_many_samples_as_it_asks_for_from_all_over_the_list(length):
    eve = pgsvd.SampledEve(np.arange(length).reshape(-1, 1, 1))
    seen = eve.search_draws(150, np.random.default_rng(0)).real.ravel()
    assert len(set(seen)) == min(length, 150)
    assert np.diff([*seen, length]).max() <= np.ceil(length / 150)


@pytest.mark.parametrize("count", [2, np.int64(3)])
def test_a_count_of_antennas_as_a_correlation_is_questioned(count):
    with pytest.warns(UserWarning, match=rf"numpy.eye\({count}\)"):
        assert pgsvd.KroneckerEve(np.eye(4), count).antennas == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("receive", [1, 2.5, [[2]], np.eye(2)])
def test_a_correlation_that_is_no_count_is_taken_as_it_is(receive):
    assert np.allclose(pgsvd.KroneckerEve(np.eye(4), receive).receive, receive)
