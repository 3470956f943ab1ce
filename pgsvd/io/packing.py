"""Turn links, designs and plain values into JSON and one run of bytes, and back."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from ..designs.result import Design
from ..links.eavesdroppers import KINDS, Eve
from ..links.wiretap import Wiretap
from .saved import PathLike

_CLASSES = Design, Wiretap
_RESERVED = ("array", "dict", "tuple", "complex", "Design", "Wiretap", "Failure")  # tags in JSON


def _kind_name(eve: Eve) -> str:
    """Return the name under which an Eve is saved, unless it would load as something else."""
    kind = type(eve)
    name = kind.__name__
    if KINDS[name].__module__ != kind.__module__ or name in _RESERVED:
        raise ValueError(f"Another class is also called {name}. Rename yours, to save it.")
    return name


class Packer:
    """Turns values into JSON, and collects their arrays in one run of bytes.

    It also takes the dataclasses `others`. Any other value becomes text, unless it is `strict`.
    """

    def __init__(self, *others: type, strict: bool = False) -> None:
        self.classes = *_CLASSES, *others
        self.strict = strict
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
            return {"array": self._stored(value)}
        return self._pack_object(value)

    def _stored(self, array: Any) -> list[Any]:
        """Return an array's start, shape and type. It is stored once, however often it is named."""
        if id(array) not in self.known:
            self.known[id(array)] = array, [len(self.data), array.shape, array.dtype.str]
            self.data += array.tobytes()
        return list(self.known[id(array)][1])

    def _pack_object(self, value: Any) -> Any:
        if isinstance(value, Eve):
            return {_kind_name(value): self.pack(value.arguments)}
        if type(value) in self.classes:
            names = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            fields = {f.name: getattr(value, f.name) for f in names} or value.arguments
            return {type(value).__name__: self.pack(fields)}
        if self.strict:
            raise ValueError(f"A {type(value).__name__} cannot be saved. Use numbers and arrays.")
        checks.warn(f"The label {value!a} is saved as text. Label with numbers, strings or tuples.")
        return str(value)


class Unpacker:
    """The way back. A link or an Eve that is named many times is built once."""

    def __init__(self, data: Any, *others: type) -> None:
        self.classes: dict[str, type] = {**KINDS}
        self.classes |= {kind.__name__: kind for kind in (*_CLASSES, *others)}
        self.data = data
        self.built: dict[str, Wiretap | Eve] = {}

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
        if kind == "Wiretap" or kind in KINDS:
            if (key := json.dumps(value)) not in self.built:
                self.built[key] = self.classes[kind](**self.unpack(inner))
            return self.built[key]
        inner = self.unpack(inner)
        if kind in ("tuple", "complex"):
            return tuple(inner) if kind == "tuple" else complex(*inner)
        if kind not in self.classes:
            raise ValueError(
                f"it holds a {kind!a}, which is not defined here. If that is a kind of Eve of "
                "your own, import her class before you load"
            )
        return self.classes[kind](**inner)


def npz_path(path: PathLike, contents: str, advice: str = "") -> Path:
    """Return a full path, or refuse one with another ending."""
    full = Path(path).expanduser().resolve()
    if full.suffix.lower() != ".npz":
        raise ValueError(f"{full.name} does not end in .npz, in which {contents} are kept.{advice}")
    return full
