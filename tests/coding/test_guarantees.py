"""A code never promises more than holds, and says so where its promise is in doubt."""

import copy
import dataclasses
import pickle
import warnings

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.coding.caveats import SINGLE_PRECISION
from pgsvd.coding.secrecy.hashing import Hash
from pgsvd.links.eavesdroppers import WorstCaseEve

from ..reference import jammed

QUIET = {"action": "error", "category": UserWarning}


def sampled(n_tx, n_eve, count, seed=2):
    samples = rayleigh(n_eve, n_tx, samples=count, seed=seed)
    return pgsvd.Wiretap(rayleigh(2, n_tx, seed=1), pgsvd.SampledEve(samples))


def taken_in(code, channels):
    """Each Eve's Gaussian information in a frame, which the random bits must outweigh."""
    found = code.design
    heard = np.array([jammed(h, 1, found.noise_covariance) @ found.precoder for h in channels])
    return code.uses * np.log2(1 + np.linalg.svdvals(heard) ** 2).sum(axis=1)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("n_tx", "n_eve", "count", "outage", "noise"),
    [(64, 1, 40, 0.25, False), (32, 1, 80, 0.25, True), (16, 2, 200, 0.1, False)],
)
def test_a_chosen_code_holds_against_fresh_eves(n_tx, n_eve, count, outage, noise):
    link = sampled(n_tx, n_eve, count)
    with warnings.catch_warnings(**QUIET):
        code = pgsvd.design_code(link, "qpsk", 10, outage=outage, uses=512, artificial_noise=noise)
        at_bob = pgsvd.WiretapCode(link, code.design, 512, outage=outage)
    fresh = rayleigh(n_eve, n_tx, samples=1000, seed=9)
    assert np.mean(taken_in(code, fresh) > code.hash.random_bits) <= outage
    assert at_bob.fingerprint == code.fingerprint


@pytest.mark.parametrize(("count", "repeats"), [(35, 1), (20, 10)])
def test_too_few_different_samples_are_refused(count, repeats):
    link = sampled(8, 1, count)
    link = link.against(pgsvd.SampledEve(np.tile(link.eve.samples, (repeats, 1, 1))))
    with pytest.raises(ValueError, match="needs 35 samples of Eve that the design has not seen"):
        pgsvd.design_code(link, "qpsk", 10, outage=0.25)


@pytest.mark.parametrize("way", ["as it is", "d.npz", "d.mat", "pickle", "sweep", "several"])
def test_a_code_on_the_designs_own_samples_warns(way, tmp_path):
    link = sampled(64, 1, 40)
    samples = link.eve.samples
    seen = link.against(pgsvd.SeveralEves(samples)) if way == "several" else link
    found = pgsvd.design(seen, "qpsk", 10, method="stacked")
    if way.startswith("d."):
        pgsvd.save_design(found, tmp_path / way)
        found = pgsvd.load_design(tmp_path / way)
    if way == "sweep":
        pgsvd.save_sweep(pgsvd.sweep(link, "qpsk", [10], method="stacked"), tmp_path / "s.npz")
        found = pgsvd.load_sweep(tmp_path / "s.npz").points[0]
    found = pickle.loads(pickle.dumps(found)) if way == "pickle" else found

    disguised = link.against(pgsvd.SampledEve(samples[:1:-1].astype(np.complex64)))
    with pytest.warns(UserWarning, match="design saw these samples.*design_code"):
        code = pgsvd.WiretapCode(disguised, found, 512, outage=0.25)
    assert "Warning: The design saw" in repr(code)
    with warnings.catch_warnings(**QUIET):
        pgsvd.WiretapCode(sampled(64, 1, 40, seed=3), found, 512, outage=0.25)


def test_seen_samples_are_left_out_where_enough_others_remain():
    link = sampled(64, 1, 100)
    seen, unseen = (link.against(pgsvd.SampledEve(h)) for h in np.split(link.eve.samples, [60]))
    found = pgsvd.design(seen, "qpsk", 10, method="stacked")
    mixed, clean = (pgsvd.WiretapCode(case, found, 512, outage=0.25) for case in (link, unseen))
    assert mixed.hash.random_bits == clean.hash.random_bits > 512


