"""Send a user's method to a worker process as it is now, or learn that it cannot go.

Pickle sends an importable function by its name, and a worker keeps the modules that it first
imported. It would then run the code from before an edit. So the user's own modules go by value.
"""

import dis
import io
import pickle
import random
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..designs.given import OwnMethod

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_REGISTRY = threading.Lock()  # cloudpickle has one list of modules for all threads


class CannotShip(Exception):
    """A worker would not give the result of this process. The message says why."""


def _is_users(name: str, file: object) -> bool:
    """Say whether a module is one that a user edits, and not an installed one."""
    if not isinstance(file, str) or not file.endswith(".py") or name.partition(".")[0] == "pgsvd":
        return False
    is_installed = "site-packages" in file or "dist-packages" in file
    return not is_installed and not file.startswith(_STANDARD_LIBRARY)


def _users_modules() -> dict[str, ModuleType]:
    loaded = [item for item in sys.modules.copy().items() if type(item[1]) is ModuleType]
    return {
        name: module
        for name, module in loaded
        if module.__name__ == name and _is_users(name, vars(module).get("__file__"))
    }


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Refuse what a worker would look up for itself, as a user's module that code imports."""
        if value is random:  # a worker's own threads use it too, so its state would tell nothing
            raise CannotShip("it uses the module random, whose state all calls share")
        for step in dis.get_instructions(value) if isinstance(value, CodeType) else ():
            if step.opname == "IMPORT_NAME":
                top = step.argval.partition(".")[0]
                spec = find_spec(top) if top else None  # a relative import may have none
                if spec is None or _is_users(top, spec.origin or ".py"):
                    raise CannotShip(f"it imports {step.argval!r} inside a function")
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    users_modules: list[str]

    def find_class(self, module: str, name: str) -> Any:
        if module in self.users_modules:
            raise CannotShip(f"{module}.{name} can be sent only by its name")
        return super().find_class(module, name)


def _by_value(value: Any) -> bytes:
    file = io.BytesIO()
    with _REGISTRY, ExitStack() as registered:
        for name, module in _users_modules().items():
            if name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file).dump(value)
    return file.getvalue()


def _state(method: OwnMethod) -> bytes:
    """Return all that one call of a method could leave behind for the next."""
    return _by_value([method, np.random.get_state()])  # noqa: NPY002


class Shipped:
    """A method on its way to a worker. Until it is pickled, it is the method itself."""

    def __init__(self, method: OwnMethod) -> None:
        self.method: OwnMethod | None = method

    @cached_property
    def _packed(self) -> tuple[bytes | str, list[str]]:
        """The pickle, or why there is none, and the modules that a worker must not import."""
        try:
            return _by_value(self.method), list(_users_modules())
        except Exception as error:
            return str(error), []

    def __getstate__(self) -> dict[str, Any]:
        return {"method": None, "_packed": self._packed}

    @contextmanager
    def unpacked(self) -> Iterator[OwnMethod]:
        """Give the method for one call. On a worker that is a copy, which must keep its state."""
        if self.method is not None:
            yield self.method
            return
        packed, users_modules = self._packed
        if isinstance(packed, str):
            raise CannotShip(packed)
        reader = _Unpickler(io.BytesIO(packed))
        reader.users_modules = users_modules
        try:
            method = reader.load()
            before = _state(method)
        except Exception as error:
            raise CannotShip(str(error)) from error
        try:
            yield method
        finally:
            try:
                is_unchanged = _state(method) == before
            except Exception:  # it now holds something that does not pickle
                is_unchanged = False
            if not is_unchanged:
                raise CannotShip("each call changes its state, such as a random generator")
