"""Read the header of an array, to learn its size and kind before it is inflated."""

import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy.io.matlab import matfile_version, varmats_from_mat

MAX_BYTES = 2**30
_COMPRESSED = 15
_OBJECT = 17
_HEAD = 1024  # bytes that hold any variable's header


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and type of an array."""
    layout = np.lib.format
    first = layout.read_magic(file) == (1, 0)
    read = layout.read_array_header_1_0 if first else layout.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _head(alone: IO[bytes]) -> tuple[bytes, Any]:
    """Return the inflated start of a MATLAB file's first variable, and the file's byte order."""
    head = alone.read(_HEAD)
    alone.seek(0)
    order: Any = "little" if head[126:128] == b"IM" else "big"
    if int.from_bytes(head[128:132], order) == _COMPRESSED:
        return zlib.decompressobj().decompress(head[136:], _HEAD), order
    return head[128:], order


def mat_variables(file: IO[bytes]) -> Iterator[tuple[IO[bytes], int]]:
    """Yield each variable of a MATLAB file as a file of its own, with its inflated size."""
    if matfile_version(file)[0] == 0:  # v4 has no containers and no compression
        yield file, 0
        return
    for _, alone in varmats_from_mat(file):
        head, order = _head(alone)
        yield alone, int.from_bytes(head[4:8], order) if len(head) >= 8 else sys.maxsize


def mat_object(alone: IO[bytes]) -> tuple[str, str] | None:
    """Return the name and the class of a variable that is an object, such as a table.

    After its tag and its flags come three texts: its name, its type system and its class.
    """
    if matfile_version(alone)[0] == 0:
        return None
    head, order = _head(alone)
    if int.from_bytes(head[16:20], order) & 0xFF != _OBJECT:
        return None
    texts = []
    start = 24
    for _ in range(3):
        # A text of up to four bytes shares eight with its tag, which then holds its length too.
        short = int.from_bytes(head[start : start + 4], order) >> 16
        length = short or int.from_bytes(head[start + 4 : start + 8], order)
        start += 4 if short else 8
        texts.append(head[start : start + length].decode("ascii", "replace"))
        start = -(-(start + length) // 8) * 8
    return texts[0], texts[2]
