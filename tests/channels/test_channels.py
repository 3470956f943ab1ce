import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0
from scipy.stats import sem

from pgsvd import channels

from ..reference import gaussian

SPREADS = {  # means from a separate implementation: delay in µs, then degrees at both ends
    "suburban-macro": (0.174, 5.00, 69.2),
    "urban-macro": (0.652, 8.12, 67.8),
    "urban-macro-15": (0.654, 15.02, 67.9),
    "urban-micro": (0.250, 19.25, 67.6),
}


@pytest.mark.wide
@pytest.mark.parametrize("scenario", SPREADS)
def test_scm_spreads(scenario):
    rng = np.random.default_rng(0)
    drops = [channels.scm_drop(scenario, seed=rng) for _ in range(2500)]
    spreads = np.array([(1e6 * drop.delay_spread, *drop.angle_spreads) for drop in drops])
    error = np.hypot(sem(spreads), 0.005 * spreads.mean(axis=0))  # the targets are means too
    assert (abs(spreads.mean(axis=0) - SPREADS[scenario]) < 4 * error).all()


def test_scm_has_unit_power_and_clarkes_time_correlation():
    pairs = np.array([channels.scm(1, 1, samples=2, seed=s).ravel() for s in range(3000)])
    assert np.mean(abs(pairs) ** 2) == pytest.approx(1, abs=4 / len(pairs) ** 0.5)
    assert np.mean(pairs[:, 0] * pairs[:, 1].conj()) == pytest.approx(
        j0(np.pi / 2), abs=4 / len(pairs) ** 0.5
    )


def test_scm_entry_is_the_sum_over_subpaths():
    drop = channels.scm_drop(seed=3)
    out, back, heading = (np.radians(a) for a in (drop.departures, drop.arrivals, drop.heading))
    phase = (
        np.pi * (3 * np.sin(out) + np.sin(back) + 2 * 0.7 * np.cos(back - heading)) + drop.phases
    )
    expected = (np.sqrt(drop.powers / 20)[:, None] * np.exp(1j * phase)).sum()
    assert drop.channels(2, 4, [0.7])[0, 1, 3] == pytest.approx(expected)
    still = channels.scm(2, 4, samples=3, speed_kmh=0, seed=3)
    assert np.allclose(still, channels.scm(2, 4, seed=3))


@pytest.mark.parametrize(("mean", "spread", "edge"), [(10, 90, 30), (-20, 1, 180), (30, 15, 30)])
def test_laplacian_correlation_matches_integration(mean, spread, edge):
    def integral(lag):
        def integrand(x):
            return np.exp(
                1j * np.pi * lag * np.sin(np.radians(x)) - 2**0.5 * abs(x - mean) / spread
            )

        return quad(integrand, -edge, edge, points=[mean], limit=500, complex_func=True)[0]

    found = channels.laplacian_correlation(32, mean, spread, (-edge, edge))
    assert found[[0, 1, 31], 0] == pytest.approx(
        [integral(k) / integral(0) for k in (0, 1, 31)], abs=1e-7
    )


def test_estimates_recover_a_kronecker_model_and_its_gain():
    a, b = gaussian(np.random.default_rng(0), 3, 3), 3 * gaussian(np.random.default_rng(1), 2, 2)
    transmit, receive = a @ a.conj().T, b @ b.conj().T
    found = channels.estimate_correlations(channels.kronecker(transmit, receive, samples=50_000))
    truth = np.kron(transmit, receive)
    assert np.linalg.norm(np.kron(*found) - truth) < 0.02 * np.linalg.norm(truth)


@pytest.mark.parametrize(
    "build",
    [
        lambda: channels.scm(2, 2, "rural"),
        lambda: channels.scm(2, 2, speed_kmh=-1),
        lambda: channels.rayleigh(0, 2),
        lambda: channels.laplacian_correlation(4, mean_deg=50),
    ],
)
def test_bad_arguments(build):
    with pytest.raises(ValueError, match="Pass|Choose"):
        build()


@pytest.mark.parametrize("degrees", [-50, 10, 30])
def test_a_transmit_correlation_agrees_with_a_steered_channel_once_conjugated(degrees):
    row = channels.steering(8, degrees).T
    narrow = channels.laplacian_correlation(8, degrees, 1e-4, (degrees - 1, degrees + 1))
    assert np.allclose(narrow.conj(), row.conj().T @ row, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "unit"),
    [
        (lambda: channels.laplacian_correlation(4, spread_deg=0), "degrees"),
        (lambda: channels.steering(4, 0, spacing=0), "wavelengths"),
        (lambda: channels.scm(2, 2, seed=1, samples=2, speed_kmh=-1), "km/h"),
        (lambda: channels.scm(2, 2, seed=1, samples=2, carrier_hz=0), "hertz"),
    ],
)
def test_an_error_asks_for_a_number_in_its_own_unit(call, unit):
    with pytest.raises(ValueError, match=f"in {unit}"):
        call()
