import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.sweeps import workers

from ..cases import FREE_PORT

LINKS = [rayleigh_link(4, 3, 2, seed=seed) for seed in range(3)]


def run(links=LINKS, constellation="qpsk", snr_db=(-5, 5), **options):
    return pgsvd.sweep(
        links, constellation, snr_db, **{"method": "pg-gsvd"} | options, progress=False
    )


@pytest.fixture
def computed(monkeypatch):
    """The points that are really computed, in this process."""
    calls, attempt = [], workers.attempt
    monkeypatch.setattr(workers, "attempt", lambda *point: calls.append(point) or attempt(*point))
    return calls


def test_labels_means_and_bands():
    result = run(method=["gsvd", "regularized"])
    assert result.axes == {"link": [0, 1, 2], "method": ["gsvd", "regularized"], "snr_db": [-5, 5]}
    direct = [pgsvd.design(link, "qpsk", 5).rate for link in LINKS]
    point = result.select(method="regularized", snr_db=5)
    assert point.rates.tolist() == direct
    expected = stats.t.interval(0.9, 2, np.mean(direct), stats.sem(direct))
    assert np.allclose(point.band(level=0.9), expected)
    table = pd.DataFrame(result.records()).pivot_table("rate", "method", "snr_db")
    assert np.allclose(table, result.mean())


def test_single_values_have_no_axis():
    result = run(LINKS[0], [1, -1], 0)
    assert result.axes == {}
    assert result.mean() == pgsvd.design(LINKS[0], "bpsk", 0, method="pg-gsvd").rate
    assert np.ma.is_masked(result.band()[0])
    named = run({"office": LINKS[0]}, ["qpsk", [1, -1]], None, power=np.array([1.0]))
    assert named.axes == {"link": ["office"], "constellation": [0, 1], "power": [1.0]}


def test_workers_and_dask_change_nothing(tmp_path):
    distributed = pytest.importorskip("distributed")
    links = [*LINKS[:2], rayleigh_link(16, 12, 12, seed=0)]
    options = {"links": links, "method": "regularized", "group_size": 3}
    alone = run(**options).rates
    assert np.allclose(run(**options, n_jobs=2).rates, alone, rtol=1e-10, atol=0)
    cluster = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": FREE_PORT,
    }
    with distributed.Client(**cluster) as client, joblib.parallel_config(backend="dask"):
        assert np.allclose(run(**options, cache=tmp_path).rates, alone, rtol=1e-10, atol=0)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 6
    assert len(list(tmp_path.glob("*.npz"))) == 6


def test_a_killed_sweep_loses_no_finished_point(tmp_path, computed):
    script = f"""
import os, pgsvd
attempt = pgsvd.sweeps.workers.attempt
pgsvd.sweeps.workers.attempt = lambda i, inputs: os._exit(9) if i == (2, 0) else attempt(i, inputs)
links = [pgsvd.channels.rayleigh_link(4, 3, 2, seed=seed) for seed in range(3)]
pgsvd.sweep(links, "qpsk", [-5.0, 5.0], method="pg-gsvd", cache={str(tmp_path)!r})
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 9
    resumed = run(cache=tmp_path)
    assert len(computed) == 2
    assert np.array_equal(resumed.rates, run().rates)


def test_changed_input_is_never_served_from_the_cache(tmp_path, computed, monkeypatch):
    bob, eve = LINKS[0].h_bob, LINKS[0].h_eve
    changes = [
        {},
        {"links": pgsvd.Wiretap(bob + 1e-14, eve)},
        {"links": pgsvd.Wiretap(bob, eve.conj())},
        {"links": pgsvd.Wiretap(bob, eve, noise_bob=2)},
        {"links": pgsvd.Wiretap(bob, eve, noise_eve=2)},
        {"links": pgsvd.Wiretap(bob, pgsvd.SampledEve(eve[None]))},
        {"links": pgsvd.Wiretap(bob, pgsvd.SampledEve(rayleigh(2, 4, samples=9)))},
        {"links": pgsvd.Wiretap(bob, pgsvd.KroneckerEve(np.eye(4), 1))},
        {"links": pgsvd.Wiretap(bob, pgsvd.KroneckerEve(np.eye(4), [[2]]))},
        {"links": pgsvd.Wiretap(bob, pgsvd.KroneckerEve(np.eye(4), [[2]], mean=eve[:1]))},
        {"links": pgsvd.Wiretap(bob, pgsvd.BoundedEve(eve, 0.1))},
        {"links": pgsvd.Wiretap(bob, pgsvd.BoundedEve(eve, 0.2))},
        {"constellation": [1, -1]},
        {"constellation": [1j, -1j]},
        {"snr_db": None, "power": 1},
        {"seed": 1},
        {"group_size": 1},
    ]
    base = {"links": LINKS[0], "snr_db": 1, "cache": tmp_path}
    for count, change in enumerate(changes, start=1):
        assert run(**base | change).rates == run(**base | change).rates
        assert len(computed) == count, change
    for module in ("sweeps.cache", "_support.source"):
        monkeypatch.setattr(f"pgsvd.{module}.IMPORTED", "another")
    with pytest.warns(UserWarning, match="another version"):
        run(**base)
    assert len(computed) == len(changes) + 1


def test_a_damaged_entry_is_computed_again(tmp_path, computed):
    first = run(cache=tmp_path)
    entry = next(tmp_path.glob("*.npz"))
    entry.write_bytes(entry.read_bytes()[:500])
    assert np.array_equal(run(cache=tmp_path).rates, first.rates)
    assert len(computed) == 7


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_failing_point_is_reported_and_the_rest_kept(n_jobs):
    links = [*LINKS[:2], rayleigh_link(9, 2, 2)]
    with pytest.warns(UserWarning, match="1 of 3 points failed.*'link': 2.*symbol vectors"):
        result = run(links, snr_db=30, method="full", n_jobs=n_jobs)
    assert result.failures[0].inputs["snr_db"] == 30
    assert result.mean() == pytest.approx(8, abs=0.01)
    assert len(result.records()) == 2


def test_progress_shows_in_a_terminal():
    script = (
        "import os; os.environ.pop('TQDM_DISABLE', None); import pgsvd;"
        "pgsvd.sweep(pgsvd.Wiretap(2, 1), 'bpsk', [0, 1, 2])"
    )
    assert b"3/3" in subprocess.run([sys.executable, "-c", script], capture_output=True).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groupsize": 2}, "Unknown option 'groupsize'"),
        ({"links": []}, "empty"),
        ({"links": [np.eye(2)]}, "pgsvd.Wiretap"),
        ({"power": 1}, "either"),
    ],
)
def test_bad_sweeps(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_a_mean_of_other_values_leaves_out_the_links_that_failed():
    links = [pgsvd.Wiretap(np.eye(2), [1, 0]), pgsvd.Wiretap(np.ones((2, 2)), [1, 0])]
    with pytest.warns(UserWarning, match="failed"):
        result = pgsvd.sweep(links, "bpsk", 0, method="zf", progress=False)
    assert result.mean(np.array([1.0, 9.0])) == 1
