"""The promise for every kind of Eve, against a simulation over all symbol vectors."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh

from ..cases import seeds
from ..reference import gaussian, jammed, monte_carlo_information, textbook_information

TRIALS = 1500
SEEDS = seeds(200)
ERRORS = 5  # among a thousand comparisons, four standard errors would be passed too often


def awkward(seed):
    """Return a small link's parts, with low ranks and uneven gains, and what to ask for."""
    rng = np.random.default_rng([seed, 2])
    n_tx = int(rng.integers(2, 5))
    name = rng.choice(["bpsk", "qpsk", "16qam"][: 3 if n_tx == 2 else 2 if n_tx == 3 else 1])

    def channel(rows):
        rank = n_tx if rng.random() < 0.7 else int(rng.integers(1, n_tx))
        gains = 10 ** rng.uniform(-1, 0.3, rank)
        return gaussian(rng, rows, rank) * gains @ gaussian(rng, rank, n_tx)

    bob = channel(int(rng.integers(1, 5)))
    options = {"snr_db": rng.uniform(-10, 35), "method": rng.choice(["regularized", "stacked"])}
    options["artificial_noise"] = bool(len(bob) < n_tx and rng.random() < 0.3)
    return rng, bob, channel, str(name), options


def check(link, found, name, learned):
    """`learned` lists what each Eve learns, with its error. The rate must hold for all."""
    at_bob = jammed(link.h_bob, link.noise_bob, found.noise_covariance) @ found.precoder
    bob, bob_error = monte_carlo_information(at_bob, name, TRIALS, seed=1)
    assert found.signal_power + found.noise_power <= found.power
    for eve, eve_error in learned:
        error = np.linalg.norm([bob_error, eve_error, found.rate_error])
        assert found.rate <= bob - eve + ERRORS * error + 5 / TRIALS  # rare errors show no scatter
    return found.rate > 0.05


def learns(h, link, found, name):
    heard = jammed(h, link.noise_eve, found.noise_covariance) @ found.precoder
    return monte_carlo_information(heard, name, TRIALS, seed=2)


