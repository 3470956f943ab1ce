"""The compiled kernel against the defining formula, on the same nodes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import pgsvd
from pgsvd._support.arrays import read_only
from pgsvd.kernel.alphabets import alphabet
from pgsvd.kernel.compiler import exp_in_place, log_in_place
from pgsvd.kernel.evaluation import evaluate
from pgsvd.kernel.nodes import Nodes, noise_nodes
from pgsvd.kernel.pair_sums import pair_sums

from ..reference import gaussian, textbook_information

CASES = [("bpsk", 1), ("bpsk", 5), ("qpsk", 2), ("qpsk", 4), ("8psk", 2), ("16qam", 2)]
GAINS = [0, 1e-5, 0.1, 1, 3, 10, 25, 60, 1e3, 1e6]


def symbols(name, size):
    return alphabet(pgsvd.constellation_points(name), size)


def closed_nodes(rng, rows):
    """Nodes that every constellation's rotations map to themselves, so symmetry is exact."""
    turns = np.exp(0.25j * np.pi * np.arange(8))
    nodes = (turns[:, None, None] * gaussian(rng, 4, rows)).reshape(-1, rows)
    return nodes, Nodes(read_only(nodes.view(float)[None]), read_only(np.full(32, 1 / 32)))


@settings(max_examples=150)
@given(st.sampled_from(CASES), st.integers(1, 4), st.integers(0, 10**6))
def test_value_matches_the_formula_at_mixed_gains(case, rows, seed):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, rows, case[1]) * rng.choice(GAINS, case[1])
    nodes, rule = closed_nodes(rng, rows)
    value = evaluate(h[None], symbols(*case), rule).value[0]
    assert value == pytest.approx(textbook_information(h, case[0], nodes), abs=1e-7)


@pytest.mark.parametrize("gain", [0.3, 8, 30, 100])
def test_many_tiles_match_the_formula(gain):
    rng = np.random.default_rng(0)
    h = gain * gaussian(rng, 1, 5)
    nodes, rule = closed_nodes(rng, 1)
    value = evaluate(h[None], symbols("qpsk", 5), rule).value[0]
    assert value == pytest.approx(textbook_information(h, "qpsk", nodes), abs=1e-8)


@settings(max_examples=60)
@given(st.sampled_from([*CASES, ("qpsk", 5)]), st.integers(1, 3), st.integers(0, 10**6))
def test_gradient_matches_finite_differences(case, rows, seed):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, rows, case[1]) * rng.choice(GAINS[:-1], case[1])
    step = 1e-5 * gaussian(rng, *h.shape)
    found = evaluate(
        np.array([h, h + step, h - step]),
        symbols(*case),
        noise_nodes(2 * rows, 64, 0),
        derivatives=True,
    )
    slope = np.vdot(found.gradient[0], step).real
    assert slope == pytest.approx((found.value[1] - found.value[2]) / 2, rel=1e-4, abs=1e-11)


@pytest.mark.parametrize(("size", "gain"), [(4, 1), (4, 20), (5, 1)])
def test_a_channel_split_between_threads_gives_the_same_sums(size, gain):
    h = gain * gaussian(np.random.default_rng(0), 2, size)
    alone, batched = (
        evaluate(
            np.array([h] * count), symbols("qpsk", size), noise_nodes(4, 3000, 0), derivatives=True
        )
        for count in (1, 4)
    )
    assert np.allclose(alone.by_node[0], batched.by_node[0], atol=1e-12)
    assert np.allclose(alone.gradient[0], batched.gradient[0], atol=1e-11)


def test_exponential_is_exact_to_rounding():
    x = np.linspace(-700, 700, 100_001)
    ours = x.copy()
    exp_in_place(ours)
    assert np.allclose(ours, np.exp(x), rtol=2e-13, atol=0)


def test_logarithm_is_exact_to_rounding():
    x = np.concatenate([np.logspace(-300, 300, 50_001), np.linspace(0.5, 2, 50_001)])
    ours = x.copy()
    log_in_place(ours)
    assert np.allclose(ours, np.log(x), rtol=1e-14, atol=0)


def test_threads_change_nothing_and_are_given_back():
    stack = gaussian(np.random.default_rng(0), 9, 2, 4)
    before = threadpool_info()
    several = evaluate(stack, symbols("qpsk", 4), noise_nodes(4, 256, 0), derivatives=True)
    assert threadpool_info() == before
    with threadpool_limits(1):
        single = evaluate(stack, symbols("qpsk", 4), noise_nodes(4, 256, 0), derivatives=True)
    assert np.array_equal(several.gradient, single.gradient)


def test_every_layout_shares_one_compiled_kernel():
    for shape in [(1, 1, 1), (3, 1, 2), (3, 2, 1), (2, 2, 2)]:
        stack = np.asfortranarray(gaussian(np.random.default_rng(0), *shape))
        evaluate(stack, symbols("bpsk", shape[2]), noise_nodes(2 * shape[1], 16, 0))
    assert len(pair_sums.signatures) == 1
