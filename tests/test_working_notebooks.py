"""The notebooks to work in, run on a reader's own files with only the settings changed."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest
import scipy.io
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

import pgsvd
from pgsvd.channels import laplacian_correlation, rayleigh

from .cases import ALL_LINKS
from .notebook_tools import ROOT, cells, run_octave

# It stands in for every search and rating, and so shows that a second run needs none.
NO_WORK = """
import pgsvd.designs.capacity, pgsvd.sweeps.workers
pgsvd.designs.capacity.secrecy_capacity = pgsvd.sweeps.workers.attempt = None
"""
EVES = {  # what her file holds, its axes, and EVE_SIZE
    "known": (rayleigh(4, 2, samples=2, seed=2).T, "rtl", None),
    "bounded": (rayleigh(4, 1, seed=2), "tr", 1e-4),
    "several": (rayleigh(1, 4, samples=3, seed=2), "srt", None),
    "sampled": (rayleigh(4, 1, samples=200, seed=2).T, "rts", None),
    "kronecker": (1e-3 * laplacian_correlation(4), "rt", 1),
    "any": (np.zeros((1, 1)), "rt", 1),
}
KINDS = list(EVES) if ALL_LINKS else ["known", "sampled"]


@pytest.fixture
def data(tmp_path):
    (tmp_path / "measured").mkdir()
    np.save(tmp_path / "measured/bob.npy", 1e-3 * rayleigh(3, 4, samples=2, seed=1))
    return tmp_path / "measured"


def settings_for(kind, data):
    h, axes, size = EVES[kind]
    scipy.io.savemat(data / "eve.mat", {"ch": {"He": 1e-3 * h, "fc": 2.4e9}})
    return {
        "BOB": ("../measured/bob.npy", None, "lrt"),
        "EVE": (str(data / "eve.mat"), "ch.He", axes),
        "KIND_OF_EVE": kind,
        "EVE_SIZE": size,
        "NOISE_BOB": 1e-6,
        "NOISE_EVE": 1e-6,
        "RESULTS": "../kept/for/later",
    }


def run(name, folder, *settings, no_work=False, method=None):
    """Run a notebook in a new kernel, once for each of the settings, and return what it printed."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    first, *rest = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    rest = [method if method and "def my_precoder(" in cell else cell for cell in rest]
    sources = [NO_WORK] if no_work else []
    for changes in settings:
        assert all(re.search(rf"\b{key}\b", first) for key in changes)
        sources += [
            first + "".join(f"\n{key} = {value!r}" for key, value in changes.items()),
            *rest,
        ]
    notebook.cells = list(map(nbformat.v4.new_code_cell, sources))
    (folder / "work").mkdir(exist_ok=True)
    NotebookClient(notebook, resources={"metadata": {"path": folder / "work"}}).execute()
    return "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def saved_folders(printed, folder):
    return [folder / "work" / place for place in re.findall(r"Saved in (\S+):", printed)]


def every_kind(data, extra):
    settings = []
    for kind in KINDS:
        (data / kind).mkdir()
        settings.append(settings_for(kind, data / kind) | extra(kind))
    return settings


def test_your_channel_keeps_inputs_and_results_for_each_kind_of_eve(tmp_path, data):
    noise = {"method": "stacked", "artificial_noise": "joint"}
    settings = every_kind(data, lambda kind: {"POWER": 30.0, "OPTIONS": noise})
    before = contents(data)
    folders = saved_folders(run("your-channel", tmp_path, *settings), tmp_path)
    assert len(set(folders)) == len(KINDS)
    designs = [pgsvd.load_design(folder / "design-2.mat") for folder in folders]
    assert all(found.rate > 0 and found.power == 30 for found in designs)
    known = pgsvd.Wiretap(np.load(data / "bob.npy")[1], 1e-3 * EVES["known"][0][..., 1], 1e-6, 1e-6)
    assert designs[0].rate == pytest.approx(pgsvd.design(known, "qpsk", power=30, **noise).rate)

    again = run("your-channel", tmp_path, *settings, no_work=True)
    assert saved_folders(again, tmp_path) == folders
    assert contents(data) == before and not list((tmp_path / "work").iterdir())
    assert all(tmp_path / "kept/for/later" == folder.resolve().parent for folder in folders)


def test_sweeps_keeps_inputs_and_results_for_each_kind_of_eve(tmp_path, data):
    grid = {"constellation": "bpsk", "method": ["regularized", "stacked"], "power": [3, 30]}
    settings = every_kind(data, lambda kind: {"GRID": grid})
    drawn = {
        "BOB": None,
        "EVE": None,
        "SHAPE": (4, 3, 1),
        "DRAWS": 2,
        "NOISE_BOB": 1,
        "NOISE_EVE": 1,
    }
    settings += [own | drawn for own in settings]
    before = contents(data)
    folders = saved_folders(run("sweeps", tmp_path, *settings), tmp_path)
    assert len(set(folders)) == 2 * len(KINDS)
    for folder in folders:
        rates = pgsvd.load_sweep(folder / "sweep.npz").rates
        assert rates.shape == (2, 2, 2) and rates[..., 1].all()
        assert np.allclose(pd.read_csv(folder / "sweep.csv")["rate"], rates.ravel())

    again = run("sweeps", tmp_path, *settings, no_work=True)
    assert saved_folders(again, tmp_path) == folders and again.count("0 points failed") == len(
        folders
    )
    assert contents(data) == before and not list((tmp_path / "work").iterdir())


def test_the_other_routes_of_sweeps_run_to_the_end(tmp_path):
    grid = {"constellation": "qpsk", "method": ["gsvd", "full"], "snr_db": [0, 10]}
    routes = [{"GRID": grid, "CLUSTER": "local", "DRAWS": 2}]
    routes += [{"GRID": {"constellation": "bpsk", "snr_db": 0, "method": "gsvd"}, "DRAWS": 1}]
    printed = run("sweeps", tmp_path, *routes)
    assert "4 points failed" in printed and len(saved_folders(printed, tmp_path)) == 2


def test_the_printed_settings_for_subcarriers_run(tmp_path):
    (text,) = (cell for cell in cells("notebooks/your-channel.ipynb") if "## OFDM" in cell)
    printed = dict(re.findall(r"`(BOB|EVE) = (.*?)`", text))
    settings = {key: eval(value) for key, value in printed.items()}
    settings = {
        key: (str(ROOT / "notebooks" / path), *rest) for key, (path, *rest) in settings.items()
    }
    (folder,) = saved_folders(run("your-channel", tmp_path, settings), tmp_path)
    assert all(pgsvd.load_design(folder / f"design-{k}.mat").rate > 1 for k in range(1, 9))


def test_samples_never_pass_for_a_known_eve(tmp_path, data):
    with pytest.raises(CellExecutionError, match="A known Eve has one matrix, and not 200"):
        run("your-channel", tmp_path, settings_for("sampled", data) | {"KIND_OF_EVE": "known"})


@pytest.mark.wide
@pytest.mark.parametrize(
    ("name", "changes", "files"),
    [
        ("your-channel", {"CONSTELLATION": "auto"}, {"rates.pdf", "design-1.mat"}),
        ("sweeps", {"DRAWS": 2}, {"sweep.pdf", "sweep.npz"}),
        ("your-precoder", {"DRAWS": 1, "SNRS_DB": 0, "RIVALS": {}}, {"comparison.pdf"}),
    ],
)
def test_a_notebook_runs_alone_and_its_folder_says_how_it_was_made(tmp_path, name, changes, files):
    (folder,) = saved_folders(run(name, tmp_path, changes), tmp_path)
    assert files <= {path.name for path in folder.iterdir()}
    settings = (folder / "settings.txt").read_text("utf-8")
    assert "BOB = " in settings
    assert all(f"{key} = {value!r}\n" in settings for key, value in changes.items())


def test_an_edited_function_in_a_sweep_gets_a_new_folder_with_its_source(tmp_path):
    class Typed(str):
        __repr__ = str.__str__

    text = "{'constellation': 'bpsk', 'snr_db': 0, 'method': lambda *_: %s * np.eye(8, 1)}"
    settings = [{"GRID": Typed(text % gain), "DRAWS": 1} for gain in (0.25, 0.75)]
    first, second = saved_folders(run("sweeps", tmp_path, *settings), tmp_path)
    assert "0.25 * np" in (first / "method.py").read_text("utf-8")
    assert "0.75 * np" in (second / "method.py").read_text("utf-8")


def test_the_yardstick_runs_alone_and_says_where_its_files_are(tmp_path):
    notebook = nbformat.read(ROOT / "book/yardstick.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", ())]
    assert any("book/yardstick" in out.get("text", "") for out in outputs)


