"""Saved sweeps. The book's page on files describes the format."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._version import __version__
from ..designs.result import Design
from ..io.designs import PathLike, read_fields, replacing
from ..links.eavesdroppers import AnyEve, BoundedEve, KroneckerEve, SampledEve, SeveralEves
from ..links.wiretap import Wiretap
from .result import Failure, Sweep, has_labelled_links

FORMAT_VERSION = 1
MAX_BYTES = 2**33
_EVES = AnyEve, BoundedEve, KroneckerEve, SampledEve, SeveralEves
_CLASSES = {kind.__name__: kind for kind in (Design, Failure, Wiretap, *_EVES)}


class _Packer:
    """Turns values into JSON, and collects their arrays in one run of bytes."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.known: dict[int, tuple[Any, Any]] = {}

    def pack(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None or type(value) in (bool, int, float, str):
            return value
        if isinstance(value, list):
            return [self.pack(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": self.pack(list(value))}
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if isinstance(value, dict):
            return {"dict": {name: self.pack(item) for name, item in value.items()}}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
            if id(value) not in self.known:  # many failures may name one link
                self.known[id(value)] = value, [len(self.data), value.shape, value.dtype.str]
                self.data += value.tobytes()
            return {"array": self.known[id(value)][1]}
        if type(value) in _CLASSES.values():
            names = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            fields = {f.name: getattr(value, f.name) for f in names} or value.arguments
            return {type(value).__name__: self.pack(fields)}
        _checks.warn(
            f"The label {value!a} is saved as text. Label with numbers, strings or tuples."
        )
        return str(value)


class _Unpacker:
    """The way back. A link that many failures name is built once."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.links: dict[str, Wiretap] = {}

    def unpack(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.unpack(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((kind, inner),) = value.items()
        if kind == "array":
            start, shape, dtype = inner
            return np.frombuffer(self.data, dtype, math.prod(shape), start).reshape(shape)
        if kind == "dict":
            return {name: self.unpack(item) for name, item in inner.items()}
        if kind == "Wiretap":
            if (key := json.dumps(inner)) not in self.links:
                self.links[key] = Wiretap(**self.unpack(inner))
            return self.links[key]
        inner = self.unpack(inner)
        if kind in ("tuple", "complex"):
            return tuple(inner) if kind == "tuple" else complex(*inner)
        return _CLASSES[kind](**inner)


def _npz(path: PathLike) -> Path:
    if (full := Path(path).expanduser().resolve()).suffix.lower() != ".npz":
        raise ValueError(
            f"{full.name} does not end in .npz, in which sweeps are kept. For a table, use "
            "pandas.DataFrame(sweep.records()).to_csv(path)."
        )
    return full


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
    target, packer = _npz(path), _Packer()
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


def load_sweep(path: PathLike) -> Sweep:
    """Load a sweep that :func:`save_sweep` wrote. It never unpickles."""
    source = _npz(path)
    with source.open("rb") as file:
        try:
            fields = read_fields(file, ".npz", MAX_BYTES, MAX_BYTES)
            version = int(fields["sweep_format_version"].item())
            if version == FORMAT_VERSION:
                contents = json.loads(fields["contents"].tobytes())
                axes, fixed, found = _Unpacker(fields["arrays"]).unpack(contents)
                points = np.fromiter(found, object).reshape([len(own) for own in axes.values()])
                labelled = bool(fields.get("labelled_links", False))
                return Sweep(axes, points, fixed, _links_from_dict=labelled)
        except Exception as error:  # the readers raise many kinds on a damaged file
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(
                f"{source.name} is not a whole saved sweep: {reason}. Save it again."
            ) from error
    raise ValueError(
        f"{source.name} has format version {version}, and this pgsvd reads version "
        f"{FORMAT_VERSION}. Upgrade pgsvd."
    )
