"""On the way to a leakage, a mistake in any argument is an error, and never a weaker secret."""

import inspect
import secrets
from dataclasses import replace

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh

BOB, EVE = rayleigh(3, 4, seed=1), 0.3 * rayleigh(1, 4, seed=2)
LINK = pgsvd.Wiretap(BOB, EVE)
FADING = pgsvd.Wiretap(BOB, pgsvd.KroneckerEve(0.1 * np.eye(4), 1))
# What a user may pass to mean "off" or "default", or by a slip:
MISTAKES = [False, True, "", "1", [], [1, 2], np.nan, np.inf, -1, 1j, np.False_]
NOT_NUMBERS = {"link", "design", "precoder", "constellation", "noise_covariance", "message"}
NOT_NUMBERS |= {"bits", "labels", "h_bob", "h_eve", "estimate"}


@pytest.fixture(scope="module")
def found():
    return pgsvd.design(LINK, "qpsk", 10, method="stacked")


@pytest.fixture(scope="module")
def code(found):
    return pgsvd.WiretapCode(LINK, found, 256)


@pytest.fixture(scope="module")
def calls(found, code):
    """Each call, with arguments that work."""
    return {
        "code": (pgsvd.WiretapCode, {"link": LINK, "design": found, "uses": 256}),
        "fading": (pgsvd.WiretapCode, {"link": FADING, "design": found, "outage": 0.1}),
        "encode": (code.encode, {"message": b"secret"}),
        "leakage_of": (code.leakage_of, {"n_bytes": 5}),
        "modulate": (pgsvd.modulate, {"design": found, "bits": np.zeros((8, 3))}),
        "outage": (pgsvd.secrecy_outage, {"link": FADING, "precoder": found, "rate": 1}),
        "link": (pgsvd.Wiretap, {"h_bob": BOB, "h_eve": EVE}),
        "ball": (pgsvd.BoundedEve, {"estimate": EVE, "radius": 1}),
        "any": (pgsvd.AnyEve, {"antennas": 1}),
    }


@pytest.mark.parametrize(
    "name", ["code", "fading", "encode", "leakage_of", "modulate", "outage", "link", "ball", "any"]
)
def test_every_number_is_checked_before_it_is_used(calls, name):
    call, given = calls[name]
    call(**given)
    numbers = set(inspect.signature(call).parameters) - NOT_NUMBERS
    assert numbers
    for argument in numbers:
        for mistake in MISTAKES:
            with pytest.raises(ValueError, match=argument):
                call(**given | {argument: mistake})


def test_design_code_checks_them_too():
    for argument in set(inspect.signature(pgsvd.WiretapCode).parameters) - NOT_NUMBERS:
        for mistake in MISTAKES:
            with pytest.raises(ValueError, match=argument):
                pgsvd.design_code(LINK, "qpsk", 10, method="stacked", **{argument: mistake})


def test_a_seed_that_was_meant_as_off_names_the_remedy(code):
    with pytest.raises(ValueError, match="Leave it out to keep the signal secret"):
        code.encode(b"secret", insecure_seed=False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda points: 2 * points, "unit energy"),
        (lambda points: (points + 1) / 2**0.5, "zero mean"),
        (lambda points: pgsvd.constellation_points([-1, 0, 0, 1]), "repeated points"),
    ],
)
def test_points_that_the_bound_would_misjudge_are_refused(found, change, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.WiretapCode(LINK, replace(found, constellation=change(found.constellation)))


def test_a_fresh_seed_reaches_bob_with_the_file_and_the_code_states_its_condition(tmp_path):
    seeds = [secrets.randbits(128) for _ in range(2)]
    first, second = (pgsvd.design_code(LINK, "qpsk", 10, uses=256, seed=own) for own in seeds)
    assert not np.array_equal(first.hash.diagonals, second.hash.diagonals)
    pgsvd.save_code(first, tmp_path / "code.npz")
    assert pgsvd.load_code(tmp_path / "code.npz").decode(BOB @ first.encode(b"hi")) == b"hi"
    assert "before she knows the seed" in repr(first)
