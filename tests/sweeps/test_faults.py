"""A long run loses nothing to a dying worker, an interrupt or an edit."""

import dataclasses
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
import pytest

import pgsvd
from pgsvd._support import threads
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.sweeps import tasks, workers

from ..cases import FREE_PORT

LINK = rayleigh_link(4, 3, 2, seed=0)
QUICK = {"method": "gsvd", "progress": False}


class Deadly(pgsvd.Wiretap):
    def power(self, snr_db):
        return os._exit(1) if snr_db == 3 else super().power(snr_db)


def check_one_named_failure(**options):
    with pytest.warns(UserWarning, match="1 of 8 points failed.*'snr_db': 3.*died"):
        result = pgsvd.sweep(Deadly(LINK.h_bob, LINK.h_eve), "bpsk", range(8), **QUICK, **options)
    healthy = pgsvd.sweep(LINK, "bpsk", [0, 1, 2, 4, 5, 6, 7], **QUICK)
    assert np.allclose(result.rates.compressed(), healthy.rates)


def test_a_point_that_kills_its_process_is_one_failure():
    check_one_named_failure(n_jobs=2)


def test_a_point_that_kills_dask_workers_is_one_failure():
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.Client(**cluster, dashboard_address=FREE_PORT),
        joblib.parallel_config(backend="dask"),
    ):
        check_one_named_failure()


def test_ctrl_c_keeps_the_finished_points(monkeypatch, tmp_path):
    def attempt(index, arguments, plain=workers.attempt):
        if index == (2,):
            raise KeyboardInterrupt
        return plain(index, arguments)

    monkeypatch.setattr(workers, "attempt", attempt)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(KeyboardInterrupt, match="2 of 4 points.*load_sweep") as caught:
        pgsvd.sweep(LINK, "bpsk", range(4), **QUICK)
    for kept in (caught.value.partial, pgsvd.load_sweep(caught.value.path)):
        assert kept.rates.mask.tolist() == [False, False, True, True]
        assert kept.rates[1] == pgsvd.design(LINK, "bpsk", 1, **QUICK).rate


def test_code_that_was_edited_after_the_import_fills_no_cache(tmp_path):
    shutil.copytree(Path(pgsvd.__file__).parent, tmp_path / "pgsvd")
    script = """
import pgsvd
open("pgsvd/_support/arrays.py", "a").write("# edited")
print(pgsvd.sweep(pgsvd.Wiretap(2, 1), "bpsk", [0], method="gsvd", cache="kept").rates.size)"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "1"
    assert "Restart after editing" in done.stderr
    assert not list((tmp_path / "kept").iterdir())


def test_a_worker_of_another_version_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setattr(tasks, "running_code", lambda: "another")
    with pytest.warns(UserWarning, match="2 points ran on another version"):
        assert pgsvd.sweep(LINK, "bpsk", [0, 1], cache=tmp_path, **QUICK).rates.all()
    assert not list(tmp_path.iterdir())


@pytest.mark.wide
@pytest.mark.parametrize(
    ("through_sweep", "visible"), [(True, True), (False, True), (False, False)]
)
def test_blas_gets_its_threads_back_after_designs_in_threads(through_sweep, visible):
    script = f"""
import joblib, pgsvd, threadpoolctl
pgsvd.mutual_information(1, "bpsk")
libraries = threadpoolctl.ThreadpoolController().lib_controllers
if not {visible}: libraries.clear()  # as with Apple's Accelerate
for library in libraries:
    library.set_num_threads(2)
    getattr(type(library), "clear_controlling_thread", print)()
link, before = pgsvd.channels.rayleigh_link(4, 3, 2), threadpoolctl.threadpool_info()
with joblib.parallel_config(backend="threading", n_jobs=2):
    if {through_sweep}: pgsvd.sweep(link, "bpsk", range(9), method="gsvd", progress=False)
    else: joblib.Parallel()(joblib.delayed(pgsvd.design)(link, "bpsk", x) for x in range(9))
assert threadpoolctl.threadpool_info() == before"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("given", "expected"), [("3", 3), ("2,1", 2), ("", 8), ("0", 8)])
def test_without_a_visible_blas_the_variable_counts(monkeypatch, given, expected):
    blind = threads._blas().select(user_api="none")
    monkeypatch.setattr(threads, "_blas", lambda: blind)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", given)
    assert threads._threads_allowed() == expected


def same(first, second):
    if dataclasses.is_dataclass(first):
        return type(first) is type(second) and same(vars(first), vars(second))
    if hasattr(first, "arguments"):
        return type(first) is type(second) and same(first.arguments, second.arguments)
    if isinstance(first, dict):
        return list(first) == list(second) and all(map(same, first.values(), second.values()))
    if isinstance(first, np.ndarray):
        return first.shape == second.shape and all(map(same, first.flat, second.flat))
    return type(first) is type(second) and first == second


