"""The yardstick's files: fixed, alike in both forms, and small. Its page rates the records."""

import hashlib
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.io

from .notebook_tools import ROOT, run_octave

FOLDER = ROOT / "book" / "yardstick"
suite = runpy.run_path(FOLDER / "suite.py")


def test_version_1_keeps_its_channels_and_its_tasks():
    tasks = pd.read_csv(FOLDER / "table.csv").loc[:, :"snr_db"].to_csv(lineterminator="\n")
    text = (FOLDER / "channels.csv").read_text("utf-8") + tasks
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "c1e6d91a9b9a1e4a"
    assert sum(path.stat().st_size for path in FOLDER.glob("*.*")) < 3e6


def test_the_csv_holds_the_channels_of_the_matlab_file():
    rows = pd.read_csv(FOLDER / "channels.csv").groupby(["link", "receiver"])
    for entry in suite["stored"]():
        for receiver in ["bob"] + ["eve"] * (entry["eve"] != "any"):
            part, h = (
                rows.get_group((entry["link"], receiver)),
                np.atleast_3d(entry[f"h_{receiver}"]),
            )
            places = tuple(part[axis] - 1 for axis in ("row", "column", "matrix"))
            assert len(part) == h.size
            assert np.array_equal(h[places], part["real"] + 1j * part["imag"])


def test_a_score_notes_failures_broken_rules_and_new_records(monkeypatch):
    def note(method):
        return suite["score"](method, only="A1").loc["A1"]

    case = suite["load"]()["A1"]
    assert note(lambda *_: (case.precoder, case.noise_covariance))["share"] == pytest.approx(
        1, abs=0.01
    )
    assert "more symbols" in note(lambda *_: np.full((4, 5), 0.01))["note"]
    with pytest.warns(UserWarning, match="failed"):
        assert "is allowed" in note(lambda *_: np.eye(4))["note"]
    lowered = {"A1": case._replace(rates=case.rates | {"record": 0.01}, precoder=case.precoder / 2)}
    monkeypatch.setitem(suite["score"].__globals__, "load", lambda: lowered)
    assert note("regularized")["note"] == "A new record."


@pytest.mark.wide
@pytest.mark.parametrize("name", ["C2", "A1", "A3", "E1", "H2", "K1"])
def test_no_relabelling_takes_a_record_and_a_small_true_lead_does(name):
    case, rng = suite["load"]()[name], np.random.default_rng(0)
    order = {"bpsk": 2, "8psk": 8}.get(case.constellation, 4)
    d = suite["judged"](case, lambda *_: (case.precoder, case.noise_covariance)).points.item()
    for _ in range(3):
        phases = np.exp(2j * np.pi * rng.integers(order, size=d.precoder.shape[1]) / order)
        relabelled = replace(d, precoder=rng.permutation(d.precoder, axis=1) * phases)
        assert not suite["takes_the_record"](case, relabelled)
    if name == "A1":
        assert suite["takes_the_record"](case._replace(precoder=0.995 * case.precoder), d)


def test_more_particles_narrow_the_score_of_a_dense_precoder():
    few, many = (suite["score"]("null-space", "N1", particles=n).loc["N1"] for n in (2, 256))
    assert many.upper - many.rate < few.upper - few.rate


def test_cases_are_chosen_by_name_or_by_a_function_and_never_none():
    for only in (["A1", "B1"], lambda case: case.name in ("A1", "B1")):
        assert [case.name for case in suite["chosen"](only)] == ["A1", "B1"]
    for only in ([], ["A1", "Z9"], lambda case: case.link.shape == "4x3x2"):
        with pytest.raises(ValueError, match="Choose some of A1"):
            suite["chosen"](only)
    assert suite["judged"]("A1", "mrt").rates.item() > 0


def test_octave_reads_the_suite(tmp_path):
    script = "c = load('{}').cases(end); heard = c.h_eve * c.precoder; save -v7 out.mat heard"
    run_octave(script.format(FOLDER / "suite.mat"), tmp_path)
    *_, last = suite["load"]().values()
    heard = scipy.io.loadmat(tmp_path / "out.mat", spmatrix=False)["heard"]
    assert np.allclose(heard, last.link.h_eve @ last.precoder)
