"""List all that a NumPy, MATLAB or HDF5 file holds, by the names that `variable=` takes."""

import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from .sizes import MAX_BYTES, mat_object, mat_variables, npy_header

_MATLAB_NUMBERS = {"double", "single", "sparse", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MATLAB_KINDS = {*_MATLAB_NUMBERS, "struct", "cell", "canonical empty"}
_COMPLEX_FIELDS = ({"real", "imag"}, {"re", "im"}, {"r", "i"})
MAX_DEPTH = 32


@dataclass(frozen=True)
class Item:
    """An array, or an object that may hide one. Text is neither, and is not listed."""

    name: str
    shape: tuple[int, ...] | None = None  # None for an object
    read: Callable[[], Any] | None = None
    nested: bool = False  # inside a struct, cell or group
    kind: str = "a MATLAB object"

    @property
    def is_scalar(self) -> bool:
        return self.shape is not None and math.prod(self.shape) < 2

    def __str__(self) -> str:
        if self.shape is None:
            return f"{self.name!a} ({self.kind})" if self.name else self.kind
        return f"{self.name!a} {self.shape}"


def npy_items(name: str, opened: Callable[[], IO[bytes]]) -> Iterator[Item]:
    def read() -> Any:
        with opened() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with opened() as file:
        shape, dtype = npy_header(file)
    if dtype.kind in "biufc":
        yield Item(name, shape, read)
    elif dtype.kind not in "SU":
        yield Item(name, kind="a pickled Python object" if dtype.hasobject else "a record array")


def npz_items(archive: zipfile.ZipFile) -> Iterator[Item]:
    for member in archive.namelist():
        if member.endswith(".npy"):
            yield from npy_items(member.removesuffix(".npy"), partial(archive.open, member))


def _leaves(name: str, value: Any, *, nested: bool = True) -> Iterator[Item]:
    """Walk through a loaded MATLAB value. Indices count from 1, down the columns, as in MATLAB."""
    if scipy.sparse.issparse(value):
        yield Item(name, value.shape, value.toarray, nested)
    elif type(value) is not np.ndarray:
        yield Item(name, nested=nested)
    elif value.dtype.names:
        for i, record in enumerate(value.ravel("F"), start=1):
            for field in value.dtype.names:
                index = f"({i})" if value.size > 1 else ""
                yield from _leaves(f"{name}{index}.{field}", record[field])
    elif value.dtype.hasobject:
        for i, cell in enumerate(value.ravel("F"), start=1):
            if cell is not None:
                yield from _leaves(f"{name}{{{i}}}", cell)
    elif value.dtype.kind in "biufc":
        yield Item(name, value.shape, lambda: value, nested)


def _load(file: IO[bytes], name: str) -> Any:
    file.seek(0)
    value = scipy.io.loadmat(file, variable_names=[name], spmatrix=False)[name]
    return value.toarray() if scipy.sparse.issparse(value) else value


def _object(name: str, matlab_class: str, *, nested: bool = False) -> Item:
    remedy = ", which table2array turns into a matrix" if matlab_class.endswith("table") else ""
    return Item(name, nested=nested, kind=f"a MATLAB object of the class {matlab_class!a}{remedy}")


def mat_items(file: IO[bytes]) -> Iterator[Item]:
    """List a file up to v7. Each variable is looked at alone, so that an object spoils no other."""
    room = MAX_BYTES
    for alone, size in mat_variables(file):
        if named := mat_object(alone):  # SciPy cannot list strings, tables and other objects
            yield _object(*named)
            continue
        for variable, shape, kind in scipy.io.whosmat(alone):
            if variable == "__function_workspace__" or kind == "char":
                continue
            if kind in _MATLAB_NUMBERS:
                yield Item(variable, shape, partial(_load, alone, variable))
            elif kind not in ("struct", "cell"):
                yield Item(variable)
            elif (room := room - max(size, 8 * math.prod(shape))) < 0:
                yield Item(variable, kind=f"a {kind} above the limit of {MAX_BYTES:,} bytes")
            else:
                yield from _leaves(variable, _load(alone, variable))


def _numbers(dataset: Any, *, matlab: bool) -> Any:
    if dataset.attrs.get("MATLAB_empty"):  # the data is then the shape, not the contents
        return np.zeros((0, 0))
    value = dataset[()].T if matlab else dataset[()]  # MATLAB stores its axes reversed
    if value.dtype.names:
        # real, re and r sort after imag, im and i
        real, imaginary = sorted(value.dtype.names, key=str.lower, reverse=True)
        return value[real] + 1j * value[imaginary]
    return value


def _sparse(group: Any, shape: tuple[int, int]) -> Any:
    if "data" not in group:
        return np.zeros(shape)
    parts = _numbers(group["data"], matlab=False), group["ir"][()], group["jc"][()]
    matrix = scipy.sparse.csc_array(parts, shape)
    matrix.check_format()
    return matrix.toarray()


def _holds_numbers(dtype: np.dtype[Any]) -> bool:
    """Say whether a dataset holds plain numbers, or records of a real and an imaginary part."""
    fields = [field.lower() for field in dtype.names or ()]
    return dtype.kind in "biufc" or (len(fields) == 2 and set(fields) in _COMPLEX_FIELDS)


def _is_out_of_reach(dataset: Any) -> bool:
    if dataset.external or dataset.is_virtual or dataset.shape is None:
        return True
    return bool(dataset.dtype.hasobject and dataset.size > MAX_BYTES // 8)


class _HDF5Walk:
    """A walk through an HDF5 file, which enters each group or cell only once."""

    def __init__(self, *, matlab: bool) -> None:
        self.matlab = matlab
        self.seen: set[Any] = set()

    def node(self, name: str, node: Any, depth: int) -> Iterator[Item]:
        import h5py

        kind = np.bytes_(node.attrs.get("MATLAB_class", b"double")).decode()
        is_container = isinstance(node, h5py.Group) or kind == "cell"
        if kind == "char" or (is_container and node.id in self.seen):
            return
        self.seen.add(node.id)
        if kind not in _MATLAB_KINDS or depth > MAX_DEPTH:
            yield _object(name, kind, nested=depth > 1)
        elif "MATLAB_sparse" in node.attrs:
            shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
            yield Item(name, shape, partial(_sparse, node, shape), nested=depth > 1)
        elif isinstance(node, h5py.Group):
            yield from self._group(name, node, depth)
        elif isinstance(node, h5py.Dataset) and not h5py.check_string_dtype(node.dtype):
            yield from self._dataset(name, node, kind, depth)

    def _group(self, name: str, group: Any, depth: int) -> Iterator[Item]:
        import h5py

        for key in (key for key in group if key not in ("#refs#", "#subsystem#")):
            member = f"{name}.{key}" if name else key
            if isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield from self.node(member, group[key], depth + 1)
            else:
                yield Item(member, kind="a link")

    def _dataset(self, name: str, dataset: Any, kind: str, depth: int) -> Iterator[Item]:
        import h5py

        if _is_out_of_reach(dataset):
            yield Item(name, kind="data that is kept elsewhere or is too large")
        elif h5py.check_ref_dtype(dataset.dtype):  # a cell, or one field of an array of structs
            owner, _, field = name.rpartition(".")
            for i, reference in enumerate(np.ravel(dataset[()]), start=1):
                member = f"{name}{{{i}}}" if kind == "cell" else f"{owner}({i}).{field}"
                yield from self.node(member, dataset.file[reference], depth + 1)
        elif _holds_numbers(dataset.dtype):
            shape = dataset.shape[::-1] if self.matlab else dataset.shape
            read = partial(_numbers, dataset, matlab=self.matlab)
            yield Item(name, shape, read, nested=depth > 1)
        else:
            yield Item(name, kind="a record array")


def hdf5_items(file: Any, *, matlab: bool) -> Iterator[Item]:
    """List a plain HDF5 file, or one of MATLAB's v7.3. Links to other places are not followed."""
    return _HDF5Walk(matlab=matlab).node("", file["/"], depth=0)
