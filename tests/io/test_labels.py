"""Labels, indices and parts of numbers never pass for antennas, however a header words them."""

import struct
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pgsvd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
ROW = "0.4+0.2i -0.7+0.1i 0.3-0.9i"
H = [0.4 + 0.2j, -0.7 + 0.1j, 0.3 - 0.9j]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "h.txt").write_text(text, encoding="utf-8")
        return pgsvd.load_channel(tmp_path / "h.txt")

    return read


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("quote", ['"', ""])
@pytest.mark.parametrize("rows", [1, 2, 5])
def test_the_row_names_of_r_are_dropped(read, separator, quote, rows):
    text = '"V1" "V2" "V3"\n' + "".join(f'"{i + 1}" {ROW}\n' for i in range(rows))
    assert read(text.replace(" ", separator).replace('"', quote)).tolist() == rows * [H]


@pytest.mark.parametrize("header", ["", "Measured in the hall on Monday\n"])
def test_a_row_name_that_no_header_marks_is_questioned(read, header):
    with pytest.warns(UserWarning, match="first column may be labels"):
        read(f'{header}"1" {ROW}\n')


@pytest.mark.parametrize("indices", ["point,element", "a,b", "Messung,Antenne", "user,port"])
@pytest.mark.parametrize(
    "parts",
    ["real,imag", "Re(h),Im(h)", "hRe,hIm", "I,Q", "x,y", "Realteil,Imaginärteil", "mag,phase"],
)
@pytest.mark.parametrize("first", [True, False])
def test_a_table_with_a_row_for_each_entry_is_refused(read, indices, parts, first):
    rows = [(indices, parts), ("1,1", "2.0e-6,-1.0e-6"), ("1,2", "3.0e-6,4.0e-6")]
    with pytest.raises(
        ValueError, match="(?i)" + indices.replace(",", "', '") + "|parts of a number"
    ):
        read("\n".join(",".join(row if first else row[::-1]) for row in rows))


@pytest.mark.parametrize(
    "text",
    [
        "point,element,real,imag\n1,1,2.0e-6,-1.0e-6",
        "point,element,real,imag\n1,1,2,1\n1,2,3,4",
        "x_m,y_m,z_m,h_real,h_imag\n0.5,1.5,2.5,2.0e-6,-1.0e-6",
        "point,element,gain\n1,1,2+1i\n1,2,3+4i",
        '"re" "im"\n"1" 0.5 0.25\n"2" 1.5 0.75',
    ],
)
def test_so_are_its_variants(read, text):
    with pytest.raises(ValueError, match="line 1 has one entry in each row, in the columns"):
        read(text)


def test_whole_numbers_under_odd_names_are_questioned(read):
    with pytest.warns(UserWarning, match="'run', 'spot'.*may be indices"):
        read("run,spot,left,middle,right\n1,1,0.5,1.5,2.5\n1,2,0.1,0.2,0.3")


@pytest.mark.parametrize("header", ["tx1,tx10,tx2", "h_2,h_1,h_3", "V3,V2,V1"])
def test_numbered_columns_out_of_order_are_questioned(read, header):
    with pytest.warns(UserWarning, match="columns are out of order"):
        assert read(f"{header}\n{ROW.replace(' ', ',')}").tolist() == [H]
    read(f"tx1,tx2,tx10\n{ROW.replace(' ', ',')}")


def test_numbered_rows_out_of_order_are_questioned(read):
    with pytest.warns(UserWarning, match="rows are out of order"):
        read("rx,tx1,tx2\n1,0.5,1.5\n10,0.1,0.2\n2,0.3,0.4")


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_tables_are_named(tmp_path, compressed):
    def text(value):
        if len(value) <= 4:
            return struct.pack("<HH4s", 1, len(value), value)
        return struct.pack("<II8s", 1, len(value), value)

    sample = (INPUTS / "beside_string_object.mat").read_bytes()
    file = sample[:128]
    for name in (b"Tb", b"at_eve"):
        body = (
            sample[0xF0:0x100] + text(name) + text(b"MCOS") + text(b"table") + sample[0x130:0x180]
        )
        variable = struct.pack("<II", 14, len(body)) + body
        packed = zlib.compress(variable)
        file += struct.pack("<II", 15, len(packed)) + packed if compressed else variable
    (tmp_path / "tables.mat").write_bytes(file)
    with pytest.raises(ValueError, match="'Tb' .*'table'.*'at_eve' .*table2array"):
        pgsvd.load_channel(tmp_path / "tables.mat")


def test_without_h5py_only_its_files_are_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert pgsvd.load_channel(INPUTS / "struct_only.mat", "ch.H").shape == (2, 3)
    with pytest.raises(ValueError, match="needs h5py.*'-v7'"):
        pgsvd.load_channel(INPUTS / "sparse_beside_scalar_v73.mat", "H")


@pytest.mark.parametrize(
    "load",
    [
        lambda: pgsvd.load_channel(INPUTS / "struct_only.mat", "ch.H"),
        lambda: pgsvd.load_design(INPUTS.parent / "design-format-1.mat"),
    ],
)
def test_a_warning_of_scipys_is_avoided_and_never_called_damage(monkeypatch, load):
    loadmat = scipy.io.loadmat

    def newer(*arguments, spmatrix=None, **options):
        if spmatrix is None:
            warnings.warn("the default of spmatrix will change", stacklevel=1)
        return loadmat(*arguments, spmatrix=spmatrix, **options)

    monkeypatch.setattr(scipy.io, "loadmat", newer)
    assert np.size(load())
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: warnings.warn("new", stacklevel=1))
    with pytest.raises(UserWarning, match="new"):
        load()
