"""Saved sweeps. book/files.md#sweeps describes the format."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..io.packing import Packer, Unpacker, npz_path
from ..io.saved import Format, PathLike, load, replacing
from .matlab import save_for_matlab
from .result import Failure, Sweep, has_labelled_links

FORMAT_VERSION = 1
MAX_BYTES = 2**33


def _npz(path: PathLike) -> Path:
    table = (
        " A .mat file is only written, for MATLAB. For a table, use "
        "pandas.DataFrame(sweep.records()).to_csv(path)."
    )
    return npz_path(path, "sweeps", table)


def save_sweep(sweep: Sweep, path: PathLike) -> None:
    """Save a sweep as ``.npz``: its inputs and settings, and every design and failure.

    A path that ends in ``.mat`` gets the same for MATLAB, as book/files.md#sweeps-for-matlab
    describes; :func:`load_sweep` does not read that. If writing fails, an older file stays as it
    was.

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
    if Path(path).suffix.lower() == ".mat":
        save_for_matlab(sweep, Path(path).expanduser().resolve())
        return
    target = _npz(path)
    packer = Packer(Failure)
    contents = json.dumps(packer.pack([sweep.axes, sweep.fixed, list(sweep.points.flat)]))
    links = None if sweep._links is None else list(sweep._links.flat)
    # JSON would turn every label of a method into text.
    settings = sweep.settings | {"methods": list(sweep.settings.get("methods", {}).items())}
    extras = json.dumps(packer.pack([settings, links]))
    truth = json.dumps(packer.pack(None if sweep._truth is None else list(sweep._truth.flat)))
    if len(packer.data) + len(contents) + len(extras) + len(truth) > MAX_BYTES:
        raise ValueError(
            f"The sweep is above the limit of {MAX_BYTES:,} bytes. Save parts, with select."
        )
    with replacing(target) as file:
        np.savez_compressed(
            file,
            sweep_format_version=FORMAT_VERSION,
            pgsvd_version=__version__,
            contents=np.frombuffer(contents.encode(), np.uint8),
            extras=np.frombuffer(extras.encode(), np.uint8),
            truth=np.frombuffer(truth.encode(), np.uint8),
            arrays=np.frombuffer(packer.data, np.uint8),
            labelled_links=has_labelled_links(sweep),
        )


def _assemble(fields: dict[str, Any]) -> Sweep:
    contents = json.loads(fields["contents"].tobytes())
    unpacker = Unpacker(fields["arrays"], Failure)
    axes, fixed, flat = unpacker.unpack(contents)
    points = np.fromiter(flat, object).reshape([len(labels) for labels in axes.values()])
    settings: dict[str, Any] = {"version": str(fields["pgsvd_version"].item())}
    links = truth = None
    if "extras" in fields:  # files of releases before 0.5.0 lack them
        settings, links = unpacker.unpack(json.loads(fields["extras"].tobytes()))
        if methods := dict(settings.pop("methods")):
            settings["methods"] = methods
    if "truth" in fields:
        truth = unpacker.unpack(json.loads(fields["truth"].tobytes()))
    on_grid = (x and np.fromiter(x, object).reshape(points.shape) for x in (links, truth))
    return Sweep(axes, points, fixed, bool(fields.get("labelled_links", False)), settings, *on_grid)


def load_sweep(path: PathLike) -> Sweep:
    """Load a sweep that :func:`save_sweep` wrote. It never unpickles."""
    return load(_npz(path), Format("sweep", FORMAT_VERSION, MAX_BYTES, MAX_BYTES), _assemble)