def test_a_design_that_does_not_say_what_it_saw_warns():
    found = pgsvd.design(sampled(8, 1, 40), "qpsk", 10, method="stacked")
    older = dataclasses.replace(found, _seen_samples=None)
    with pytest.warns(UserWarning, match="does not record"):
        pgsvd.WiretapCode(sampled(8, 1, 40, seed=3), older, outage=0.25)


def test_a_noiseless_eve_reads_a_cast_to_single_precision():
    """The second antenna hides under the last bit of the first, where she finds it whole.

    With both antennas she undoes the precoder, though she has only one of her own.
    """
    link = pgsvd.Wiretap(100 * np.eye(2), pgsvd.AnyEve(1))
    found = pgsvd.design(link, "bpsk", power=1, method="stacked")
    bits = np.random.default_rng(0).integers(2, size=(2, 1000))
    x = pgsvd.modulate(found, bits, insecure_seed=0).astype(np.complex64).astype(complex)
    y = x[0] + 2.0**-36 * x[1]
    first = y.astype(np.complex64)
    guesses = pgsvd.demodulate(link, found, 100 * np.array([first, (y - first) * 2**36])) < 0
    errors = np.mean(guesses != bits)
    assert errors <= np.mean((pgsvd.demodulate(link, found, 100 * x) < 0) != bits) + 0.02 < 0.3
    with pytest.warns(UserWarning, match="can read any rounding"):
        pgsvd.WiretapCode(link, found)


@pytest.mark.parametrize("eve", [pgsvd.AnyEve(1), [[0, 0, 1e7]]], ids=["noiseless", "very near"])
@pytest.mark.parametrize("radio", [{}, {"transmitter_noise": 1e-4}, {"bob_error": 1e-4}])
def test_a_code_that_trusts_exact_arithmetic_says_so_once(eve, radio):
    link = pgsvd.Wiretap(np.eye(3), eve)
    with pytest.warns(UserWarning, match="distortion= and transmitter_noise=") as caught:
        code = pgsvd.design_code(link, "qpsk", 20, uses=512, method="stacked", **radio)
    assert len(caught) == 1
    assert "distortion=" in repr(code) and "transmitter_noise=" in repr(code)
    with warnings.catch_warnings(**QUIET):
        told = pgsvd.WiretapCode(link, code.design, 512, distortion=4e-15, transmitter_noise=1e-9)
    assert "Warning" not in repr(told)


def test_a_cast_to_complex64_adds_what_the_warning_assumes():
    x = rayleigh(8, 20_000, seed=0)
    shares = abs(x.astype(np.complex64) - x) ** 2 / abs(x) ** 2
    assert SINGLE_PRECISION / 2 < shares.max() <= SINGLE_PRECISION


def carried(link, found, uses, **demands):
    try:
        return pgsvd.WiretapCode(link, found, uses, **demands).message_bytes
    except ValueError as error:
        assert "Nothing is left" in str(error)
        return 0


@pytest.mark.parametrize(
    ("eve", "snr_db", "uses"), [(0.5, 3, 1280), (0.5, 3, 820), (0, 10, 114), (0, 10, 118)]
)
def test_a_stricter_demand_never_carries_more(eve, snr_db, uses):
    link = pgsvd.Wiretap(1, eve)
    found = pgsvd.design(link, "qpsk", snr_db)
    losses = [0.3, 0.02, 0.005, 0.004, 1e-3, 1e-4, 1e-6, 1e-9]
    by_loss = [carried(link, found, uses, frame_loss=loss) for loss in losses]
    by_leakage = [carried(link, found, uses, leakage=2.0**-k) for k in range(30, 54, 2)]
    for sizes in (by_loss, by_leakage):
        assert sizes == sorted(sizes, reverse=True) and sizes[0] > 0
    assert by_loss[-1] == 0 or eve == 0


