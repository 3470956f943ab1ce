"""Files that are easy to misread. Each gives its matrix, a warning, or an error with the cause."""

import json
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import pgsvd
from pgsvd import load_channel

from ..reference import gaussian

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
H = np.array([[0.5 + 1.25j, -0.75 + 0.5j, 1.5 - 0.25j], [-1.25 - 0.5j, 0.25 + 2j, 0.75 - 1.5j]])
READ = {
    ("struct_only.mat", "ch.H"): H,
    ("struct_beside_scalar.mat", "ch.H"): H,
    ("cell_beside_scalar.mat", "C{2}"): 2 * H,
    ("sparse_beside_scalar_v73.mat", "H"): np.diag([1, 2]),
    ("beside_string_object.mat", "H"): [[0, 1, 2], [3, 4, 5]],
    ("plain.h5", "H"): H,
    ("seven_axes.npy", None): np.load(INPUTS / "seven_axes.npy"),
    ("mathematica_exponent.csv", None): 1e-6 * H[:1, :2],
    ("empty_last_column.csv", None): H.real[:, :2],
    ("octave_nested.mat", "s(2).H"): 2 * H,
    ("octave_nested.mat", "c{2}.deep{1}"): H,
    ("literal_mixed_spacing.txt", None): [[1 + 2j, 3 - 1j, 0.5j], [2, -1 + 1j, 4 - 2j]],
    ("octave_real.txt", None): H.real,
    ("octave_csvwrite.csv", None): H,
    ("octave_display.txt", None): H,
} | {
    (name, None): H
    for name in (
        *("index_named.csv", "index_unnamed.csv", "pandas_default.csv", "julia.txt"),
        *("matlab_literal.txt", "matlab_prompt.txt", "numpy_print.txt"),
    )
}
REFUSED = {
    "struct_only.mat": "variable=.*'ch.H'",
    "struct_beside_scalar.mat": "'ch.H'.*'fc'",
    "cell_beside_scalar.mat": r"'C\{1\}' \(2, 3\), 'C\{2\}'",
    "dict_beside_scalar.npz": "pickled Python object",
    "sparse_beside_scalar_v73.mat": r"'H' \(2, 2\)",
    "beside_string_object.mat": r"'H' \(2, 3\), 'label' .a MATLAB object of the class 'string'",
    "long_table.csv": "pivot",
    "parts_iq.csv": r"parts.*1j \*",
    "parts_commented_header.csv": r"parts.*1j \*",
    "magnitude_phase.csv": "parts",
    "parts_r_i.csv": "parts",
    "parts_re_im.csv": "parts",
    "scaled_assignment.txt": "two",
    "octave_complex.txt": "Octave.*save",
    "octave_diagonal.txt": "Octave.*save",
    "octave_3d.txt": "Octave.*save",
    "octave_sparse.txt": "Octave.*save",
    "octave_pages.txt": "second matrix",
    "two_port.s2p": "Touchstone.*skrf",
    "two_port_comment.s2p": "Touchstone.*skrf",
    "matrix_market.mtx": "mmread",
    "two_assignments.txt": "two",
    "two_blocks.txt": "two",
    "slices.txt": "two",
    "matlab_scale_and_columns.txt": "in pieces.*save",
    "octave_columns.txt": "in pieces.*save",
    "missing_sample.npy": r"1 of its \d+ samples.*isfinite",
}


def written(folder, text):
    (folder / "h.txt").write_text(text)
    return folder / "h.txt"


@pytest.mark.parametrize(("name", "variable"), READ)
def test_files_that_give_their_matrix(name, variable):
    found, expected = load_channel(INPUTS / name, variable), READ[name, variable]
    assert found.shape == np.shape(expected)
    assert np.allclose(found, expected, rtol=1e-14, atol=0)


@pytest.mark.parametrize("name", REFUSED)
def test_files_that_are_named(name, tmp_path):
    (tmp_path / "renamed").write_bytes((INPUTS / name).read_bytes())
    for path in (INPUTS / name, tmp_path / "renamed"):
        with pytest.raises(ValueError, match=REFUSED[name]):
            load_channel(path)


