"""A user's method gives the same rates wherever it runs, and no finished work of its is lost."""

import importlib
import os
import sys
import threading
from contextlib import contextmanager, nullcontext
from functools import partial

import joblib
import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

from ..cases import FREE_PORT

LINKS = [rayleigh_link(3, 2, 1, seed=seed) for seed in range(4)]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HELPER = "def share(): return {}\n"
MODULE = """
import functools
import numpy as np
import edited_helper
from edited_helper import share

def beams(link, power, part):
    return link.h_bob.conj().T / np.linalg.norm(link.h_bob) * np.sqrt(power * part)

def own_number(link, points, power): return beams(link, power, {0})
def by_module(link, points, power): return beams(link, power, edited_helper.share())
def by_name(link, points, power): return beams(link, power, share())
def closure(): return lambda link, points, power: beams(link, power, share())

class Object:
    def __call__(self, link, points, power): return beams(link, power, share())

def importing(link, points, power):
    import edited_helper
    return beams(link, power, edited_helper.share())

@functools.cache
def remembered(): return {0}
def caching(link, points, power): return beams(link, power, remembered())
"""


def rates(methods, **options):
    return pgsvd.compare(LINKS, "bpsk", 0, methods=methods, progress=False, **options).rates


def mrt(link, points, power):
    return pgsvd.baseline_precoder(link, "mrt", power=power)


@contextmanager
def on_dask():
    from distributed import Client

    cluster = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": FREE_PORT}
    with Client(**cluster), joblib.parallel_config(backend="dask"):
        yield


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Return a function that rewrites two modules with a new number, and reloads them."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def edit(number):
        for name, text in [("edited_helper", HELPER), ("edited_module", MODULE)]:
            (tmp_path / f"{name}.py").write_text(text.format(number))
            importlib.invalidate_caches()
            module = importlib.reload(importlib.import_module(name))
        return module

    yield edit
    del sys.modules["edited_helper"], sys.modules["edited_module"]


@pytest.mark.parametrize("cluster", [nullcontext, on_dask])
def test_workers_run_the_code_as_it_is_after_an_edit(edit, cluster):
    found = []
    with cluster():
        for number in (1, 0.1):
            module = edit(number)
            cell = {"__name__": "__main__", "imported": module.by_name}
            exec("def method(*task): return imported(*task)", cell)
            methods = [module.own_number, module.by_module, module.by_name, module.Object()]
            methods += [module.closure(), partial(module.by_name), cell["method"]]
            found.append(rates(dict(enumerate(methods)), n_jobs=2))
            assert np.allclose(found[-1], rates([module.own_number], n_jobs=1), rtol=1e-9)
            for method in (module.importing, module.caching):
                with pytest.warns(UserWarning, match=f"'{method.__name__}' ran in this process"):
                    assert np.allclose(rates([method], n_jobs=2), found[-1], rtol=1e-9)
    assert (found[0] != found[1]).all()


def test_a_method_of_a_module_does_run_on_the_workers(tmp_path):
    def method(*task):
        (tmp_path / str(os.getpid())).touch()
        return mrt(*task)

    rates([method], n_jobs=2)
    assert {path.name for path in tmp_path.iterdir()} - {str(os.getpid())}
    assert not (tmp_path / str(os.getpid())).exists()


class Drawing:
    def __init__(self, rng):
        self.rng = rng

    def __call__(self, link, points, power):
        return mrt(link, points, power * (self.rng or np.random).uniform(0.1, 1))


class Holding:
    def __init__(self, thing):
        self.thing = thing

    def __call__(self, *task):
        return mrt(*task)


class Unloadable:
    def __reduce__(self):
        return importlib.import_module, ("a_module_that_no_worker_has",)


def seeded_globally():
    np.random.seed(0)  # noqa: NPY002
    return Drawing(None)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Drawing(np.random.default_rng(0)), "changes its state"),
        (seeded_globally, "changes its state"),
        (lambda: Holding(threading.Lock()), "lock"),
        (lambda: Holding(Unloadable()), "No module named"),
    ],
)
def test_a_method_that_no_worker_can_run_gives_the_serial_rates_and_is_named(make, cause):
    serial = rates({"mine": make(), "zf": "zf"}, n_jobs=1)
    with pytest.warns(UserWarning, match=f"'mine' ran in this process.*{cause}"):
        parallel = rates({"mine": make(), "zf": "zf"}, n_jobs=2)
    assert np.allclose(parallel, serial, rtol=1e-9)


@pytest.mark.parametrize("cached", [False, True])
def test_ctrl_c_keeps_each_point_whose_call_has_returned(cached, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    calls = []

    def method(*task):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return mrt(*task)

    with pytest.raises(pgsvd.SweepInterrupted, match="3 of 4 points"):
        rates([method], cache=tmp_path / "cache" if cached else None)
    assert len(list(tmp_path.glob("cache/*/*.npz"))) == 3 * cached


def test_a_damaged_entry_of_a_function_is_computed_again(tmp_path):
    first = rates([mrt], cache=tmp_path)
    for path in tmp_path.rglob("*.npz"):
        path.write_bytes(b"")
    assert np.array_equal(rates([mrt], cache=tmp_path), first)


@pytest.mark.parametrize("seed", range(5))
def test_what_a_solver_leaves_within_its_tolerance_is_mended_and_evaluated(seed):
    def solver(link, points, power):
        clean = power / 2 * np.diag([0, 0, 1])
        error = 1e-4 * rayleigh(3, 3, seed=seed)  # neither Hermitian nor semidefinite
        return mrt(link, points, power / 2 * (1 + 1e-3)), clean + error

    d = pgsvd.design(LINKS[0], "qpsk", 5, method=solver)
    assert d.signal_power + d.noise_power <= d.power
    assert np.linalg.eigvalsh(d.noise_covariance)[0] > -1e-12
    assert d.rate == pgsvd.secrecy_rate(LINKS[0], d)


def test_a_precoder_that_is_scaled_to_fit_the_antennas_says_so():
    def on_one_antenna(link, points, power):
        return np.sqrt(power) * np.eye(3, 1)

    task = {"constellation": "bpsk", "antenna_power": 1}
    assert "down to 33% of" in pgsvd.design(LINKS[0], method=on_one_antenna, **task).advice
    with pytest.warns(UserWarning, match="'on_one_antenna' was scaled down at 4 of 4"):
        pgsvd.compare(LINKS, methods=[on_one_antenna, "zf"], **task)


@pytest.mark.parametrize("cached", [False, True])
def test_seconds_count_the_call_and_not_the_evaluation(cached, tmp_path, monkeypatch):
    clock, cost = [0.0], [3.0]
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])

    def method(*task):
        clock[0] += cost[0]
        return mrt(*task)

    def evaluation(*task, plain=pgsvd.secrecy_rate, **options):
        clock[0] += 100
        return plain(*task, **options)

    for module in (pgsvd.designs.given, pgsvd.sweeps.tasks):
        monkeypatch.setattr(module, "secrecy_rate", evaluation)
    for cost[0] in (3.0, 2.0):
        result = pgsvd.compare(
            LINKS[0], "bpsk", 0, methods=[method], cache=cached and tmp_path or None
        )
        assert result.records()[0]["seconds"] == cost[0]


def test_every_method_has_its_seconds():
    rows = pgsvd.compare(LINKS[0], "bpsk", 0, methods=["zf", "stacked", mrt]).records()
    assert all(row["seconds"] > 0 for row in rows)
