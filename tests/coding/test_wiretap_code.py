import dataclasses
import hashlib
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

DATA = Path(__file__).parents[1] / "data"


def received(link, x, seed=0):
    return link.h_bob @ x + link.noise_bob**0.5 * rayleigh(link.shape[1], x.shape[1], seed=seed)


def delivered(code, message):
    """Send until it arrives. Three losses in a row have a probability under 1e-5."""
    for seed in range(3):
        try:
            return code.decode(received(code.link, code.encode(message, insecure_seed=seed), seed))
        except pgsvd.DecodingError:
            continue


@pytest.fixture(scope="module")
def code(small):
    return pgsvd.WiretapCode(small, pgsvd.design(small, "qpsk", 0, group_size=2), uses=500)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("name", "snr_db", "share"), [("qpsk", 0, 0.93), ("qpsk", -10, 0.8), ("16qam", 10, 0.88)]
)
def test_the_large_link_delivers_most_of_its_rate(large, name, snr_db, share):
    found = pgsvd.design(large, name, snr_db)
    own = pgsvd.WiretapCode(large, found)
    message = np.random.default_rng(0).bytes(own.message_bytes)
    assert share * found.rate <= own.rate == 8 * len(message) / 4096 < found.rate
    assert own.leakage <= 2**-40
    assert delivered(own, message) == message


@pytest.mark.parametrize("name", ["bpsk", "8psk", "32qam", "64qam"])
@pytest.mark.parametrize(("radius", "noise"), [(None, "leftover"), (0.1, False), (0.1, "leftover")])
def test_every_kind_of_design_carries_bytes(name, radius, noise):
    plain = rayleigh_link(3, 2, 2, seed=2)
    eve = plain.h_eve if radius is None else pgsvd.BoundedEve(plain.h_eve, radius)
    link = pgsvd.Wiretap(1e-6 * plain.h_bob, eve, 1e-12, 2)
    found = pgsvd.design(link, name, power=100, group_size=2, artificial_noise=noise)
    own = pgsvd.WiretapCode(link, found, uses=777, leakage=1e-6)
    assert own.rate < found.rate
    assert delivered(own, b"attack at dawn") == b"attack at dawn"


def test_messages_of_any_length(code):
    size = code.message_bytes
    for length, frames in [(0, 1), (1, 1), (size, 1), (size + 1, 2), (3 * size, 3)]:
        message = bytes(length)
        assert code.encode(bytearray(message)).shape == (4, 500 * frames)
        assert delivered(code, message) == message


def test_few_frames_are_lost_and_none_is_wrong(code):
    x, lost = code.encode(b"hello", insecure_seed=0), []
    for noise, frames in [(1, 500), (1.2, 100)]:
        lost.append(0)
        for seed in range(frames):
            try:
                assert code.decode(noise * received(code.link, x / noise, seed)) == b"hello"
            except pgsvd.DecodingError:
                lost[-1] += 1
    assert lost[0] <= 9  # the design aims at 2 in 500, and 10 would have a probability of 5e-5
    assert lost[1] > 10


def test_missing_or_foreign_frames_are_noticed(code):
    y = code.link.h_bob @ code.encode(bytes(code.message_bytes + 1))
    other = pgsvd.WiretapCode(code.link, code.design, uses=500, seed=1)
    for reader, signal in [
        (code, y[:, :500]),
        (code, y[:, 500:]),
        (code, np.tile(y, 2)),
        (other, y),
        (code, 0 * y),
    ]:
        with pytest.raises(pgsvd.DecodingError):
            reader.decode(signal)


def test_the_secret_bits_owe_nothing_to_the_seed(code, monkeypatch):
    assert not np.allclose(code.encode(b""), code.encode(b""))
    monkeypatch.setattr("secrets.token_bytes", bytes)
    assert np.array_equal(code.encode(b""), code.encode(b""))


def test_the_frozen_set_does_not_hang_on_rounding(code):
    rng = np.random.default_rng(0)
    for _ in range(10):
        turn = np.linalg.qr(rayleigh(3, 3, seed=rng))[0]  # it changes the signs in any SVD
        link = pgsvd.Wiretap(turn @ code.link.h_bob, code.link.h_eve * (1 + 1e-12))
        nudged = code.design.precoder * (1 + 1e-12 * rng.standard_normal((4, 4)))
        other = pgsvd.WiretapCode(link, dataclasses.replace(code.design, precoder=nudged), 500)
        assert np.array_equal(other.channel_code.places, code.channel_code.places)
        assert other.message_bytes == code.message_bytes


def test_a_saved_design_gives_the_same_code_on_every_machine(small):
    saved = pgsvd.load_design(DATA / "design-format-1.npz")
    own = pgsvd.WiretapCode(small, saved, uses=1000)
    places = own.channel_code.places.astype("<i8").tobytes()
    assert (own.message_bytes, hashlib.sha256(places).hexdigest()[:12]) == (549, "5124b57baf82")
    # One full frame of format 1, which decodes only if every place of that code is the same too.
    signal = np.load(DATA / "signal-format-1.npz")["signal"]
    assert own.decode(small.h_bob @ signal) == bytes(i % 256 for i in range(411))


def test_frames_of_two_messages_do_not_join(code):
    size, bob = code.message_bytes, code.link.h_bob
    first, second = (bob @ code.encode(bytes([fill]) * 3 * size) for fill in (1, 2))
    with pytest.raises(pgsvd.DecodingError, match="another message") as caught:
        code.decode(np.hstack([first[:, :500], second[:, 500:1000], first[:, 1000:]]))
    assert caught.value.frames == [b"\1" * size, None, b"\1" * size]


