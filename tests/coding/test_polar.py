"""The polar code against its definition."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from pgsvd.coding.polar.blocks import listed_blocks
from pgsvd.coding.polar.construction import bit_errors, llr_pmf
from pgsvd.coding.polar.decoder import decode_list
from pgsvd.coding.polar.encoder import complete


def generator(length):
    return reduce(np.kron, [[[1, 0], [1, 1]]] * (length.bit_length() - 1), np.ones((1, 1), int))


@pytest.mark.parametrize("length", [1, 2, 8, 64])
def test_the_encoder_is_systematic_for_any_frozen_set(length):
    for seed in range(20):
        free, given = np.random.default_rng(seed).integers(2, size=(2, length), dtype=np.uint8)
        complete(word := given.copy(), free)
        assert np.array_equal(word[free == 1], given[free == 1])
        assert not (word @ generator(length) % 2)[free == 0].any()


@pytest.mark.parametrize("seed", range(20))
def test_each_decision_is_the_likeliest_given_the_earlier_ones(seed):
    rng, inputs = np.random.default_rng(seed), np.array(list(product([0, 1], repeat=8)))
    ratios, free = 3 * rng.standard_normal(8), rng.integers(2, size=8, dtype=np.uint8)
    scores = -(inputs @ generator(8) % 2) @ ratios
    for i in range(8):
        odds = logsumexp(scores[inputs[:, i] == 1]) - logsumexp(scores[inputs[:, i] == 0])
        keep = inputs[:, i] == (free[i] and odds > 0)
        inputs, scores = inputs[keep], scores[keep]
    assert np.array_equal(listed(ratios, free, 1)[0][0], inputs[0] @ generator(8) % 2)


def test_errors_on_the_erasure_channel_follow_the_closed_form():
    law, erased = np.zeros(len(llr_pmf(np.zeros(1)))), np.array([0.4])
    law[0], law[-1] = 0.4, 0.6
    for _ in range(10):
        erased = np.stack([2 * erased - erased**2, erased**2], axis=1).ravel()
    matter = (erased > 1e-7) & (erased < 0.1)
    assert np.allclose(bit_errors(law, 1024)[matter], erased[matter] / 2, rtol=1e-9)


def test_predicted_errors_match_a_simulation_in_gaussian_noise():
    rng = np.random.default_rng(0)
    errors = bit_errors(llr_pmf(rng.normal(2, 2, 10**6)), 1024)
    order = np.argsort(errors)
    free = np.zeros(1024, np.uint8)
    free[order[np.cumsum(errors[order]) < 0.05]] = 1
    lost = 0
    for _ in range(2000):
        lost += listed(rng.normal(2, 2, 1024), free, 1)[0].any()
    assert 100 - 5 * 10 < lost < 100 + 4 * 10  # the sum over bits overcounts a little


def listed(ratios, free, size):
    words, costs = np.empty((size, 2 * len(free)), np.uint8), np.empty(size)
    alive = decode_list(ratios, np.r_[0, np.cumsum(free, dtype=np.int64)], words, costs)
    return words[:alive, len(free) :], costs[:alive]


@pytest.mark.parametrize("seed", range(20))
def test_a_list_with_room_for_all_holds_every_codeword_with_its_chance(seed):
    rng, free = np.random.default_rng(seed), np.zeros(16, np.uint8)
    free[rng.choice(16, 5, replace=False)] = 1
    ratios = 0.7 * rng.standard_normal(16)
    words, costs = listed(ratios, free, 32)
    every = np.array(list(product([0, 1], repeat=5))) @ generator(16)[free == 1] % 2
    assert set(map(tuple, words)) == set(map(tuple, every))
    exact = np.logaddexp(0, (2.0 * words - 1) * ratios).sum(axis=1)
    assert np.allclose(costs, exact, atol=16 * 0.02)  # each term is approximated to 0.02


@pytest.mark.parametrize(("length", "mean"), [(512, 2), (2048, 8)])
def test_a_checked_block_is_linear_gains_bits_and_keeps_its_target(length, mean):
    rng, target, trials = np.random.default_rng(0), 0.01, 1500
    errors = [bit_errors(llr_pmf(rng.normal(mean, (2 * mean) ** 0.5, 10**6)), length)]
    (block,) = listed_blocks([np.arange(length)], errors, target)
    a, b = rng.integers(2, size=(2, length), dtype=np.uint8)
    word = block.completed(a.copy())
    assert np.array_equal(word ^ block.completed(b.copy()), block.completed(a ^ b))
    assert len(block.data) > (np.cumsum(np.sort(errors[0])) <= target).sum() + 20
    ratios = (1 - 2.0 * word) * rng.normal(mean, (2 * mean) ** 0.5, (trials, length))
    lost = sum(not np.array_equal(block.decoded(own), word) for own in ratios)
    assert lost <= target * trials + 4 * (target * trials) ** 0.5