@pytest.mark.parametrize(
    ("name", "shape", "remedy"),
    [
        ("index_no_header.csv", (2, 4), r"\[:, 1:\]"),
        ("column_numbers_integers.csv", (3, 3), r"\[1:\]"),
        ("column_number_one_column.csv", (3, 1), r"\[1:\]"),
    ],
)
def test_what_may_be_labels_is_kept_with_a_warning(name, shape, remedy):
    with pytest.warns(UserWarning, match=f"may be labels.*{remedy}"):
        assert load_channel(INPUTS / name).shape == shape


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("1 2.5\n3 4\n\n5 6\n7 8", "second matrix"),
        ("1.5 2\n# the other antenna\n3 4", "second matrix"),
        ("# 5,6\n1.5,2\n3,4", "left out"),
        ("gain = 1e-3\n1.5,2\n3,4", "left out"),
        ("2 2\n0.5 2\n3 4", "shape"),
        ("1,0.5,0.25\n2,0.75,0.5", "labels"),
        ("0,0,0.5\n0,1,0.25\n1,0,0.75\n1,1,1.5", "labels"),
        ("tx1,tx2,rssi\n0.5,1.5,-70", "unlike the others"),
    ],
)
def test_other_doubts_are_voiced(tmp_path, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        load_channel(written(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("freq,tx1,tx2\n2.4e9,0.5,1.5\n2.5e9,0.5,1.5", "not one receive antenna"),
        ("Hb =\n 1 2\n 3 4\nHe =\n 5 6", "two"),
        ("1 2\nHe = [3 4]", "two"),
        ("# shape: (2, 2, 2)\n1 2 3 4\n5 6 7 8", "reshape"),
        ("[[[1 2]\n  [3 4]]]", "not one matrix"),
        ("[[1 2 ... 4]\n [5 6 ... 8]]", "'...'"),
        ("H = [1 2; 3 4]';", "goes on"),
        ("H = 0.001 * [1 2; 3 4];", "'0.001 \\*', a factor"),
        ("mag1,phase1\n1,90", "parts"),
    ],
)
def test_other_text_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_channel(written(tmp_path, text))


@pytest.mark.parametrize("parts", ["amp ph", "abs rad", "betrag winkel", "x y", "re im", "a arg"])
@pytest.mark.parametrize(
    "layout",
    [
        "{0}1,{1}1,{0}2,{1}2",
        "{0},{1},{0},{1}",
        "h1{0},h1{1},h2{0},h2{1}",
        "left_{0},left_{1},right_{0},right_{1}",
        "{0}1,{0}2,{1}1,{1}2",
        "rx,{0}1,{1}1,{0}2,{1}2",
        "h1{0},h1{1}",
        "h1{0},h1{1},h2{0}",
        "{0}1,{1}1,{0}2,{1}2,",
    ],
)
def test_names_in_pairs_are_refused_in_any_language(tmp_path, parts, layout):
    header = layout.format(*parts.split())
    with pytest.raises(ValueError, match="in pairs"):
        load_channel(written(tmp_path, header + "\n" + re.sub("[^,]+", "0.5", header)))


@pytest.mark.parametrize(
    "header",
    [
        "a,b,c,d",
        "h11,h12,h21,h22",
        "left,right",
        "antA,antB,antC,antD",
        "ant_1,ant_2",
        "x,y,z",
        "tx1,tx2",
    ],
)
def test_names_of_antennas_are_no_pairs(tmp_path, header):
    row = [0.5] * len(header.split(","))
    assert load_channel(written(tmp_path, f"{header}\n{str(row)[1:-1]}")).tolist() == [row]


@given(st.lists(st.sampled_from([" ", "\t", ",", ", ", " \t", " , "]), min_size=4, max_size=4))
def test_a_matlab_literal_takes_any_mix_of_separators(tmp_path_factory, gaps):
    text = "G = [1 + 2i{}3{}-0.5i;\n\t2{}-1+1i{}4];".format(*gaps)
    found = load_channel(written(tmp_path_factory.mktemp("literal"), text))
    assert found.tolist() == [[1 + 2j, 3, -0.5j], [2, -1 + 1j, 4]]


def test_eves_channel_is_never_taken_for_bobs(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"bob": {"H": H}, "He": 2 * H})
    np.savez(tmp_path / "h.npz", bob={"H": H}, He=2 * H)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["bob/H"], file["He"] = H, 2 * H
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="'bob.*'He'|'He'.*'bob"):
            load_channel(path)