def test_a_lost_frame_is_named_and_can_be_sent_anew(code):
    message = np.random.default_rng(0).bytes(3 * code.message_bytes - 5)
    y = code.link.h_bob @ code.encode(message)
    y[:, 500:1000] = 0
    with pytest.raises(pgsvd.DecodingError, match=r"\.lost is \[1\]") as caught:
        code.decode(y)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (
        error.lost == [1]
        and message.startswith(error.frames[0])
        and message.endswith(error.frames[2])
    )
    y[:, 500:1000] = (code.link.h_bob @ code.encode(message))[:, 500:1000]
    assert code.decode(y) == message


def test_a_long_message_names_the_frame_loss_that_it_needs(code):
    message = bytes(150 * code.message_bytes)
    with pytest.warns(UserWarning, match="150 frames") as caught:
        code.encode(message)
    named = float(re.search(r"frame_loss=([\de.-]+\d)", str(caught[0].message))[1])
    safer = pgsvd.WiretapCode(code.link, code.design, 500, frame_loss=named)
    with warnings.catch_warnings(action="error"):
        assert delivered(safer, message) == message
    assert 0.9 * code.rate < safer.rate < code.rate
    assert code.leakage_of(len(message)) == 150 * code.leakage == 150 * code.leakage_of(0)
    assert "per frame" in repr(code)


def test_the_fingerprint_tells_whether_both_ends_agree(code, tmp_path):
    pgsvd.save_design(code.design, tmp_path / "d.mat")
    link, loaded = code.link, pgsvd.load_design(tmp_path / "d.mat")
    assert pgsvd.WiretapCode(link, loaded, 500).fingerprint == code.fingerprint
    rounded = pgsvd.Wiretap(link.h_bob.round(4), link.h_eve)
    others = [pgsvd.WiretapCode(rounded, loaded, 500), pgsvd.WiretapCode(link, loaded, 500, seed=1)]
    assert code.fingerprint not in [own.fingerprint for own in others]
    assert code.fingerprint in repr(code)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("link", "name", "snr_db", "floor"),
    [
        (pgsvd.Wiretap(1, 0.5), "qpsk", 3, 0.49),
        (rayleigh_link(3, 3, 3), "16qam", 30, 1.6),
        (rayleigh_link(4, 1, 1), "16qam", 5, 2.08),
        (rayleigh_link(4, 3, 2, seed=131), "qpsk", 0, 4.97),
        (rayleigh_link(8, 6, 6, seed=1), "qpsk", -10, 2.45),
        (rayleigh_link(8, 6, 6, seed=1), "16qam", 10, 13.75),
    ],
)
def test_a_chosen_code_reaches_its_floor(link, name, snr_db, floor):
    chosen, default = pgsvd.design_code(link, name, snr_db), pgsvd.design(link, name, snr_db)
    assert (
        max(0.99 * floor, pgsvd.WiretapCode(link, default).rate) <= chosen.rate < chosen.design.rate
    )
    assert pgsvd.WiretapCode(link, chosen.design).fingerprint == chosen.fingerprint
    rate = pgsvd.secrecy_rate(link, chosen.design.precoder, name)
    assert chosen.design.rate <= rate.upper + 4 * np.hypot(rate.error, chosen.design.rate_error)


def test_a_code_keeps_the_design_that_its_leakage_is_proven_for(small):
    found = pgsvd.design(small, "qpsk", 10)
    own = pgsvd.WiretapCode(small, found, uses=128)
    before = own.encode(b"", insecure_seed=0)
    for array in (found.precoder, found.constellation, found.noise_covariance):
        array += 1
    assert np.array_equal(own.encode(b"", insecure_seed=0), before)
    assert not own.design.precoder.flags.writeable
    with pytest.raises(AttributeError, match="new WiretapCode"):
        own.design = found


def test_bad_requests(code, correlated):
    link, found = code.link, code.design
    for call, message in [
        (
            lambda: pgsvd.WiretapCode(link.against(pgsvd.KroneckerEve(np.eye(4), 1)), found),
            "outage=",
        ),
        (lambda: pgsvd.WiretapCode(link, found, uses=16), "Nothing is left.*more uses"),
        (lambda: pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", power=0)), "Nothing is left"),
        (lambda: pgsvd.WiretapCode(link.against(link.h_bob), found), "Nothing is left"),
        (lambda: pgsvd.WiretapCode(link, found, uses=10**9), "above the limit"),
        (lambda: pgsvd.WiretapCode(link, found, leakage=0), "small probability"),
        (lambda: pgsvd.WiretapCode(rayleigh_link(4, 3, 2), found), "Design for this link"),
        (lambda: pgsvd.WiretapCode(correlated, found), "32 transmit antennas"),
        (lambda: pgsvd.WiretapCode(link, found, frame_loss=0), "frame_loss is 0"),
        (lambda: pgsvd.WiretapCode(link, found, bob_error=-20), "linear units"),
        (lambda: pgsvd.WiretapCode(link, found, distortion=40), "below 1"),
        (lambda: pgsvd.WiretapCode(link, found, uses=8, bob_error=0.1), "pilots alone"),
        (lambda: pgsvd.design_code(link, "qpsk", 0, use=9), "Unknown option 'use'"),
        (lambda: pgsvd.design_code(link, "qpsk", 0, uses=16), "any design"),
        (lambda: pgsvd.design_code(link, "qpsk", power=0), "any design"),
        (lambda: code.encode("text"), "Pass bytes"),
        (lambda: code.encode(bytes(10**8)), f"limit of {2**28 // 2000 * code.message_bytes:,}"),
        (lambda: code.decode(np.ones((3, 499))), "whole frames"),
        (lambda: code.decode(np.ones((500, 3))), "3 antennas"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
