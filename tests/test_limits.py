"""Requests that could never end are refused at once, memory stays bounded, and all text prints."""

import ast
import io
import itertools
import tracemalloc
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pgsvd
from pgsvd import channels
from pgsvd.links.eavesdroppers import base
from pgsvd.rating import leakage

LINK, WIDE = pgsvd.Wiretap(2, 1), np.ones((1, 10**5))


@pytest.mark.parametrize(
    "call",
    [
        lambda: pgsvd.sweep(LINK, "qpsk", range(10**8)),
        lambda: pgsvd.sweep(LINK, "qpsk", itertools.count()),
        lambda: pgsvd.sweep(LINK, "qpsk", range(10**4), seed=range(10**4)),
        lambda: pgsvd.design(LINK, "qpsk", 0, starts=10**8),
        lambda: pgsvd.simulate_information(1, "qpsk", trials=10**11),
        lambda: pgsvd.information_bounds(1, "qpsk", particles=10**9),
        lambda: pgsvd.secrecy_outage(LINK, 1, "qpsk", 1, draws=10**10),
        lambda: pgsvd.Wiretap(WIDE, WIDE),
        lambda: pgsvd.Wiretap(1, WIDE.T),
        lambda: pgsvd.gsvd(WIDE, WIDE),
        lambda: pgsvd.SampledEve(WIDE[None]),
        lambda: pgsvd.KroneckerEve(np.broadcast_to(1, (10**5, 10**5)), 1),
        lambda: channels.rayleigh_link(10**5, 10**5, 10**5),
        lambda: channels.rayleigh(4, 4, samples=10**10),
        lambda: channels.kronecker(1, 1, samples=10**10),
        lambda: channels.scm(2, 10**5, samples=10**5),
        lambda: channels.scm(2, 2, samples=10**10),
        lambda: channels.laplacian_correlation(10**5),
    ],
)
def test_absurd_sizes_are_refused(call):
    with pytest.raises(ValueError, match="above the limit"):
        call()


def test_a_design_file_is_not_inflated_past_the_limit(tmp_path, monkeypatch):
    header = io.BytesIO()
    description = {"descr": "<c16", "fortran_order": False, "shape": (12_000, 12_000)}
    np.lib.format.write_array_header_1_0(header, description)
    with zipfile.ZipFile(tmp_path / "d.npz", "w") as archive:
        archive.writestr("precoder.npy", header.getvalue())
    scipy.io.savemat(tmp_path / "d.mat", {"a": {"b": np.zeros(10**5)}}, do_compression=True)
    with pytest.raises(ValueError, match="above the limit"):
        pgsvd.load_design(tmp_path / "d.npz")
    monkeypatch.setattr("pgsvd.io.designs.MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match="above the limit"):
        pgsvd.load_design(tmp_path / "d.mat")


def test_memory_does_not_grow_with_eves_draws(monkeypatch):
    link = pgsvd.Wiretap(channels.rayleigh(8, 12), pgsvd.KroneckerEve(np.eye(12), np.eye(8)))
    found = pgsvd.design(link, "bpsk", 10, method="pg-gsvd", artificial_noise="leftover")
    options = {"noise_covariance": found.noise_covariance, "eve_bound": "mean-gram"}
    monkeypatch.setattr(base, "CHUNK_ENTRIES", 96 * 50)
    peaks = []
    for draws in (400, 4000):
        monkeypatch.setattr(leakage, "MOST_DRAWS", draws)
        tracemalloc.start()
        rate = pgsvd.secrecy_rate(link, found.precoder, "bpsk", **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert rate == pytest.approx(found.rate, abs=4 * np.hypot(rate.error, found.rate_error))
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "cp437", "ascii"])
def test_every_result_prints_in_a_legacy_code_page(small, encoding):
    found = pgsvd.design(small, "qpsk", 30, group_size=1)
    eves = [pgsvd.KroneckerEve(1, 1), pgsvd.SampledEve(np.ones((1, 1, 1))), pgsvd.BoundedEve(1, 1)]
    results = [found, pgsvd.secrecy_rate(small, found.precoder, "qpsk"), small, small.decomposition]
    results += [pgsvd.secrecy_capacity(small, 1), *eves, *(pgsvd.Wiretap(1, eve) for eve in eves)]
    results += [pgsvd.sweep(small, ["bpsk"], [0], method="gsvd", progress=False)]
    results += [pgsvd.information_bounds(1, "bpsk", trials=8)]
    with redirect_stdout(output := io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)):
        print(results)
    assert b"secrecy rate" in output.buffer.getvalue()


def test_every_string_of_the_package_is_ascii_or_has_a_fallback():
    for path in Path(pgsvd.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        documentation = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in documentation:
                assert set(str(node.value)) - set(map(chr, range(128))) <= set("±×\u200b"), path


def test_an_outage_with_many_symbols_and_draws_takes_little_memory():
    link = pgsvd.Wiretap(np.eye(2), pgsvd.KroneckerEve(1e-4 * np.eye(2), 1))
    precoder = np.pad(3 * np.eye(2), [(0, 0), (0, 510)])
    tracemalloc.start()
    outage = pgsvd.secrecy_outage(link, precoder, "bpsk", 1, draws=30_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outage < 1e-3
    assert peak < 30_000 * 512 * 16 / 3
