"""No random bit and no artificial noise is used twice, in one message or in two."""

import numpy as np
import pytest

import pgsvd

from ..uneven_link import (
    ARTIFICIAL_NOISE,
    BOB,
    BOB_AMPLITUDE,
    PRECODER,
    RECEIVED,
    UNHEARD,
    eve_channels,
    fixed_design,
    link_against,
)

USES, FRAMES = 512, 3


def built(noise, **radio):
    link = link_against(eve_channels(2, seed=1))
    return pgsvd.WiretapCode(link, fixed_design("qpsk", noise), USES, **radio)


def encoded_twice(code, monkeypatch):
    """Return the frames of two encodings of one message. A seeded stream stands for the system."""
    monkeypatch.setattr("secrets.token_bytes", np.random.default_rng(0).bytes)
    message = bytes(FRAMES * code.message_bytes)
    return [frame for _ in range(2) for frame in np.hsplit(code.encode(message), FRAMES)]


def check_white(rows):
    """Entries of unit variance, with no two rows correlated beyond five standard errors."""
    count = rows.shape[1]
    assert abs(rows @ rows.conj().T / count - np.eye(len(rows))).max() < 5 / np.sqrt(count)


def test_each_frame_has_its_own_uniform_random_bits(monkeypatch):
    code, random_bits = built("none"), []
    for number, frame in enumerate(encoded_twice(code, monkeypatch)):
        y = BOB @ frame
        word = code.channel_code.decode(np.vstack([y.real, y.imag]), number % FRAMES)
        random_bits.append(word[-code.hash.random_bits :])
    signs = 1 - 2.0 * np.array(random_bits)
    check_white(np.vstack([signs, np.ones(code.hash.random_bits)]))


@pytest.mark.parametrize("part", ["pilots", "data"])
def test_each_frame_has_its_own_artificial_noise_of_the_designs_power(part, monkeypatch):
    code = built("null space", bob_error=1e-3 * BOB_AMPLITUDE**2)
    columns = slice(code.pilots) if part == "pilots" else slice(code.pilots, None)
    root = np.linalg.cholesky(UNHEARD.conj().T @ ARTIFICIAL_NOISE["null space"] @ UNHEARD)
    noises = []
    for frame in encoded_twice(code, monkeypatch):
        symbols = BOB @ frame / RECEIVED[:, None]
        noise = UNHEARD.conj().T @ (frame - PRECODER @ symbols)
        noises.append(np.linalg.solve(root, noise[:, columns]).ravel())
    check_white(np.array(noises))


def test_each_frame_has_its_own_uniform_dither():
    """The leakages of frames add up only if their dithers are independent."""
    inner = built("none").channel_code
    dithers = np.array([inner.dither(frame) for frame in range(FRAMES)])
    luck = 5 * 0.5 / np.sqrt(dithers.shape[1])
    assert abs(dithers.mean(axis=1) - 0.5).max() < luck
    assert abs((dithers ^ np.roll(dithers, 1, axis=0)).mean(axis=1) - 0.5).max() < luck
