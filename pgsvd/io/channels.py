"""Read a channel from a NumPy, MATLAB, HDF5 or text file, told apart by their contents."""

import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from .._support.arrays import Array
from .contents import Item, hdf5_items, mat_items, npy_items, npz_items
from .pairs import named_as_pairs
from .saved import PathLike
from .sizes import MAX_BYTES
from .text import parse_matrix

MAX_ENTRIES = 2**24
MAX_TEXT_BYTES = 2**24
MOST_LISTED = 12  # variables in one message
_OTHER_FORMATS = {  # by a member of the archive
    "xl/workbook.xml": "a spreadsheet. Export it as CSV, or use pandas.read_excel(path).",
    "indptr.npy": "a sparse matrix of SciPy's. Use scipy.sparse.load_npz(path).toarray().",
}


class _Refusal(ValueError):
    """An error of ours, as opposed to one from a reader that met a damaged file."""


def _kind(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(520)
        suffix = path.suffix.lower()
    if head.startswith(b"\x93NUMPY"):
        return "NumPy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "NumPy archive"
    if head[512:516] == b"\x89HDF" and (suffix == ".mat" or head.startswith(b"MATLAB")):
        return "MATLAB v7.3"
    if b"\x89HDF" in (head[:4], head[512:516]):
        return "HDF5"
    modern = head[126:128] in (b"IM", b"MI") and b"\0" in head[124:126]
    if modern or (suffix == ".mat" and b"\0" in head[:4]):
        return "MATLAB"
    if suffix in (".npy", ".npz"):
        raise ValueError("it is not a NumPy file. Save it with numpy.save, or correct its ending.")
    if re.fullmatch(r"\.s\d+p", suffix):
        raise ValueError("it is Touchstone data. Read it with scikit-rf: skrf.Network(path).s.")
    return "text"


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[Iterator[Item]]:
    if kind == "NumPy":
        yield npy_items(path.stem, lambda: path.open("rb"))
    elif kind == "NumPy archive":
        with zipfile.ZipFile(path) as archive:
            for member in _OTHER_FORMATS.keys() & archive.namelist():
                raise _Refusal(f"it is {_OTHER_FORMATS[member]}")
            yield npz_items(archive)
    elif kind == "MATLAB":
        with path.open("rb") as file:
            yield mat_items(file)
    else:
        try:
            import h5py
        except ImportError:
            raise _Refusal(
                f"it is a {kind} file, which needs h5py. Run pip install h5py, or in MATLAB save "
                "it with save('h.mat', 'H', '-v7')."
            ) from None

        with h5py.File(path, "r") as file:
            if any(
                "OCTAVE_NEW_FORMAT" in file[key].attrs
                for key in file
                if isinstance(file.get(key, getlink=True), h5py.HardLink)
            ):
                raise _Refusal(
                    "it is Octave's own HDF5. In Octave: load(path); save('-v7', 'h.mat')."
                )
            yield hdf5_items(file, matlab=kind != "HDF5")


def _is_real(item: Item) -> bool:
    """Say whether an array is real. One that is too large to read counts as such."""
    assert item.read and item.shape is not None
    return math.prod(item.shape) > MAX_ENTRIES or not np.iscomplexobj(item.read())


def _advice_on_pair(wanted: list[Item], items: list[Item]) -> str | None:
    """Return advice on the first pair of real parts to which one of the `wanted` items belongs."""
    names = {item.name for item in wanted}
    for first, second, advice in named_as_pairs(items):
        concerned = first.name in names or second.name in names
        if concerned and _is_real(first) and _is_real(second):
            return advice
    return None


def _listed(items: list[Item]) -> str:
    shown = ", ".join(map(str, items[:MOST_LISTED]))
    return shown if len(items) <= MOST_LISTED else f"{shown} and {len(items) - MOST_LISTED} more"


def _named(items: list[Item], variable: str, doubts: list[str]) -> Item:
    """Return the array of that name, which may be written as a path in HDF5."""
    spellings = variable, variable.strip("/").replace("/", ".")
    named = next((item for item in items if item.name in spellings), None)
    if named is None or named.shape is None:
        raise _Refusal(f"it has no numeric variable {variable!a}. It holds {_listed(items)}.")
    if advice := _advice_on_pair([named], items):
        doubts.append(f"only {named.name!a} was read. {advice}")
    return named


def _the_only_channel(items: list[Item], doubts: list[str]) -> Item:
    """Return the one item that could be the channel. Beside it may stand a struct of settings."""
    listed = _listed(items)
    rivals = [item for item in items if not (item.nested and item.shape and item.is_scalar)]
    is_alone = len(rivals) == 1 and not rivals[0].nested
    if is_alone and len(items) == 1:
        return rivals[0]
    if is_alone and rivals[0].shape is not None and not rivals[0].is_scalar:
        doubts.append(f"{rivals[0].name!a} was taken from {listed}. Pass variable= to confirm it.")
        return rivals[0]
    if advice := _advice_on_pair(rivals or items, items):
        others = f" In all it holds {listed}, for variable=." if len(items) > 2 else ""
        raise _Refusal(f"{advice}{others}")
    raise _Refusal(f"it is not clear which is the channel. Pass variable= as one of {listed}.")


def _pick(items: list[Item], variable: str | None, doubts: list[str]) -> Item:
    """Take the item that is named, or else the only one that could be the channel."""
    if all(item.shape is None for item in items):
        only = f", only {_listed(items)}" if items else ""
        raise _Refusal(
            f"it holds no numeric array{only}. Nothing is ever unpickled. Save the matrix as a "
            "plain array."
        )
    return _the_only_channel(items, doubts) if variable is None else _named(items, variable, doubts)


def _read_binary(path: Path, kind: str, variable: str | None, doubts: list[str]) -> Any:
    try:
        with _opened(path, kind) as items:
            item = _pick(list(items), variable, doubts)
            assert item.read and item.shape is not None
            if math.prod(item.shape) > MAX_ENTRIES:
                raise _Refusal(
                    f"the array has shape {item.shape}, above the limit of {MAX_ENTRIES:,} "
                    "entries. Save fewer samples."
                )
            return item.read()
    except (_Refusal, Warning, MemoryError):  # the last two say nothing of the file
        raise
    except Exception as error:  # the readers raise many kinds
        raise ValueError(f"it is not a whole {kind} file ({error}). Save it again.") from error


def load_channel(path: PathLike, variable: str | None = None) -> Array:
    """Read a channel as a complex array, with the axes that it had when it was saved.

    Reads ``.npy``, ``.npz``, MATLAB ``.mat`` (also v7.3), HDF5, and text as MATLAB, NumPy, pandas
    and spreadsheets write it. A vector becomes one row. If the file could mean something else, you
    get an error or a warning. It never unpickles. It refuses files over 1 GiB, text over 16 MiB,
    and arrays of over 2²⁴ entries.

    Parameters
    ----------
    path : str or path
    variable : str, optional
        The name of the array, for a file that holds more. ``"ch.H"`` reaches into a struct or an
        HDF5 group, ``"c{2}"`` into a cell, and ``"s(2).H"`` into an array of structs.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "h.csv").write_text("tx1;tx2\\n1,5 + 2i;-3j\\n")
    ...     load_channel(Path(folder, "h.csv"))
    array([[1.5+2.j, 0. -3.j]])
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file at {path.absolute()}. Check the path.")
    doubts: list[str] = []
    try:
        kind = _kind(path)
        size = path.stat().st_size
        limit = MAX_TEXT_BYTES if kind == "text" else MAX_BYTES
        if size > limit:
            raise ValueError(
                f"it has {size:,} bytes, above the limit of {limit:,} for its kind. Save only the "
                "channel, as .npy."
            )
        if variable is not None and kind in ("NumPy", "text"):
            raise ValueError(
                f"a {kind} file is read as one array, without a name. Leave variable= out. If it "
                "holds several, save each in a file of its own, or all in a binary .mat file."
            )
        if kind == "text":
            value = parse_matrix(path.read_bytes(), doubts)
        else:
            value = _read_binary(path, kind, variable, doubts)
        array = checks.numbers(value, "the array")
    except ValueError as error:
        raise ValueError(f"Cannot read {path.name}: {error}") from error.__cause__
    for doubt in doubts:
        checks.warn(f"Check {path.name}: {doubt}")
    return np.atleast_2d(array)
