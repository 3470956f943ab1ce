"""Means and leads over the links, their intervals, and what reaches a plot and MATLAB."""

from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io
from scipy.stats import ttest_rel

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.sweeps.result import Failure

from ..notebook_tools import ROOT, run_octave

LABELS = ["=1+1", "NA", "007", "naïve 50%"]


def mine(link, points, power):
    return pgsvd.baseline_precoder(link, "slnr", power=power)


@pytest.fixture(scope="module")
def result():
    cases = {n: [rayleigh_link(3, 2, n, seed=10 * n + s) for s in range(3)] for n in (1, 2)}
    methods = dict(zip(LABELS, ["stacked", "gsvd", mine, "zf"], strict=True))
    return pgsvd.compare(cases, "bpsk", [-5, 5], methods=methods)


@pytest.fixture(scope="module")
def synthetic(result):
    def synthetic(rates, gaps=(0, 0)):
        """A sweep with these (links, 2) rates."""
        like = result.points.flat[0]
        points = [
            [replace(like, rate=r, rate_gap=g) for r, g in zip(row, gaps, strict=True)]
            for row in rates
        ]
        return pgsvd.Sweep(
            {"link": list(range(len(rates))), "method": ["a", "b"]}, np.array(points)
        )

    return synthetic


@pytest.mark.parametrize("links", [3, 20])
def test_the_interval_covers_the_true_lead_95_times_in_100(synthetic, links):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        rates = rng.normal(10, 2, (links, 1)) + rng.normal([0.3, 0], 0.2, (links, 2))
        (row,) = synthetic(rates).summary(against="b")
        covered.append(row["low"] < 0.3 < row["high"])
    assert np.mean(covered) == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1000))
    assert (row["low"], row["high"]) == pytest.approx(ttest_rel(*rates.T).confidence_interval())


def test_a_precoder_never_loses_for_being_hard_to_rate(synthetic):
    rates = np.array([[5, 4], [6, 5.1], [7, 5.9]])
    (row,) = synthetic(rates, gaps=(0, 3)).summary(against="b")
    assert row["low"] < -2 and row["mean"] == 0 and row["high"] > 1
    (row,) = synthetic(rates, gaps=(0, 0.25)).summary(against="b")
    assert row["mean"] == pytest.approx(0.75)
    assert synthetic(rates, gaps=(0, 3)).summary()[1]["high"] > 8


@pytest.mark.filterwarnings("ignore:'b' failed at")
def test_a_lead_is_paired_on_the_links_where_both_succeeded(synthetic):
    sweep = synthetic(np.array([[5, 4], [60, 50], [7, 6]]))
    sweep.points[1, 1] = Failure({}, "lost")
    assert [(row["mean"], row["count"]) for row in sweep.summary()] == [(24, 3), (5, 2)]
    assert sweep.summary(against="b") == [
        {"method": "a", "mean": 1, "low": 1, "high": 1, "count": 2}
    ]
    sweep.points[0, 1] = sweep.points[1, 1]
    assert sweep.summary(against="b")[0]["low"] is None
    with pytest.raises(ValueError, match="No method is labelled 'c'"):
        sweep.summary(against="c")


def test_cases_are_averaged_apart(result):
    assert list(result.axes) == ["case", "link", "method", "snr_db"]
    assert np.allclose(result.mean(), result.rates.mean(axis=1))
    rows = result.summary()
    assert np.allclose([row["mean"] for row in rows], result.mean().ravel())
    assert np.allclose([row["low"] for row in rows], result.band()[0].ravel(), atol=1e-3)
    assert list(rows[0])[:3] == ["case", "method", "snr_db"]


def test_labelled_links_are_never_averaged_in_silence(small):
    sweep = pgsvd.compare(
        {"a": small, "b": rayleigh_link(4, 3, 2, seed=1)}, "bpsk", 0, methods=["zf"]
    )
    assert [(row["link"], row["count"]) for row in sweep.summary()] == [("a", 1), ("b", 1)]
    assert all(row["low"] <= row["mean"] < row["high"] for row in sweep.summary())
    with pytest.warns(UserWarning, match="averaged all the same"):
        sweep.mean()


def test_a_plot_has_bands_and_puts_cases_on_the_axis(result):
    ax = pgsvd.plotting.plot_sweep(result.select(snr_db=5))
    assert not (ax.get_xticks() % 1).any(), "A count of antennas has whole ticks"
    assert [line.get_label() for line in ax.lines] == LABELS
    assert len({line.get_color() for line in ax.lines}) == len(ax.collections) == 4
    assert np.allclose(ax.lines[2].get_xydata(), np.c_[[1, 2], result.mean()[:, 2, 1]])
    assert len(pgsvd.plotting.plot_sweep(result).lines) == 8
    plt.close("all")


def test_a_comparison_is_saved_whole(result, tmp_path):
    pgsvd.save_sweep(result, tmp_path / "all.npz")
    loaded = pgsvd.load_sweep(tmp_path / "all.npz")
    assert (loaded.settings, loaded.summary()) == (result.settings, result.summary())
    assert loaded.records() == result.records()
    pgsvd.save_sweep(loaded.select(case=2), tmp_path / "all.mat")
    saved = scipy.io.loadmat(tmp_path / "all.mat", simplify_cells=True, spmatrix=False)
    assert list(saved["labels"]["method"]) == [*LABELS[:3], f"{LABELS[3]} "], "a blank for ï"
    assert np.array_equal(saved["links"][1]["h_eve"], rayleigh_link(3, 2, 2, seed=21).h_eve)


