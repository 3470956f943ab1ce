"""A folder of finished designs, each named by a hash of all that it depends on."""

import hashlib
import inspect
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from .._support.source import IMPORTED
from .._support.values import as_array
from ..designs.given import Returned
from ..designs.precoding import design
from ..designs.result import Design
from ..io.designs import load_design, save_design
from ..io.saved import PathLike
from ..links.eavesdroppers import Eve
from ..links.wiretap import Wiretap
from .tasks import Task

DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(design).parameters.items()
    if parameter.default is not parameter.empty
}


def describe(name: str, value: Any) -> Any:
    """Return a value whose repr is complete, and the same in every process."""
    if isinstance(value, Wiretap | Eve):
        return type(value).__name__, [describe(*item) for item in value.arguments.items()]
    if isinstance(value, tuple) and all(isinstance(item, np.ndarray) for item in value):
        return [describe(name, item) for item in value]  # their shapes may differ
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Real) and name in ("snr_db", "power"):
        return float(value)
    if value is None or isinstance(value, str | Integral | Real):
        return value
    array = as_array(value, name)
    if array.dtype.hasobject:  # its bytes would be addresses
        return array.tolist()
    return array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).hexdigest()


class DesignCache:
    """Looks up and stores the result of a task.

    For a user's function, a task has a folder, with a file for all matrices that it has returned.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        self.folder.mkdir(parents=True, exist_ok=True)

    def _place(self, task: Task) -> Path:
        named = [*sorted((DEFAULTS | task.arguments).items()), *enumerate(task.evaluation or ())]
        inputs = [(name, describe(str(name), v)) for name, v in named if not callable(v)]
        return self.folder / hashlib.sha256(repr([IMPORTED, inputs]).encode()).hexdigest()

    def _path(self, task: Task, returned: Returned | None) -> Path:
        place = self._place(task)
        return (place / returned.digest if returned else place).with_suffix(".npz")

    def digests(self, task: Task) -> frozenset[str]:
        """Return the digests of a function's matrices that have a stored design."""
        return frozenset(path.stem for path in self._place(task).glob("*.npz"))

    def get(self, task: Task, returned: Returned | None = None) -> Design | None:
        """Return the stored design, or None if it is missing or damaged."""
        try:
            stored = load_design(self._path(task, returned))
        except (OSError, ValueError):
            return None
        return replace(stored, seconds=returned.seconds) if returned else stored

    def put(self, task: Task, returned: Returned | None, result: Design) -> None:
        """Store a design. A full disk costs the cache its entry, but not the sweep its result."""
        path = self._path(task, returned)
        try:
            path.parent.mkdir(exist_ok=True)
            save_design(result, path)
        except OSError as error:
            checks.warn(f"A point was not cached in {self.folder}: {error}")