def test_your_precoder_takes_a_better_method_that_sometimes_fails(tmp_path):
    method = """
def my_precoder(link, points, power):
    if link.h_bob[0, 0].real < 0:
        raise ValueError("not my kind of link")
    return pgsvd.design(link, points, power=power, method="stacked").precoder"""
    settings = {
        "SHAPE": (3, 3, 1),
        "DRAWS": 8,
        "KIND_OF_EVE": "known",
        "CONSTELLATION": "bpsk",
        "SNRS_DB": [9, -3],
        "LABEL": r"50% of α & $\beta_1^2$",
        "RIVALS": {"MRT_1": "mrt", "ZF": "zf"},
        "OPTIONS": {},
    }
    printed = run("your-precoder", tmp_path, settings, method=method)
    (folder,) = saved_folders(printed, tmp_path)
    assert "Skipped: the yardstick" in printed
    assert "not my kind of link" in (folder / "method.py").read_text("utf-8")
    rates, leads = (pd.read_csv(folder / f"{name}.csv") for name in ("rates", "leads"))
    (count,) = {*rates["count"], *leads["count"]}
    assert 1 < count < 8 and (leads["mean"] > 0).all()
    table = (folder / "rates.tex").read_text("utf-8")
    assert r"50\% of \ensuremath{\alpha} \& $\beta_1^2$ &" in table and r"MRT\_1" in table
    assert table.count(f"]$ & {count} ") == 6


