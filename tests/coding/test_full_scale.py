"""The radio chapter's advice for a converter, with its own cells and a real cast to int16."""

from types import SimpleNamespace

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link, steering

from ..cases import seeds
from ..notebook_tools import defined_in

limits = defined_in("book/radio.ipynb", "converter_limits")
JOINT = {"artificial_noise": "joint"}
BOB, EVE = rayleigh(2, 8, seed=1), rayleigh(2, 8, seed=2)
CASES = [  # a link, its constellation, options of the design, and options of the code
    (pgsvd.Wiretap(BOB, pgsvd.BoundedEve(EVE, 0.5)), "16qam", JOINT, {}),
    (pgsvd.Wiretap(1, 0.3), "bpsk", {}, {}),
    (pgsvd.Wiretap(rayleigh(4, 4, seed=3).real, 0.1 * np.ones((1, 4))), "4pam", {}, {}),
    (
        pgsvd.Wiretap(rayleigh(4, 4, seed=4), pgsvd.AnyEve(1)),
        "qpsk",
        {},
        {"transmitter_noise": 1e-4},
    ),
    (rayleigh_link(8, 6, 6, seed=5), "64qam", {}, {"bob_error": 1e-3}),
    (pgsvd.Wiretap(steering(6, 20).T, 3 * steering(6, -35).T), "8psk", {}, {"bob_error": 1e-2}),
    (pgsvd.Wiretap(BOB[:1], pgsvd.KroneckerEve(9 * np.eye(8), 1)), "qpsk", JOINT, {"outage": 0.1}),
    (
        pgsvd.Wiretap(BOB * 3.0 ** -np.arange(8), pgsvd.SeveralEves(0.1 * EVE[:, None])),
        "32qam",
        JOINT,
        {},
    ),
    (rayleigh_link(24, 16, 12, seed=6), "qpsk", {}, {"bob_error": 1e-3}),
    (rayleigh_link(3, 2, 1, seed=7), [1, 3j, -3 - 3j, 2], {}, {}),
]


def through_int16(x, full_scale):
    parts = np.round(np.array([x.real, x.imag]) * 32767 / full_scale)
    real, imaginary = np.clip(parts, -32767, 32767).astype(np.int16) * full_scale / 32767
    return real + 1j * imaginary


@pytest.mark.wide
@pytest.mark.parametrize("number", range(len(CASES)))
def test_no_frame_breaks_the_stated_distortion(number):
    link, points, for_design, for_code = CASES[number]
    found = pgsvd.design(link, points, 20, method="stacked", **for_design)
    full_scale, distortion = limits(found, bits=16)
    code = pgsvd.WiretapCode(link, found, distortion=distortion, **for_code)
    energy = code.uses * (found.signal_power + found.noise_power)
    single = limits(found, bits=24)[1]
    for seed in seeds(200):
        x = code.encode(seed.to_bytes(2), insecure_seed=seed)
        assert np.linalg.norm(through_int16(x, full_scale) - x) ** 2 <= distortion * energy
        assert np.linalg.norm(x.astype(np.complex64) - x) ** 2 <= single * energy


def test_the_usual_full_scale_breaks_it_on_the_first_link():
    link, points, for_design, _ = CASES[0]
    found = pgsvd.design(link, points, 20, method="stacked", **for_design)
    power = found.signal_power + found.noise_power
    usual = 4 * np.sqrt(power / 8)
    x = pgsvd.modulate(
        found, np.random.default_rng(0).integers(2, size=(32, 400_000)), insecure_seed=0
    )
    errors = (abs(through_int16(x, usual) - x) ** 2).sum(axis=0)
    assert errors.max() > limits(found, bits=16)[1] * 4096 * power


@pytest.mark.parametrize(
    "points", ["bpsk", "4pam", "qpsk", "16qam", "8psk", "32qam", [1, 1j, -1 - 1j, 0]]
)
def test_clipping_is_as_rare_as_the_bound_says_where_that_can_be_counted(points):
    """Many like weights make the sum nearly Gaussian, which is the worst case."""
    values, size = pgsvd.constellation_points(points), 64
    found = SimpleNamespace(
        precoder=np.ones((1, size)), noise_covariance=np.zeros((1, 1)), constellation=values
    )
    full_scale = limits(found, bits=16, uses=1, leakage=0.02)[0]
    for_data = np.sqrt(full_scale**2 - size**2)  # without the room for pilots
    x = np.random.default_rng(0).choice(values, (50_000, size)).sum(axis=1)
    assert np.mean(np.maximum(abs(x.real), abs(x.imag)) > for_data) < 0.01
