"""What saved designs, sweeps and codes share: safe writing, bounded reading, and clear errors."""

import math
import os
import re
import shutil
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
import scipy.io

from .sizes import mat_variables, npy_header

PathLike = str | os.PathLike[str]
Saved = TypeVar("Saved")

# The variable that gives the version of each kind of file, and so tells the kinds apart:
_VERSION_NAMES = {
    "design": "format_version",
    "sweep": "sweep_format_version",
    "code": "code_format_version",
}


@dataclass(frozen=True)
class Format:
    """A kind of file, its newest version, and the most that it may hold once it is inflated."""

    kind: str
    version: int
    most_bytes: int
    most_entries: int  # of one array


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only when all is on the disk."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read_fields(file: BinaryIO, suffix: str, limits: Format) -> dict[str, Any]:
    """Read all variables of a file, unless their headers show that they would be too large."""
    if suffix == ".npz":
        with zipfile.ZipFile(file) as archive:
            headers = [npy_header(archive.open(member)) for member in archive.namelist()]
        sizes = [(math.prod(shape), math.prod(shape) * dtype.itemsize) for shape, dtype in headers]
    else:
        variables = mat_variables(file)
        sizes = [(math.prod(scipy.io.whosmat(alone)[0][1]), size) for alone, size in variables]
    most_entries = max(sizes, default=[0])[0]
    if sum(size for _, size in sizes) > limits.most_bytes or most_entries > limits.most_entries:
        raise ValueError(
            f"its contents are above the limit of {limits.most_bytes:,} bytes, or of "
            f"{limits.most_entries:,} entries in an array"
        )
    file.seek(0)
    if suffix == ".npz":
        return dict(np.load(file, allow_pickle=False))
    return dict(scipy.io.loadmat(file, spmatrix=False))


@contextmanager
def _blaming(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a reader raises on a damaged file into one error that names the file."""
    try:
        yield
    except (Warning, MemoryError):  # these say nothing of the file
        raise
    except Exception as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        # A check's own remedy is for an argument, and no help with a file.
        cause = re.split(r"\. (?=Pass|Use|Design|Take)", reason)[0].rstrip(".")
        also = ", or use load_channel if the file holds a matrix" if kind == "design" else ""
        raise ValueError(
            f"{path.name} is not a whole saved {kind}: {cause}. Copy or save it again{also}."
        ) from error


def load(path: Path, wanted: Format, assemble: Callable[[dict[str, Any]], Saved]) -> Saved:
    """Read a file of the `wanted` kind, and `assemble` its variables. Nothing is unpickled."""
    with path.open("rb") as file, _blaming(path, wanted.kind):
        fields = _read_fields(file, path.suffix.lower(), wanted)
    held = next((kind for kind, name in _VERSION_NAMES.items() if name in fields), wanted.kind)
    if held != wanted.kind:
        raise ValueError(f"{path.name} holds a {held}, and not a {wanted.kind}. Use load_{held}.")
    with _blaming(path, wanted.kind):
        version = int(fields[_VERSION_NAMES[held]].item())
        if version == wanted.version:
            return assemble(fields)
    raise ValueError(
        f"{path.name} has format version {version}, and this pgsvd reads version "
        f"{wanted.version}. Upgrade pgsvd."
    )