def test_a_matrix_beside_a_struct_of_settings_is_kept_with_a_warning(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": H, "settings": {"fc": 2.4e9, "site": "roof"}})
    with pytest.warns(UserWarning, match="settings.fc"):
        assert np.array_equal(load_channel(tmp_path / "h.mat"), H)


def save_v73(path, h):
    """A struct, a cell that holds itself, and an array of structs, as MATLAB lays them out."""

    def tagged(node, kind):
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        parts = np.rec.fromarrays([h.T.real, h.T.imag], names="real,imag")
        tagged(tagged(file.create_group("ch"), "struct").create_dataset("H", data=parts), "double")
        inner = tagged(file.create_dataset("#refs#/a", data=parts), "double")
        cell = tagged(file.create_dataset("c", (2, 1), h5py.ref_dtype), "cell")
        cell[0, 0], cell[1, 0] = cell.ref, inner.ref
        field = tagged(file.create_group("s"), "struct").create_dataset("H", (2, 1), h5py.ref_dtype)
        field[0, 0] = field[1, 0] = inner.ref


def save_hdf5(path, h):
    with h5py.File(path, "w") as file:
        file["run/h"], file["note"], file["elsewhere"] = h, "text", h5py.SoftLink("/run")


def save_cell(path, h):
    cell = np.empty((2, 2), object)
    cell[:], cell[1, 0] = "text", h
    scipy.io.savemat(path, {"c": cell}, do_compression=True)


def cells(h, form="{0.real!r}{0.imag:+}i"):
    return [[form.format(z) for z in row] for row in h.tolist()]


def text(make):
    return lambda path, h: path.write_text(make(h))


FULL = {"precision": 17, "floatmode": "unique"}
FORMS = {
    ("a.npy", None): np.save,
    ("a.npz", None): lambda path, h: np.savez(path, h=h, note="text"),
    ("v4.mat", None): lambda path, h: scipy.io.savemat(path, {"h": h}, format="4"),
    ("struct.mat", "a.b.H"): lambda path, h: scipy.io.savemat(path, {"a": {"b": {"H": h}}, "k": 1}),
    ("cell.mat", "c{2}"): save_cell,
    ("v73.mat", "ch.H"): save_v73,
    ("v73.mat", "c{2}"): save_v73,
    ("v73.mat", "s(2).H"): save_v73,
    ("a.h5", "/run/h"): save_hdf5,
    ("savetxt", None): lambda path, h: np.savetxt(path, h, header=f"shape: {h.shape}"),
    ("pandas", None): lambda path, h: pd.DataFrame(h).to_csv(path),
    ("named", None): lambda path, h: (
        pd.DataFrame(h).add_prefix("tx").rename_axis("rx").to_csv(path)
    ),
    ("str", None): text(lambda h: np.array2string(h, **FULL)),
    ("repr", None): text(lambda h: f"array({np.array2string(h, separator=', ', **FULL)})"),
    ("list", None): text(lambda h: str(h.tolist())),
    ("literal", None): text(lambda h: "H = [{}];".format(";\n".join(map(", ".join, cells(h))))),
    ("julia", None): text(lambda h: "\n".join(map("\t".join, cells(h))).replace("i", "im")),
    ("semicolons", None): text(lambda h: "\n".join(map(";".join, cells(h)))),
}


@settings(max_examples=40)
@given(st.integers(1, 5), st.integers(1, 6), st.sampled_from([1e-9, 1, 1e7]), st.integers(0, 10**6))
def test_random_matrices_come_back_from_every_form(tmp_path_factory, rows, columns, scale, seed):
    folder = tmp_path_factory.mktemp("forms")
    h = scale * gaussian(np.random.default_rng(seed), rows, columns)
    for (name, variable), write in FORMS.items():
        write(folder / name, h)
        found = load_channel(folder / name, variable)
        assert found.shape == h.shape, name
        assert np.allclose(found, h, rtol=1e-14, atol=0), name
    assert np.array_equal(load_channel(written(folder, json.dumps(h.real.tolist()))), h.real)


@pytest.fixture
def loaded():
    return [load_channel(INPUTS / "link_with_noise.mat", name) for name in ("Hb", "He", "N0")]


def test_a_loaded_number_serves_as_the_noise(loaded):
    bob, eve, noise = loaded
    assert pgsvd.Wiretap(bob, eve, noise, noise).noise_eve == 1.0


@pytest.mark.parametrize(
    ("given", "missing"), [("noise_bob", "noise_eve"), ("noise_eve", "noise_bob")]
)
def test_one_noise_in_physical_units_is_questioned(loaded, given, missing):
    with pytest.warns(UserWarning, match=f"{missing} was left at 1") as caught:
        pgsvd.Wiretap(1e-6 * loaded[0], 1e-6 * loaded[1], **{given: 1e-12})
    assert caught[0].filename == __file__


def test_the_printed_design_shows_the_path_loss_that_snr_db_leaves_out(loaded):
    link = pgsvd.Wiretap(1e-6 * loaded[0], 1e-6 * loaded[1], 1e-12, 1e-12)
    faint, meant = pgsvd.design(link, "qpsk", snr_db=5), pgsvd.design(link, "qpsk", power=1)
    received = np.mean(np.linalg.norm(link.h_bob @ faint.precoder, axis=1) ** 2) / 1e-12
    assert f"{10 * np.log10(received):.1f} dB received" in repr(faint)
    assert "snr_db leaves out the path loss" in repr(faint)
    assert "path loss" not in repr(meant)


def test_parts_on_the_last_axis_get_a_hint(loaded):
    parts = load_channel(INPUTS / "parts_last_axis.npy")
    for pair in [(parts, loaded[1]), (loaded[0], parts)]:
        with pytest.raises(ValueError, match="real and imaginary parts"):
            pgsvd.Wiretap(*pair)


def test_on_off_points_are_centred_with_a_warning():
    with pytest.warns(UserWarning, match="mean.*removed"):
        assert pgsvd.mutual_information(1, [0, 2**0.5]) == pytest.approx(0.72, abs=0.005)


@pytest.mark.parametrize(
    "literal", ["[1 2;3 4]", "[1, 2\n3, 4]", "[\n1 2;\n3 4\n]", "[[1, 2], [3, 4]]"]
)
@pytest.mark.parametrize("start", ["H=", "% gains\n>> ch.H = ", ""])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        *((factor, "") for factor in ("-", "0.5*", "1e-3 * ", "2.*", "2", "1i*", "1/sqrt(2) * ")),
        *((factor, "") for factor in ("g * ", "1 ./ ", "0.5 * ...\n")),
        *((call, ")") for call in ("inv(", "conj(", "np.transpose(", "-(", "0.5 * np.array(")),
        *(("", ending) for ending in ("/2", "'", ".'", " * 1e-3", ".^2", ".T", " + 1i*[5 6;7 8]")),
    ],
)
def test_arithmetic_on_a_literal_is_named(tmp_path, start, before, literal, after):
    operation = (before or after).replace("...", "").strip()
    with pytest.raises(ValueError, match=re.escape(f"{operation!a}, a factor")):
        load_channel(written(tmp_path, f"{start}{before}{literal}{after};"))