def test_a_sweep_of_an_earlier_release_goes_to_matlab_too(tmp_path):
    old = pgsvd.load_sweep(Path(__file__).parents[1] / "data/sweep-format-1.npz")
    assert old.settings["version"] < "0.4" and old.summary() and old.records()
    pgsvd.save_sweep(old, tmp_path / "old.mat")
    saved = scipy.io.loadmat(tmp_path / "old.mat", spmatrix=False)
    assert np.array_equal(
        saved["rates"].ravel(), np.ma.filled(old.rates, np.nan).ravel(), equal_nan=True
    )


@pytest.mark.parametrize(
    "eve",
    [
        pgsvd.AnyEve(1),
        pgsvd.KroneckerEve(np.eye(2), 1),
        pgsvd.SeveralEves(rayleigh(1, 2, samples=2, seed=1)),
    ],
)
def test_every_eve_and_a_lone_point_go_to_matlab(eve, tmp_path):
    pgsvd.save_sweep(
        pgsvd.sweep(pgsvd.Wiretap(np.eye(2), eve), "bpsk", 9, method="stacked"), tmp_path / "s.mat"
    )
    saved = scipy.io.loadmat(tmp_path / "s.mat", simplify_cells=True, spmatrix=False)
    assert saved["links"]["eve"]["kind"] == type(eve).__name__


def test_octave_redraws_a_curve_with_the_books_lines(result, tmp_path):
    pgsvd.save_sweep(result.select(case=2), tmp_path / "all.mat")
    lines = (ROOT / "book/files.md").read_text("utf-8").split("```matlab\n")[1].split("```")[0]
    # Without a screen, these stand in for the drawing, and keep what they are given.
    for name in ("plot", "legend"):
        (tmp_path / f"{name}.m").write_text(
            f"function {name}(varargin)\nsave -v7 {name}.mat varargin\nend"
        )
    check = "heard = s.links{2}.h_bob * s.precoders{2, 3, 1}; save -v7 heard.mat heard"
    run_octave(f"{lines} {check}", tmp_path)
    plot, legend, heard = (
        scipy.io.loadmat(tmp_path / f"{name}.mat", simplify_cells=True, spmatrix=False)
        for name in ("plot", "legend", "heard")
    )
    assert plot["varargin"][0].tolist() == [-5, 5]
    assert np.allclose(plot["varargin"][1], result.mean()[1].T)
    assert list(np.ravel(legend["varargin"][0]))[:3] == LABELS[:3]
    link = rayleigh_link(3, 2, 2, seed=21)
    assert np.allclose(heard["heard"], link.h_bob @ result.points[1, 1, 2, 0].precoder)


def test_octave_reads_whole_labels_and_complex_points(tmp_path):
    labels = ["α = 0.25", "π/4 → 🙂", "plain"]
    methods = dict.fromkeys(labels, "mrt")
    result = pgsvd.compare(pgsvd.Wiretap(2, 1), [1j, -1j], [0], methods=methods)
    pgsvd.save_sweep(result, tmp_path / "all.mat")
    script = """s = load('all.mat'); f = fopen('labels.txt', 'w');
        fprintf(f, '%s\\n', s.labels.method{:}, s.settings.methods{1}.label); fclose(f);
        assert([s.fixed.constellation{:}], [1i, -1i]); assert(all(s.seconds > 0))"""
    run_octave(script, tmp_path)
    assert (tmp_path / "labels.txt").read_text("utf-8").splitlines() == [*labels, labels[0]]


def test_a_variable_that_matlab_would_not_load_is_refused(result, tmp_path, monkeypatch):
    monkeypatch.setattr("pgsvd.sweeps.matlab.MAX_BYTES", 4000)
    with pytest.raises(ValueError, match="MATLAB loads under 4,000. Save parts"):
        pgsvd.save_sweep(result, tmp_path / "all.mat")
    assert not list(tmp_path.iterdir())
    pgsvd.save_sweep(result.select(case=1, snr_db=5), tmp_path / "part.mat")


@pytest.mark.filterwarnings("ignore:'mine' failed at")
def test_a_comparison_of_release_0_5_0_opens_and_goes_to_matlab_as_it_did(tmp_path):
    stem = str(Path(__file__).parents[1] / "data/comparison-0.5.0")
    old = pgsvd.load_sweep(f"{stem}.npz")
    assert len(old.failures) == 3 and old.settings["version"] == "0.5.0"
    assert [row["count"] for row in old.summary()] == [3, 0, 3, 3]
    assert {row["seconds"] for row in old.records()} == {None}
    design = pgsvd.load_design(f"{stem}-design.mat")
    assert np.array_equal(design.precoder, old.points[0, 1, 0].precoder)

    pgsvd.save_sweep(old, tmp_path / "new.mat")
    script = f"""old = load('{stem}.mat'); new = load('new.mat');
        for name = fieldnames(old)'
            assert(isequaln(old.(name{{1}}), new.(name{{1}})), name{{1}});
        end"""
    run_octave(script, tmp_path)
