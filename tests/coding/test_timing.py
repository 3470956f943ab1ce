"""A lost frame is blamed on its true cause, as far as Bob can see that."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link


def sampled_late(signal, late, roll_off=0.35):
    """Sample raised-cosine pulses that arrive late by a part of a sample."""
    t = np.arange(-20, 21) - late
    taps = np.sinc(t) * np.cos(np.pi * roll_off * t) / (1 - (2 * roll_off * t) ** 2)
    return np.array([np.convolve(row, taps, "same") for row in signal])


def complaint(code, y):
    with pytest.raises(pgsvd.DecodingError) as error:
        code.decode(y)
    return str(error.value)


def code_for(link, snr_db=20):
    found = pgsvd.design(link, "16qam", snr_db, method="stacked")
    return pgsvd.WiretapCode(link, found, 1024, bob_error=1e-3)


@pytest.mark.wide
@pytest.mark.parametrize("shape", [(4, 3, 2), (8, 6, 6), (4, 1, 1)])
@pytest.mark.parametrize(
    ("late", "words"), [(0.1, "0.1 of a sample late"), (-0.25, "sample early")]
)
def test_a_part_of_a_sample_is_named(shape, late, words):
    link = rayleigh_link(*shape, seed=1)
    code = code_for(link, 25)
    y = sampled_late(link.h_bob @ code.encode(b"hello", insecure_seed=1), late)
    told = complaint(code, y + rayleigh(*y.shape, seed=2))
    assert words in told and "fades" not in told


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(5))
def test_a_fade_is_not_taken_for_a_timing_error(seed):
    link = rayleigh_link(4, 3, 2, seed=seed)
    code = code_for(link)
    y = 0.3 * link.h_bob @ code.encode(b"hello", insecure_seed=1)
    told = complaint(code, y + rayleigh(*y.shape, seed=10 + seed))
    assert "fades" in told and "of a sample" not in told


@pytest.mark.parametrize("snr_db", [5, 19.9, 35])
@pytest.mark.parametrize("bob_error", [0, 1e-3])
def test_a_bob_with_another_code_is_always_told_of_the_fingerprint(small, snr_db, bob_error):
    alices, bobs = (
        pgsvd.WiretapCode(
            small, pgsvd.design(small, "qpsk", level), 512, seed=seed, bob_error=bob_error
        )
        for seed, level in enumerate([20, snr_db])
    )
    y = small.h_bob @ alices.encode(b"hello", insecure_seed=1) + rayleigh(3, 512, seed=1)
    assert "fingerprint" in complaint(bobs, y)