@pytest.mark.parametrize(
    "text",
    [
        "H = np.array([[5, 2], [3, 4]])",
        "tensor([[5, 2], [3, 4]])",
        "H = single([5 2; 3 4]);",
        "H = ComplexF64[5 2; 3 4]",
        "H = ...\n[5 2; 3 4];",
        "% once 0.5*[1 2]\nH = [5 2; 3 4]; % not halved",
        '"h[0]","h[1]"\n5,2\n3,4',
        "gain[0],gain[1]\n5,2\n3,4",
        "Office - [2 by 2]\n5 2\n3 4",
        "gain[0],gain[1]\n5,2\n3,4",
        "H =\n\n   1.0e+01 *\n\n   0.5 0.2\n   0.3 0.4",
    ],
)
def test_what_only_resembles_arithmetic_is_read(tmp_path, text):
    assert np.allclose(load_channel(written(tmp_path, text)), [[5, 2], [3, 4]], rtol=1e-14, atol=0)


def saved_in_each_format(folder, arrays):
    np.savez(folder / "h.npz", **arrays)
    scipy.io.savemat(folder / "h.mat", arrays)
    with h5py.File(folder / "h.h5", "w") as file:
        file.update(arrays)
    return [folder / name for name in ("h.npz", "h.mat", "h.h5")]


