import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh_link
from pgsvd.kernel.alphabets import alphabet
from pgsvd.kernel.nodes import FINE_GRID
from pgsvd.search.objective import KnownEveProblem, Objective, Receiver, total
from pgsvd.search.solvers import Coordinates
from pgsvd.search.subchannels import paper_groups, rank_subchannels


@pytest.mark.parametrize("orthogonal", [True, False])
@pytest.mark.parametrize("name", ["bpsk", "qpsk"])
@pytest.mark.parametrize("eve_bound", ["mean-gram", "log-det"])
def test_objective_gradient_matches_finite_differences(name, orthogonal, eve_bound):
    link = rayleigh_link(8, 8, 4, seed=0)
    problem = KnownEveProblem(
        2 * link.h_bob, link.h_eve, pgsvd.constellation_points(name), 0, eve_bound
    )
    channels = rank_subchannels(link.decomposition.basis, problem.bob, problem.eve, 3)
    objective = Objective(
        problem, channels, paper_groups(len(channels.bob), 8, 3), orthogonal=orthogonal
    )
    start = [np.full((*batch.guess.shape, batch.size), 0.1 + 0j) for batch in objective.batches]
    coordinates = Coordinates(objective, start)
    x, step = np.random.default_rng(0).standard_normal((2, len(coordinates.initial)))

    blocks, pullback = coordinates.blocks(x)
    up, down = (
        total(objective.rates(coordinates.blocks(x + h * step)[0])[0]) for h in (1e-6, -1e-6)
    )
    assert pullback(objective.rates(blocks)[1]) @ step == pytest.approx(
        (up - down) / 2e-6, rel=1e-5
    )
    assert total(objective.powers(blocks)) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_so_does_the_gradient_under_noise_along_the_signal(seed):
    """Turning a channel changes its value on a grid by the grid's error, which sets the margin."""
    block, step = np.random.default_rng(seed).standard_normal((2, 1, 2, 3))
    symbols = alphabet(pgsvd.constellation_points("qpsk"), 3, split=True)
    bob = Receiver(np.eye(2)[None], symbols, FINE_GRID, self_noise=0.3)
    up, down = (bob.evaluate(block + h * step).value[0] for h in (1e-3, -1e-3))
    gradient = bob.evaluate(block).gradient
    assert np.vdot(gradient, step) == pytest.approx((up - down) / 2e-3, abs=1e-3)


@pytest.mark.parametrize("snr_db", [-10, 0, 10])
def test_both_solvers_reach_the_same_rate(snr_db):
    link = rayleigh_link(8, 6, 6, seed=2)
    fast, paper = (
        pgsvd.design(link, "qpsk", snr_db, method="pg-gsvd", solver=solver)
        for solver in ("quasi-newton", "alternating")
    )
    assert paper.rate == pytest.approx(fast.rate, rel=0.01)
    for found in (fast, paper):
        assert found.converged
        assert (np.diff(found.history) >= 0).all()
        assert found.history[-1] > found.history[0]


def test_a_failed_line_search_is_not_called_converged(small, monkeypatch):
    rates = Objective.rates

    def misleading(self, blocks):
        values, gradients = rates(self, blocks)
        return values, [-gradient for gradient in gradients]

    monkeypatch.setattr(Objective, "rates", misleading)
    assert not pgsvd.design(small, "qpsk", 0, method="pg-gsvd").converged


@pytest.mark.parametrize("solver", ["quasi-newton", "alternating"])
def test_running_out_of_steps_is_reported(large, solver):
    found = pgsvd.design(large, "qpsk", -10, method="pg-gsvd", solver=solver, max_iterations=2)
    assert not found.converged
    assert len(found.history) == 3
