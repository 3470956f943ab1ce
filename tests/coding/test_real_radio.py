"""The code with an error in Bob's channel, a distorting transmitter, and every kind of Eve."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.coding.secrecy.bound import LeakageBound

from .. import plain_leakage as plain
from ..reference import jammed


def lost_frames(code, frames, error=0.0, distort=lambda x: x):
    """Each frame meets a fresh error, phase and noise."""
    rng, link, lost = np.random.default_rng(0), code.link, 0
    message = rng.bytes(code.message_bytes)
    x = distort(code.encode(message, insecure_seed=0))
    for _ in range(frames):
        h = link.h_bob + error**0.5 * rayleigh(*link.h_bob.shape, seed=rng)
        h = h * np.exp(2j * np.pi * rng.random()) if error else h
        try:
            noise = link.noise_bob**0.5 * rayleigh(len(h), code.uses, seed=rng)
            assert code.decode(h @ x + noise) == message
        except pgsvd.DecodingError:
            lost += 1
    return lost


@pytest.mark.wide
@pytest.mark.parametrize(
    ("link", "name", "snr_db"),
    [(rayleigh_link(8, 6, 6, seed=1), "qpsk", 15), (rayleigh_link(16, 12, 12), "16qam", 20)],
)
def test_pilots_keep_nine_tenths_of_the_rate(link, name, snr_db):
    found = pgsvd.design(link, name, snr_db)
    ideal, real = (pgsvd.WiretapCode(link, found, bob_error=error) for error in (0, 0.01))
    assert real.rate >= 0.9 * ideal.rate and real.pilots > 0 == ideal.pilots
    assert lost_frames(real, 20, 0.01) <= 2  # at 1 in 250, three have a probability of 7e-5
    assert lost_frames(ideal, 1, 0.01) == 1
    x = real.encode(b"")
    assert (
        x.shape[1] == 4096 and np.linalg.norm(x[:, : real.pilots]) ** 2 / real.pilots <= found.power
    )


BOB = rayleigh(4, 8, seed=1)
EVES = {
    "known": rayleigh(2, 8, seed=2),
    "ball": pgsvd.BoundedEve(rayleigh(3, 8, seed=2), 0.4),
    "several": pgsvd.SeveralEves([rayleigh(n, 8, seed=n + 1) for n in (1, 2, 3)]),
    "any": pgsvd.AnyEve(1),
    "fading": pgsvd.KroneckerEve(np.eye(8), np.eye(2)),
}


@pytest.mark.wide
@pytest.mark.parametrize("kind", EVES)
@pytest.mark.parametrize("name", ["16qam", "8psk"])
def test_every_kind_of_eve_on_a_real_radio(kind, name):
    link = pgsvd.Wiretap(1e-3 * BOB, EVES[kind], 1e-6, 1)
    found = pgsvd.design(
        link, name, power=60, method="stacked", eve_bound="log-det", artificial_noise=True
    )
    radio = {"bob_error": 3e-9, "distortion": 1e-3, "transmitter_noise": 1e-3, "outage": 0.01}
    code = pgsvd.WiretapCode(link, found, 600, **radio)
    step = (6e-3 * (found.signal_power + found.noise_power) / 8) ** 0.5

    def distort(x):
        return step * (x / step).round() + step / 6**0.5 * rayleigh(*x.shape, seed=1)

    assert found.noise_power > 0 or kind not in ("any", "fading")
    assert lost_frames(code, 20, 3e-9, distort) <= 2
    if kind == "fading":  # her `leakage` only repeats the target, so try the bits on fresh Eves
        frame, fresh = plain.frame_of(code, 1e-3, 1e-3), rayleigh(2, 8, samples=300, seed=7)
        failures = (plain.random_bits_of_each(frame, fresh, 2**-40) > code.hash.random_bits).sum()
        assert failures <= binom.isf(1e-4, len(fresh), 0.01)
    else:
        assert code.leakage <= 2**-40


def test_distortion_alone_needs_no_pilots_and_lowers_the_best_power():
    link = rayleigh_link(8, 6, 6, seed=1)
    with pytest.raises(ValueError, match="Nothing is left"):
        pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", 40), 512, distortion=0.01)
    code = pgsvd.design_code(link, "qpsk", 40, uses=512, distortion=0.01)
    size = (0.01 * code.design.signal_power / 8) ** 0.5
    assert code.pilots == 0 and code.design.signal_power < 0.01 * link.power(40)
    assert lost_frames(code, 20, distort=lambda x: x + size * rayleigh(*x.shape, seed=3)) <= 2


def test_a_noiseless_eve_needs_noise_after_the_converter():
    link = pgsvd.Wiretap(BOB, EVES["any"])
    found = pgsvd.design(link, "16qam", 20, method="stacked")
    with pytest.warns(UserWarning, match="transmitter_noise="):
        assumed = pgsvd.WiretapCode(link, found, 512, distortion=1e-4)
    quieter = pgsvd.WiretapCode(link, found, 512, distortion=1e-4, transmitter_noise=1e-5)
    assert quieter.hash.random_bits > assumed.hash.random_bits + 2 * 512
    with pytest.raises(ValueError, match="Nothing is secret"):
        pgsvd.WiretapCode(link, found, distortion=1e-4, transmitter_noise=0)
    with pytest.raises(ValueError, match="Nothing is left"):
        pgsvd.WiretapCode(link, dataclasses.replace(found, noise_covariance=np.zeros((8, 8))))


def test_an_error_in_bobs_channel_has_the_channels_units():
    unit = pgsvd.Wiretap(BOB, BOB[:2] / 9)
    faint = pgsvd.Wiretap(1e-5 * BOB, 1e-5 * BOB[:2] / 9, 1e-10, 1e-10)
    found = pgsvd.design(unit, "qpsk", power=50, method="stacked")
    expected = pgsvd.WiretapCode(unit, found, 1024, bob_error=0.01).rate
    scaled = pgsvd.WiretapCode(faint, found, 1024, bob_error=1e-12).rate
    assert scaled == pytest.approx(expected, rel=0.02)
    with pytest.raises(ValueError, match="not a share"):
        pgsvd.WiretapCode(faint, found, 1024, bob_error=0.01)
    with pytest.raises(ValueError, match="not a share"):
        pgsvd.design_code(faint, "qpsk", power=50, bob_error=0.01)


def test_one_hash_serves_several_eves():
    link = pgsvd.Wiretap(BOB, EVES["several"])
    code = pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", 0), 512)
    alone = [pgsvd.WiretapCode(link.against(h), code.design, 512) for h in link.eve.channels]
    assert code.hash.random_bits == max(own.hash.random_bits for own in alone)


@pytest.mark.wide
@pytest.mark.parametrize("outage", [1e-3, 0.05])
def test_a_simulation_finds_no_more_outage_than_stated(outage):
    link = pgsvd.Wiretap(rayleigh(16, 32, seed=1), pgsvd.KroneckerEve(np.eye(32), np.eye(4)))
    code = pgsvd.WiretapCode(link, pgsvd.design(link, "16qam", 10), outage=outage)
    heard = rayleigh(4, 32, samples=20_000, seed=5) @ code.design.precoder
    needs = LeakageBound(heard, code.design.constellation, 4096).random_bits(code.leakage)
    assert code.rate >= 70
    assert outage / 20 < np.mean(np.array(needs) > code.hash.random_bits) <= outage


def test_few_samples_cannot_show_a_small_outage():
    link = pgsvd.Wiretap(BOB, pgsvd.SampledEve(rayleigh(1, 8, samples=300, seed=3)))
    found = pgsvd.design(link, "qpsk", 5, method="stacked")
    assert "outage of 0.05" in repr(pgsvd.WiretapCode(link, found, 512, outage=0.05))
    with pytest.raises(ValueError, match="at least 9,904"):
        pgsvd.WiretapCode(link, found, 512, outage=1e-3)


@pytest.mark.parametrize("kind", EVES)
def test_signals_of_format_2_still_decode(kind):
    folder = Path(__file__).parents[1] / "data" / "signals-format-2"
    saved, link = np.load(folder / f"{kind}.npz"), pgsvd.Wiretap(BOB, EVES[kind])
    found = pgsvd.load_design(folder / f"{kind}-design.npz")
    code = pgsvd.WiretapCode(link, found, **json.loads(saved["arguments"].item()))
    assert code.decode(link.h_bob @ saved["signal"]) == saved["message"].tobytes()


@pytest.mark.parametrize("name", ["bpsk", "4pam", "qpsk", "8psk", [0, 1, -1, 3, -3, 1.2, -1.2, 9]])
@pytest.mark.parametrize("bob", [np.eye(4), BOB])
@pytest.mark.filterwarnings("ignore:The constellation's mean")
def test_no_single_eve_needs_more_random_bits_than_any_eve(name, bob):
    """Real symbols are the hard case: she can put one on each axis of her antenna."""
    link = pgsvd.Wiretap(bob, pgsvd.AnyEve(1))
    code = pgsvd.WiretapCode(link, pgsvd.design(link, name, 25, method="stacked"), 1024)
    precoder, noise = code.design.precoder, code.design.noise_covariance
    beams = np.linalg.pinv(np.linalg.svd(precoder)[0][:, :2])
    for h in [np.array([[1, 1j]]) @ beams, *rayleigh(1, len(precoder), samples=20, seed=0)]:
        heard = jammed(1e6 * h, 1, noise) @ precoder
        bound = LeakageBound(heard, code.design.constellation, 1024)
        assert bound.advantage(code.hash.random_bits) <= 1.001 * code.leakage