@pytest.mark.parametrize(
    ("names", "polar"),
    [
        *((names, False) for names in ("H_r H_i", "H_re H_im", "h_real h_imag", "Hr Hi", "I Q")),
        *((names, False) for names in ("real imag", "ReH ImH", "Hr_bob Hi_bob", "csi_I csi_Q")),
        *((names, True) for names in ("magnitude phase", "H_abs H_angle", "amp_lin phase_rad")),
    ],
)
def test_two_parts_are_called_a_pair_and_the_remedy_joins_them(tmp_path, names, polar):
    first, second = names.split()
    parts = (abs(H), np.angle(H)) if polar else (H.real, H.imag)
    arrays = {second: parts[1], first: parts[0], "fc": 2.4e9}
    for path in saved_in_each_format(tmp_path, arrays):
        with pytest.raises(ValueError, match=f"'{first}' and '{second}' look like a pair") as error:
            load_channel(path)
        remedy = re.search(r"Join them as (.*?\))(\. |, in linear)", str(error.value))[1]
        with pytest.warns(UserWarning, match="only .* was read.*a pair") as caught:
            joined = eval(remedy, {"load_channel": load_channel, "path": path, "numpy": np})
        assert len(caught) == 2
        assert np.allclose(joined, H, rtol=1e-14, atol=0)


def test_a_pair_inside_a_struct_is_found(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": {"re": H.real, "im": H.imag}})
    with pytest.raises(ValueError, match="'H.re' and 'H.im' look like a pair"):
        load_channel(tmp_path / "h.mat")


@pytest.mark.parametrize(
    "arrays",
    [
        {"Hr": H, "Hi": 2 * H},  # a relay's and an interferer's, which are complex
        {"Hr": H.real, "Hi": H.imag.T},
        {"Hb": H.real, "He": H.imag},
        {"H_r": H.real, "G_i": H.imag},
    ],
)
def test_separate_channels_are_no_pair(tmp_path, arrays):
    for path in saved_in_each_format(tmp_path, arrays):
        with pytest.raises(ValueError, match="not clear which"):
            load_channel(path)
        for name, array in arrays.items():
            assert np.array_equal(load_channel(path, name), array)


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("comment", ["# first", "% the first receive antenna, as we measured it"])
@pytest.mark.parametrize("commented", [[0], [1], [0, 1], [0, 2], [0, 1, 2]])
def test_a_row_with_a_comment_is_never_dropped(tmp_path, separator, comment, commented):
    rows = [f"{row}.5{separator}2.5 {comment * (row in commented)}" for row in range(3)]
    with pytest.raises(ValueError, match="line"):
        load_channel(written(tmp_path, "\n".join(rows)))
