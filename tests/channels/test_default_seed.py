"""Draws that share the default seed are not independent, and the user is told."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import kronecker, laplacian_correlation, rayleigh, rayleigh_link, scm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LINKS = {
    "rayleigh": lambda **seed: (rayleigh(3, 4), rayleigh(2, 4, **seed)),
    "same shape": lambda **seed: (rayleigh(3, 4), rayleigh(3, 4, **seed)),
    "path loss": lambda **seed: (1e-6 * rayleigh(1, 1), 1e-7 * rayleigh(2, 1, **seed)),
    "scm": lambda **seed: (scm(3, 4), scm(2, 4, **seed)),
    "kronecker": lambda **seed: (rayleigh(3, 4), kronecker(laplacian_correlation(4), 1, **seed)),
    "ball": lambda **seed: (rayleigh(3, 4), pgsvd.BoundedEve(rayleigh(2, 4, **seed), 1)),
    "sampled": lambda **seed: (rayleigh(3, 4), pgsvd.SampledEve(rayleigh(2, 4, samples=9, **seed))),
    "several": lambda **seed: (
        np.eye(4),
        pgsvd.SeveralEves([rayleigh(2, 4), rayleigh(1, 4, **seed)]),
    ),
}


@pytest.mark.parametrize("name", LINKS)
def test_two_unseeded_channels_in_a_link_warn(name):
    with pytest.warns(UserWarning, match="default seed 0.*seed="):
        pgsvd.Wiretap(*LINKS[name]())
    pgsvd.Wiretap(*LINKS[name](seed=1))
    pgsvd.Wiretap(*LINKS[name](seed=np.random.default_rng(1)))


def test_unseeded_links_in_a_sweep_warn():
    quick = {"constellation": "bpsk", "snr_db": 0, "method": "gsvd", "progress": False}
    with pytest.warns(UserWarning, match="Links 0 and 1 are the same.*seed="):
        pgsvd.sweep([rayleigh_link(4, 3, 2) for _ in range(5)], **quick)
    pgsvd.sweep([rayleigh_link(4, 3, 2, seed=seed) for seed in range(2)], **quick)
    pgsvd.sweep({"a": rayleigh_link(4, 3, 2), "b": rayleigh_link(4, 3, 2)}, **quick)


@pytest.mark.parametrize("draw", [rayleigh, rayleigh_link, kronecker, scm, pgsvd.channels.scm_drop])
def test_the_docstring_says_so(draw):
    assert "the default is 0" in " ".join(draw.__doc__.split())