def test_your_channel_puts_all_methods_under_the_antennas_limits(tmp_path):
    printed = run("your-channel", tmp_path, {"OPTIONS": {"antenna_power": 0.01}})
    (folder,) = saved_folders(printed, tmp_path)
    designs = list(map(pgsvd.load_design, folder.glob("cache/*.npz")))
    assert {d.method for d in designs} == {"regularized", "pg-gsvd", "gsvd"}
    assert max((abs(d.precoder) ** 2).sum(axis=1).max() for d in designs) <= 0.01 * (1 + 1e-9)


def test_after_an_interruption_sweeps_saves_no_earlier_result(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks/sweeps.ipynb", as_version=4)
    first, *rest = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    small = "\nGRID = {'constellation': 'bpsk', 'method': 'gsvd', 'snr_db': [0, 1]}\nDRAWS = 2"
    broken = "\nDRAWS = 3\npgsvd.sweep = None"
    sources = [first + small, *rest, first + small + broken, *rest]
    notebook.cells = list(map(nbformat.v4.new_code_cell, sources))
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, resources=resources, allow_errors=True).execute()
    (saved,) = tmp_path.rglob("sweep.npz")
    assert "DRAWS = 2" in saved.with_name("settings.txt").read_text("utf-8")


@pytest.mark.wide
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"EVE": None}, "EVE is None. Set it to a path"),
        ({"BOB": "../measured/bob.npy"}, r"Set BOB to \(path, variable, axes\)"),
        ({"KIND_OF_EVE": "bounded"}, "Set EVE_SIZE"),
        ({"BOB": ("../measured/bob.npy", None, "krt")}, "BOB has the axes 'krt'"),
        ({"BOB": None, "EVE": None, "KIND_OF_EVE": "any", "EVE_SIZE": 1}, "Make them agree"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, data, changes, words):
    with pytest.raises(CellExecutionError) as caught:
        run("sweeps", tmp_path, settings_for("known", data) | changes)
    assert re.search(words, caught.value.evalue)


def test_all_read_files_alike_and_git_ignores_their_results():
    first, second, third = (
        next(cell[cell.index("def read(") :] for cell in cells(name) if "def read(" in cell)
        for name in (f"notebooks/{x}.ipynb" for x in ("your-channel", "your-precoder", "sweeps"))
    )
    assert second.startswith(first) and third.startswith(second.split("def as_latex")[0])
    assert "results/" in (ROOT / ".gitignore").read_text("utf-8").split()


@pytest.mark.parametrize(
    ("eve", "options"),
    [
        (pgsvd.AnyEve(2), {"method": "stacked"}),
        (pgsvd.KroneckerEve(np.eye(8), 1), {"method": "pg-gsvd", "artificial_noise": True}),
        (rayleigh(2, 8, seed=1), {"method": "zf"}),
    ],
)
def test_the_matlab_lines_send_the_designs_covariance(tmp_path, eve, options):
    link = pgsvd.Wiretap(rayleigh(6, 8, seed=0), eve)
    found = pgsvd.design(link, "16qam", 20, **options)
    assert (found.noise_power > 0) == (options["method"] != "zf")
    pgsvd.save_design(found, tmp_path / "design-1.mat")
    scipy.io.savemat(tmp_path / "bob.mat", {"H": link.h_bob, "N0": 1.0})
    (lines,) = re.findall(
        r"```matlab\n(.*?)```", "".join(cells("notebooks/your-channel.ipynb")), re.S
    )
    lines = lines.replace("uses = 1000", "uses = 100000")
    run_octave(
        f"load bob.mat; rand('seed', 1); randn('seed', 1); {lines} save -v7 sent.mat x pick",
        tmp_path,
    )
    sent = scipy.io.loadmat(tmp_path / "sent.mat", spmatrix=False)
    noise = sent["x"] - found.precoder @ found.constellation[sent["pick"].astype(int) - 1]
    whole = found.precoder @ found.precoder.conj().T + found.noise_covariance
    for x, wanted in [(sent["x"], whole), (noise, found.noise_covariance)]:
        error = abs(x @ x.conj().T / 100_000 - wanted).max()
        assert error <= 5 * abs(wanted).max() / 100_000**0.5 + 1e-20