def fading(rng, channel):
    n_eve = int(rng.integers(1, 4))
    root, mean = channel(3), channel(n_eve) * (rng.random() < 0.3)
    eves = mean + gaussian(rng, TRIALS, n_eve, 3) @ root
    if rng.random() < 0.3:
        return pgsvd.SampledEve(eves[:15]), [np.tile(eves[:15], (TRIALS // 15, 1, 1))]
    return pgsvd.KroneckerEve(root.conj().T @ root, np.eye(n_eve), mean), [eves]


def several(rng, channel):
    eves = [channel(int(rng.integers(1, 4))) for _ in range(rng.integers(1, 5))]
    return pgsvd.SeveralEves(eves), eves


def known_or_ball(rng, channel):
    estimate, radius = channel(2), 0.1 * rng.integers(2)
    left, _, right = np.linalg.svd(gaussian(rng, *estimate.shape), full_matrices=False)
    return pgsvd.BoundedEve(estimate, radius) if radius else estimate, [
        estimate + radius * left @ right
    ]


@pytest.mark.wide
@pytest.mark.parametrize("kind", [fading, several, "antenna_power"])
def test_a_simulation_never_finds_less_than_the_rate(kind):
    positive = 0
    for seed in SEEDS:
        rng, bob, channel, name, options = awkward(seed)
        limited = kind == "antenna_power"
        eve, channels = ((fading, several, known_or_ball)[seed % 3] if limited else kind)(
            rng, channel
        )
        link = pgsvd.Wiretap(bob, eve, 0.5, 2)
        if limited:
            options["antenna_power"] = 10 ** rng.uniform(-1, 2, link.shape[0])
        found = pgsvd.design(link, name, **options)
        positive += check(link, found, name, [learns(h, link, found, name) for h in channels])
        used = np.diag(found.precoder @ found.precoder.conj().T + found.noise_covariance).real
        assert (used <= options.get("antenna_power", np.inf)).all()
    assert positive > len(SEEDS) / 2


def worst_channel(found, name, antennas, rng):
    """Climb at random over a noiseless Eve's channels, on the defining formula."""
    nodes, scale = gaussian(rng, 12, antennas), np.linalg.norm(found.precoder) or 1
    nodes = np.vstack([nodes, -nodes, 1j * nodes, -1j * nodes])

    def heard(h):
        return jammed(1e5 * h / scale, 1, found.noise_covariance) @ found.precoder

    best, most = gaussian(rng, antennas, len(found.precoder)), -1
    for reach in np.geomspace(2, 0.1, 15):
        trial = np.linalg.qr((best + reach * gaussian(rng, *best.shape)).T)[0].T
        if (learned := textbook_information(heard(trial), name, nodes)) > most:
            best, most = trial, learned
    return monte_carlo_information(heard(best), name, TRIALS, seed=2)


def test_a_search_for_the_worst_channel_never_finds_less_than_the_rate():
    positive = tried = seed = 0
    while tried < len(SEEDS):
        rng, bob, _, name, options = awkward(seed := seed + 1)
        if (rank := np.linalg.matrix_rank(bob)) > 1:
            name = "qpsk" if name == "16qam" else name
            link = pgsvd.Wiretap(bob, pgsvd.AnyEve(int(rng.integers(1, rank))))
            found = pgsvd.design(link, name, antenna_power=[None, 5][seed % 4 == 0], **options)
            positive += check(link, found, name, [worst_channel(found, name, link.shape[2], rng)])
            tried += 1
    assert positive > len(SEEDS) / 2


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_noise_along_the_signal_leaves_eve_her_closed_form(share):
    link, precoder = pgsvd.Wiretap(9 * np.eye(4), pgsvd.AnyEve(1)), rayleigh(4, 3, seed=0)
    covariance = share * precoder @ precoder.conj().T
    covered = pgsvd.secrecy_rate(link, precoder, "qpsk", noise_covariance=covariance)
    assert covered.eve == pytest.approx(np.log2(1 + 1 / share))
    bob, error = monte_carlo_information(jammed(link.h_bob, 1, covariance) @ precoder, "qpsk")
    assert covered.bob == pytest.approx(bob, abs=4 * np.hypot(error, covered.error) + 1e-3)
    nearly = precoder + 1e-6 * rayleigh(4, 3, seed=1)
    for bare, noise in [(precoder, None), (nearly, covariance)]:
        assert pgsvd.secrecy_rate(link, bare, "qpsk", noise_covariance=noise) == 0


BOB = rayleigh(3, 4, seed=0)
EVES = {
    "several": pgsvd.SeveralEves([rayleigh(2, 4, seed=1), rayleigh(1, 4, seed=2)]),
    "any": pgsvd.AnyEve(1),
    "fading": pgsvd.KroneckerEve(np.eye(4), 1),
}


@pytest.mark.wide
@pytest.mark.parametrize("kind", EVES)
def test_every_kind_works_in_rates_sweeps_caches_and_files(kind, tmp_path):
    link = pgsvd.Wiretap(BOB, EVES[kind])
    options = {"antenna_power": [4, 3, 2, 1], "cache": tmp_path / "cache", "progress": False}
    first, again = (pgsvd.sweep(link, "qpsk", [0, 20], **options) for _ in range(2))
    pgsvd.save_sweep(again, tmp_path / "s.npz")
    loaded = pgsvd.load_sweep(tmp_path / "s.npz")
    assert loaded.axes == {"snr_db": [0, 20]} and len(list(options["cache"].iterdir())) == 2
    assert np.array_equal(loaded.rates, first.rates)
    found = loaded.points[1]
    rate = pgsvd.secrecy_rate(
        loaded.fixed["link"], found.precoder, "qpsk", noise_covariance=found.noise_covariance
    )
    assert 0 < found.rate <= rate + 4 * np.hypot(rate.error, found.rate_error) + 0.003
    along = pgsvd.sweep(link, "qpsk", antenna_power=[1, 9], method="stacked", progress=False)
    assert along.axes == {"antenna_power": [1, 9]} and along.rates[0] < along.rates[1]


@pytest.mark.parametrize("method", ["gsvd", "pg-gsvd", "full", "mrt"])
def test_the_other_methods_take_several_eves_and_a_limit_on_each_antenna(method):
    link = pgsvd.Wiretap(2 * BOB, EVES["several"])
    found = pgsvd.design(link, "bpsk", method=method, antenna_power=0.1)
    assert check(link, found, "bpsk", [learns(h, link, found, "bpsk") for h in link.eve.channels])
    assert (np.linalg.norm(found.precoder, axis=1) ** 2 <= 0.1).all()


def test_a_named_bound_keeps_its_meaning():
    link = pgsvd.Wiretap(rayleigh(12, 16, seed=0), pgsvd.KroneckerEve(np.eye(16), np.eye(2)))
    free, named = (pgsvd.design(link, "qpsk", 5, eve_bound=own) for own in (None, "mean-gram"))
    assert (free.eve_bound, named.eve_bound) == ("log-det", "mean-gram")
    assert free.rate > 1.2 * named.rate
    assert pgsvd.design(link, "qpsk", 5, method="pg-gsvd").eve_bound == "mean-gram"


ANY = pgsvd.Wiretap(BOB, EVES["any"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pgsvd.design(ANY.against(pgsvd.AnyEve(3)), "qpsk", 0), "rank 3.*more antennas"),
        (lambda: pgsvd.design(ANY, "qpsk", 0, method="pg-gsvd"), "'stacked'"),
        (lambda: pgsvd.design(ANY, "qpsk", 0, method="mrt"), "'stacked'"),
        (lambda: pgsvd.design(ANY, "qpsk", 0, eve_bound="jensen"), "Leave eve_bound out"),
        (lambda: pgsvd.baseline_precoder(ANY, "slnr", 0), "link.against"),
        (lambda: ANY.decomposition, "link.against"),
        (lambda: pgsvd.secrecy_capacity(ANY, 1), "instantaneous CSI"),
        (lambda: pgsvd.large_array_approximation(ANY, np.eye(4), "qpsk", np.eye(4)), "statistics"),
        (lambda: pgsvd.AnyEve(0), "at least 1"),
        (lambda: pgsvd.SeveralEves([]), "one .* matrix for each"),
        (lambda: pgsvd.SeveralEves(BOB), "one .* matrix for each"),
        (lambda: pgsvd.SeveralEves(BOB.tolist()), "one .* matrix for each"),
        (lambda: pgsvd.SeveralEves([BOB, EVES["any"]]), "known channels"),
        (lambda: pgsvd.SeveralEves([BOB, BOB.T]), r"channels\[1\] has 3 columns"),
        (lambda: pgsvd.Wiretap(BOB.T, EVES["several"]), "4 transmit antennas"),
        (lambda: pgsvd.design(ANY, "qpsk", antenna_power=[1, 2]), "each of the 4"),
        (lambda: pgsvd.design(ANY, "qpsk", antenna_power=-3), "linear units"),
        (lambda: pgsvd.design(ANY, "qpsk", antenna_power=np.nan), "NaN"),
        (lambda: pgsvd.design(ANY, "qpsk", 0, power=1, antenna_power=1), "given twice"),
    ],
)
def test_calls_without_a_meaning(call, message):
    with pytest.raises(ValueError, match=message):
        call()
