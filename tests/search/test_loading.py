"""The table of stacks and the knapsack, against plain versions."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pgsvd
from pgsvd.kernel.knapsack import assign_symbols
from pgsvd.kernel.superposition import superposition

from ..reference import POINTS, monte_carlo_information, pam_information


@given(st.integers(1, 5), st.integers(1, 4), st.integers(0, 9), st.integers(0, 10**6))
def test_the_knapsack_equals_a_search_over_all_deals(subchannels, largest, symbols, seed):
    profits = np.random.default_rng(seed).normal(
        np.arange(largest + 1), 2, (subchannels, largest + 1)
    )
    deals = (own for own in product(range(largest + 1), repeat=subchannels) if sum(own) <= symbols)
    best = max(profits[range(subchannels), own].sum() for own in deals)
    assign_symbols(profits, symbols, counts := np.empty(subchannels, int))
    assert counts.sum() <= symbols
    assert profits[range(subchannels), counts].sum() == pytest.approx(best)


@pytest.mark.parametrize(("name", "size"), [("qpsk", 1), ("qpsk", 4), ("16qam", 2), ("64qam", 1)])
@pytest.mark.parametrize("snr_db", [-7.3, 4.1, 13.7, 21.2, 45])
def test_the_table_holds_what_its_weights_carry(name, size, snr_db):
    table, snr = (
        superposition(pgsvd.constellation_points(name), size, real=True),
        10 ** (snr_db / 10),
    )
    rails = np.array(list(product(np.unique(POINTS[name].real.round(14)), repeat=size)))
    carried = 2 * pam_information(np.sqrt(snr) * rails @ table.weights(snr))
    assert table.information(snr) / np.log(2) == pytest.approx(carried, rel=0.01)


@pytest.mark.parametrize(("name", "size", "snr"), [("bpsk", 3, 4), ("8psk", 2, 30)])
def test_so_does_a_table_of_complex_weights(name, size, snr):
    table = superposition(pgsvd.constellation_points(name), size, real=False)
    carried, error = monte_carlo_information(np.sqrt(snr) * table.weights(snr)[None], name)
    assert abs(table.information(snr) / np.log(2) - carried) < 0.01 * carried + 4 * error


@pytest.mark.parametrize("name", ["qpsk", "8psk", "64qam"])
@pytest.mark.parametrize("shape", [(9, 6, 5), (4, 1, 2), (3, 5, 1)])
def test_each_stack_keeps_to_its_own_subchannel(name, shape):
    link = pgsvd.channels.rayleigh_link(*shape, seed=0)
    found = pgsvd.design(link, name, 8, method="stacked")
    heard = [link.h_bob @ found.precoder[:, list(group)] for group in found.groups]
    ranks = [np.linalg.matrix_rank(own, tol=1e-9) for own in heard]
    assert max(ranks) == 1 and sum(ranks) == np.linalg.matrix_rank(np.hstack(heard), tol=1e-9)
    assert found.rate <= 1.001 * pgsvd.design(link, name, 8).rate