@pytest.mark.parametrize(
    "eve",
    [
        LINK.h_eve,
        pgsvd.KroneckerEve(np.eye(4), 1, np.ones(4)),
        pgsvd.BoundedEve(LINK.h_eve, 0.1),
        pgsvd.SampledEve(rayleigh(1, 4, samples=3)),
    ],
)
def test_a_sweep_comes_back_whole(tmp_path, eve):
    link, sizes = pgsvd.Wiretap(LINK.h_bob, eve, 2, 3), {("a", 1): 2, None: 0}
    with pytest.warns(UserWarning, match="2 of 4"):
        saved = pgsvd.sweep(link, [1j, -1j], [0, 2.5], group_size=sizes, seed=2**70, progress=False)
    pgsvd.save_sweep(saved, tmp_path / "s.npz")
    loaded = pgsvd.load_sweep(tmp_path / "s.npz")
    assert same(saved, loaded)
    row = loaded.select(snr_db=2.5).records()[0]
    assert (row["link"], row["seed"], row["snr_db"]) == (repr(link), 2**70, 2.5)
    whole = (tmp_path / "s.npz").read_bytes()
    for length in range(0, len(whole) - 30, 401):
        (tmp_path / "s.npz").write_bytes(whole[:length])
        with pytest.raises(ValueError, match="not a whole saved sweep"):
            pgsvd.load_sweep(tmp_path / "s.npz")


def test_sweeps_of_format_1_still_open():
    loaded = pgsvd.load_sweep(Path(__file__).parents[1] / "data" / "sweep-format-1.npz")
    found = loaded.select(group_size=2, snr_db=10).points.item()
    rate = pgsvd.secrecy_rate(loaded.fixed["link"], found.precoder, loaded.fixed["constellation"])
    assert rate == pytest.approx(found.rate, abs=1e-4)
    assert len(loaded.failures) == 2


def test_a_loaded_sweep_builds_its_link_once(tmp_path):
    with pytest.warns(UserWarning, match="failed"):
        pgsvd.save_sweep(pgsvd.sweep(LINK, "none", range(5), **QUICK), tmp_path / "s.npz")
    loaded = pgsvd.load_sweep(tmp_path / "s.npz")
    assert {id(own.inputs["link"]) for own in loaded.failures} == {id(loaded.fixed["link"])}


def test_an_interrupt_survives_pickling(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    first = pgsvd.SweepInterrupted(pgsvd.sweep(LINK, "bpsk", [0], **QUICK), cached=False)
    again = pickle.loads(pickle.dumps(first))
    assert (str(again), again.path, again.partial.rates) == (
        str(first),
        first.path,
        first.partial.rates,
    )


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_every_backend_of_joblib_works(backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        rates = pgsvd.sweep(LINK, "bpsk", [0, 1], **QUICK).rates
    assert np.allclose(rates, pgsvd.sweep(LINK, "bpsk", [0, 1], **QUICK).rates)


def test_a_cluster_without_workers_is_given_up_on(tmp_path):
    distributed = pytest.importorskip("distributed")
    pgsvd.sweep(LINK, "bpsk", [0], cache=tmp_path, **QUICK)
    with (
        distributed.Client(n_workers=0, host="127.0.0.1", dashboard_address=FREE_PORT),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.2),
    ):
        with pytest.raises(TimeoutError, match="no worker"):
            pgsvd.sweep(LINK, "bpsk", [0, 1], **QUICK)
        with pytest.warns(UserWarning, match="1 of 2 points failed.*no worker"):
            assert pgsvd.sweep(LINK, "bpsk", [0, 1], cache=tmp_path, **QUICK).rates[0] > 0


def test_the_blas_limit_lasts_until_the_last_caller_leaves():
    script = """
import threading, pgsvd
from pgsvd._support.threads import _blas, own_threads
counts = lambda: [library.num_threads for library in _blas().lib_controllers]
before, inside, left, seen = counts(), threading.Event(), threading.Event(), []
def second():
    with own_threads(): inside.set(); left.wait(); seen.extend(counts())
with own_threads(): (thread := threading.Thread(target=second)).start(); inside.wait()
left.set(); thread.join()
assert seen == [1] * len(before) and counts() == before"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, env=os.environ | {"OMP_NUM_THREADS": "2"}
    )


def test_a_thread_may_outlive_the_main_one():
    script = """
import threading, pgsvd
def late():
    threading.main_thread().join()
    print(pgsvd.design(pgsvd.channels.rayleigh_link(16, 12, 12), "16qam", 10).rate > 0)
threading.Thread(target=late).start()"""
    env = os.environ | {"OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", script], env=env).strip() == b"True"


@pytest.mark.parametrize("cached", [True, False])
def test_an_interrupted_sweep_says_whether_it_resumes(monkeypatch, tmp_path, cached):
    def interrupt(**arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(tasks, "design", interrupt)
    with pytest.raises(pgsvd.SweepInterrupted) as stop:
        pgsvd.sweep(LINK, "bpsk", [0, 1], cache=tmp_path if cached else None, **QUICK)
    assert ("again, and it resumes" in str(stop.value)) == cached
