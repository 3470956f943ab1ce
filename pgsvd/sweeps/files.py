"""Saved sweeps. book/files.md#sweeps describes the format."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..io.packing import Packer, Unpacker, npz_path
from ..io.saved import Format, PathLike, load, replacing
from .result import Failure, Sweep, has_labelled_links

FORMAT_VERSION = 1
MAX_BYTES = 2**33


def _npz(path: PathLike) -> Path:
    table = " For a table, use pandas.DataFrame(sweep.records()).to_csv(path)."
    return npz_path(path, "sweeps", table)


def save_sweep(sweep: Sweep, path: PathLike) -> None:
    """Save a sweep as ``.npz``: its axes, its fixed inputs, and every design and failure.

    If writing fails, an older file stays as it was.

    Examples
    --------
    >>> import tempfile, pgsvd
    >>> result = pgsvd.sweep(pgsvd.Wiretap(2, 1), "qpsk", [0, 10], progress=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_sweep(result, f"{folder}/sweep.npz")
    ...     load_sweep(f"{folder}/sweep.npz")
    Sweep(2 snr_db; 0 failed)
    """
    if not isinstance(sweep, Sweep):
        raise ValueError(f"sweep is a {type(sweep).__name__}. Call save_sweep(sweep, path).")
    target = _npz(path)
    packer = Packer(Failure)
    contents = json.dumps(packer.pack([sweep.axes, sweep.fixed, list(sweep.points.flat)]))
    if len(packer.data) + len(contents) > MAX_BYTES:
        raise ValueError(
            f"The sweep is above the limit of {MAX_BYTES:,} bytes. Save parts, with select."
        )
    with replacing(target) as file:
        np.savez_compressed(
            file,
            sweep_format_version=FORMAT_VERSION,
            pgsvd_version=__version__,
            contents=np.frombuffer(contents.encode(), np.uint8),
            arrays=np.frombuffer(packer.data, np.uint8),
            labelled_links=has_labelled_links(sweep),
        )


def _assemble(fields: dict[str, Any]) -> Sweep:
    contents = json.loads(fields["contents"].tobytes())
    axes, fixed, flat = Unpacker(fields["arrays"], Failure).unpack(contents)
    points = np.fromiter(flat, object).reshape([len(labels) for labels in axes.values()])
    return Sweep(axes, points, fixed, _links_from_dict=bool(fields.get("labelled_links", False)))


def load_sweep(path: PathLike) -> Sweep:
    """Load a sweep that :func:`save_sweep` wrote. It never unpickles."""
    return load(_npz(path), Format("sweep", FORMAT_VERSION, MAX_BYTES, MAX_BYTES), _assemble)
