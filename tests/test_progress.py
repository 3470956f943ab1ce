"""What a waiting user sees, and that Ctrl-C reaches work in other threads."""

import _thread
import signal
import threading
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from tqdm import tqdm

import pgsvd
from pgsvd._support import progress as meter
from pgsvd._support import threads
from pgsvd._support.threads import run_all
from pgsvd.kernel import compiler
from pgsvd.kernel.grid_sums import grid_sums


@pytest.fixture(autouse=True)
def bars_allowed(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)


@pytest.mark.parametrize(
    ("delay", "progress", "shown"), [(0, True, True), (0, False, False), (1e9, True, False)]
)
def test_only_a_slow_design_shows_a_bar(small, monkeypatch, capsys, delay, progress, shown):
    monkeypatch.setattr(meter, "DELAY", delay)
    pgsvd.design(small, "qpsk", 0, progress=progress)
    assert ("%|" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(("progress", "count"), [(True, 1), (False, 0)])
def test_compiling_is_announced_once(capsys, progress, count):
    notice, event = compiler._Notice(), SimpleNamespace(data={"dispatcher": grid_sums})
    with meter.watched(wanted=progress):
        notice.on_start(event)
        notice.on_start(event)
    assert capsys.readouterr().err.count("compiling") == count


@pytest.mark.parametrize("progress", [True, False])
@pytest.mark.parametrize("call", [pgsvd.design, pgsvd.design_code, pgsvd.sweep])
def test_work_inside_other_work_announces_compiling_too(small, monkeypatch, capsys, call, progress):
    notice, event = compiler._Notice(), SimpleNamespace(data={"dispatcher": grid_sums})
    monkeypatch.setattr("pgsvd.kernel.evaluation.run_all", compiling(notice, event))
    call(small, "qpsk", 0, method="stacked", progress=progress)
    assert capsys.readouterr().err.count("compiling") == progress


def compiling(notice, event):
    def run(*arguments, **options):
        notice.on_start(event)
        run_all(*arguments, **options)

    return run


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_stops_running_tasks_and_drops_waiting_ones():
    started, ended = [], threading.Event()

    def work(task, stop):
        started.append(task)
        if task == 0:
            _thread.interrupt_main()
        for _ in range(6000):
            if stop[0]:
                return ended.set()
            threading.Event().wait(0.01)

    with pytest.raises(KeyboardInterrupt):
        run_all(work, np.arange(1000), slow=True)
    assert ended.wait(60)
    assert len(started) < 1000


def test_an_interrupt_while_the_threads_start_stops_them_too(monkeypatch):
    flags = []

    def submit(*call):
        call[0](*call[1:])
        raise KeyboardInterrupt

    monkeypatch.setattr(threads, "_pool", lambda *_: SimpleNamespace(submit=submit))
    with pytest.raises(KeyboardInterrupt):
        run_all(lambda _, stop: flags.append(stop), [0], slow=True)
    assert flags[0][0]


@pytest.mark.parametrize(
    ("value", "hidden"), [("1", True), ("True", True), ("0", False), ("", False)]
)
def test_the_variable_that_hides_bars_can_say_no(monkeypatch, value, hidden):
    monkeypatch.setenv("TQDM_DISABLE", value)
    assert meter.hidden(wanted=True) == hidden


@pytest.mark.parametrize("call", [pgsvd.design, pgsvd.design_code, pgsvd.sweep])
def test_work_that_succeeds_fills_its_bar(small, monkeypatch, call):
    closed, close = [], tqdm.close
    monkeypatch.setattr(meter, "DELAY", 0)
    monkeypatch.setattr(tqdm, "close", lambda bar: (closed.append(bar.n / bar.total), close(bar)))
    call(small, "qpsk", 0, method="stacked")
    assert set(closed) == {1}


@pytest.mark.wide
@pytest.mark.parametrize("call", ["design", "sweep"])
def test_a_saved_notebook_holds_a_bar_as_text_and_no_dead_widget(call):
    cell = nbformat.v4.new_code_cell(
        "import pgsvd; pgsvd._support.progress.DELAY = 0\n"
        f"pgsvd.{call}(pgsvd.Wiretap(2, 1), 'bpsk', 0, method='gsvd');"
    )
    NotebookClient(nbformat.v4.new_notebook(cells=[cell])).execute()
    assert {output.output_type for output in cell.outputs} == {"stream"}
    assert any("%|" in output.text for output in cell.outputs if output.name == "stdout")


class LocalLimits:
    """A BLAS whose limit holds only in the thread that sets it, as MKL's does."""

    internal_api = "mkl"

    def __init__(self):
        self.local = threading.local()

    @property
    def num_threads(self):
        return getattr(self.local, "count", 2)

    def set_num_threads(self, count):
        self.local.count = count


def test_each_thread_limits_and_restores_such_a_blas_itself(monkeypatch):
    blas, seen = LocalLimits(), []
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=[blas]))
    entered, may_leave, both = (
        threading.Event(),
        threading.Event(),
        threading.Barrier(2, timeout=60),
    )

    def second():
        with threads.own_threads():
            seen.append(blas.num_threads)
            entered.set()
            may_leave.wait(60)
        seen.append(blas.num_threads)

    with threads.own_threads():
        run_all(lambda *_: (both.wait(), seen.append(blas.num_threads)), [0, 1])
        (thread := threading.Thread(target=second)).start()
        entered.wait(60)
    may_leave.set()
    thread.join()
    assert (seen, blas.num_threads) == ([1, 1, 1, 2], 2)
