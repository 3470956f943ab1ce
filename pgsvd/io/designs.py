"""Saved designs. book/files.md#designs describes the format."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._support.checks import MAX_TRANSMIT, numbers
from .._version import __version__
from ..designs.result import Design
from .saved import Format, PathLike, load, replacing

FORMAT_VERSION = 1
MAX_BYTES = 520 * 2**20  # two matrices for the most antennas

_MATRICES = ("precoder", "noise_covariance")
_VECTORS = {"history": float, "constellation": complex}
_SCALARS: dict[str, Any] = {
    **dict.fromkeys(
        ("rate", "rate_error", "bob_rate", "eve_rate", "regularization", "power"), float
    ),
    "converged": bool,
    "method": str,
    "eve_bound": str,
    "seed": int,
}
# Files of earlier releases lack these.
_OPTIONAL: dict[str, Any] = {
    "mixing": str,
    "advice": str,
    "received_snr_db": float,
    "own_points": bool,
    "rate_gap": float,
    "seconds": float,
}


def _suffix(path: Path) -> str:
    if path.suffix.lower() not in (".npz", ".mat"):
        raise ValueError(
            f"{path.name} has no known ending. Designs are kept in .npz or .mat files."
        )
    return path.suffix.lower()


def save_design(design: Design, path: PathLike) -> None:
    """Save a design as ``.npz`` or ``.mat``. If writing fails, an older file stays as it was.

    Examples
    --------
    >>> import tempfile, pgsvd
    >>> d = pgsvd.design(pgsvd.Wiretap(2, 1), "qpsk", snr_db=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_design(d, f"{folder}/design.mat")
    ...     load_design(f"{folder}/design.mat").rate == d.rate
    True
    """
    if not isinstance(design, Design):
        raise ValueError(f"design is a {type(design).__name__}. Call save_design(design, path).")
    suffix = _suffix(Path(path))
    fields = {name: getattr(design, name) for name in (*_MATRICES, *_VECTORS, *_SCALARS)}
    fields |= {
        name: value for name in _OPTIONAL if (value := getattr(design, name)) not in ("", None)
    }
    fields |= {
        "seed": str(design.seed),  # a seed need not fit in 64 bits
        "group_columns": np.concatenate(design.groups),
        "group_sizes": np.array([len(group) for group in design.groups]),
        "format_version": FORMAT_VERSION,
        "pgsvd_version": __version__,
    }
    if design._seen_samples is not None:
        fields["seen_samples"] = design._seen_samples
    with replacing(Path(path).expanduser().resolve()) as file:
        if suffix == ".npz":
            np.savez(file, **fields)
        else:
            scipy.io.savemat(file, fields, do_compression=True)  # compression adds a checksum


def _assemble(fields: dict[str, Any]) -> Design:
    values: dict[str, Any] = {name: numbers(fields[name], name) for name in _MATRICES}
    values |= {name: np.ravel(fields[name]).astype(kind) for name, kind in _VECTORS.items()}
    scalars = _SCALARS | {name: kind for name, kind in _OPTIONAL.items() if name in fields}
    values |= {name: kind(fields[name].item()) for name, kind in scalars.items()}
    columns, sizes = (
        np.ravel(fields[name]).astype(int) for name in ("group_columns", "group_sizes")
    )
    symbols = len(columns)
    antennas = len(values["precoder"])
    if sizes.sum() != symbols or not np.array_equal(np.sort(columns), np.arange(symbols)):
        raise ValueError("its groups are not a partition")
    if [values[name].shape for name in _MATRICES] != [(antennas, symbols), (antennas, antennas)]:
        raise ValueError("its matrices do not match its groups")
    if not all(np.isfinite(v).all() for v in values.values() if not isinstance(v, str | int)):
        raise ValueError("it holds NaN or infinity")
    groups = tuple(tuple(part.tolist()) for part in np.split(columns, np.cumsum(sizes)[:-1]))
    seen = np.ravel(fields["seen_samples"]).astype(np.int64) if "seen_samples" in fields else None
    return Design(groups=groups, _seen_samples=seen, **values)


def load_design(path: PathLike) -> Design:
    """Load a design that :func:`save_design` wrote."""
    path = Path(path).expanduser()
    _suffix(path)
    return load(path, Format("design", FORMAT_VERSION, MAX_BYTES, MAX_TRANSMIT**2), _assemble)