class Homemade(WorstCaseEve):
    antennas = 1

    def __init__(self, hears, norms):
        self.hears, self.norms, self.mean_factor = hears, norms, np.ones((1, 4))

    def heard_at_most(self, sent):
        return self.hears(sent.precoder)

    largest_norms = property(lambda self: self.norms)
    arguments = property(lambda self: {})
    draws = None


@pytest.mark.parametrize(
    ("hears", "norms"),
    [
        (lambda g: [0 * g, g], [1]),
        (lambda g: [g], [1, 1]),
        (lambda g: [g], [np.nan]),
        (lambda g: [g], [-1]),
        (lambda g: [], []),
        (lambda g: [np.nan * g], [1]),
        (lambda g: [g[:, :1]], [1]),
        (lambda g: g, [1] * 4),
    ],
)
def test_a_mistake_in_a_new_kind_of_eve_is_an_error(small, hears, norms):
    found = pgsvd.design(small, "qpsk", 10, method="stacked")
    with pytest.raises(ValueError, match="Homemade"):
        pgsvd.WiretapCode(small.against(Homemade(hears, norms)), found, 512)


@pytest.fixture(scope="module")
def code(small):
    return pgsvd.WiretapCode(small, pgsvd.design(small, "qpsk", 0), 1000)


def test_a_replaced_part_voids_the_bound(code):
    bare = copy.copy(code)
    bare.hash = Hash(0 * code.hash.diagonals, code.hash.message_bits)
    assert bare.leakage == bare.leakage_of(1) == 1 and code.leakage < 1e-12


def test_a_hash_that_is_changed_in_place_voids_the_bound(code):
    bare = copy.deepcopy(code)
    assert bare.leakage == code.leakage
    bare.hash.diagonals[:] = 0
    assert bare.leakage == 1


def test_places_index_the_padded_levels_as_the_manual_says(code):
    inner = code.channel_code
    bits = np.random.default_rng(0).integers(2, size=len(inner.places), dtype=np.uint8)
    word = inner.transform(inner.encode(bits, 0)).ravel() ^ inner.dither(0)
    sent = inner.places < word.size
    assert not sent.all()
    assert np.array_equal(np.r_[word, 0 * word][inner.places][sent], bits[sent])


@pytest.mark.parametrize(("frames", "spoilt"), [(1, []), (3, []), (3, [1])])
@pytest.mark.parametrize("extra", [1, 2])
def test_a_signal_that_is_too_long_asks_for_no_frame_that_never_existed(
    code, frames, spoilt, extra
):
    y = code.link.h_bob @ code.encode(bytes(frames * code.message_bytes))
    y[:, np.isin(np.arange(y.shape[1]) // 1000, spoilt)] = 0
    with pytest.raises(pgsvd.DecodingError, match=f"too long.*first {frames}") as caught:
        code.decode(np.hstack([y, rayleigh(3, 1000 * extra)]))
    assert caught.value.lost == spoilt and len(caught.value.frames) == frames


def test_a_signal_that_is_too_short_says_so(code):
    y = code.link.h_bob @ code.encode(bytes(2 * code.message_bytes))
    with pytest.raises(pgsvd.DecodingError, match="too short"):
        code.decode(y[:, :1000])


def test_advice_on_the_path_loss_is_passed_on():
    faint = pgsvd.Wiretap([[2e-4, 0]], [[0, 2e-4]], 4e-13, 4e-13)
    with pytest.raises(ValueError, match="path loss.*power="):
        pgsvd.design_code(faint, "qpsk", snr_db=20)
    with pytest.raises(ValueError, match="path loss.*power="):
        pgsvd.WiretapCode(faint, pgsvd.design(faint, "qpsk", 20))
    plain = rayleigh_link(4, 3, 2)
    weak = pgsvd.Wiretap(0.01 * plain.h_bob, 0.01 * plain.h_eve)
    assert "path loss" in pgsvd.design_code(weak, "qpsk", 45, uses=512).design.advice
