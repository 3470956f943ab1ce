"""The module paths of earlier releases, which programs import and pickles record."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType

MOVED = {
    # of release 0.1.0
    "capacity": "designs.capacity",
    "complexity": "designs.paper",
    "constellations": "kernel.constellations",
    "decomposition": "links.decomposition",
    "eavesdroppers": "links.eavesdroppers",
    "information": "kernel.information",
    "large_array": "rating.large_array",
    "precoding": "designs.precoding",
    "rates": "rating.rates",
    "result": "designs.result",
    "simulation": "kernel.simulation",
    "sweep_result": "sweeps.result",
    "wiretap": "links.wiretap",
    # of releases 0.2.0 and 0.3.0
    "_arrays": "_support.arrays",
    "_checks": "_support.checks",
    "_display": "_support.display",
    "_progress": "_support.progress",
    "_slider": "plotting.sliders",
    "_threads": "_support.threads",
    "_values": "_support.values",
    "coding.blocks": "coding.polar.blocks",
    "coding.construction": "coding.polar.construction",
    "coding.labels": "coding.modem.labels",
    "coding.list_decoder": "coding.polar.decoder",
    "coding.loops": "coding.polar.encoder",
    "coding.multilevel": "coding.polar.levels",
    "coding.radio": "coding.modem.radio",
    "coding.random_bits": "coding.secrecy.random_bits",
    "coding.receiver": "coding.modem.receiver",
    "coding.streams": "coding.modem.streams",
    # of releases 0.2.0 to 0.5.0
    "designs.complexity": "designs.paper",
    "kernel.gradient": "kernel.information",
    "search.grouping": "search.subchannels",
}
RENAMED = {  # classes that old pickles name, with today's names in the same modules
    "coding.assembly.Parts": "CodeParts",
    "coding.demands.Demands": "CodeRequest",
    "coding.modem.Stream": "streams.Stream",
    "coding.modem.streams.Hearing": "EffectiveChannel",
    "coding.polar.blocks.Block": "PolarBlock",
}


class _OldPaths:
    """An import hook that makes each old path a second name of the module in its place."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != __package__ or old not in MOVED:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        package, _, old = module.__name__.partition(".")
        sys.modules[module.__name__] = importlib.import_module(f"{package}.{MOVED[old]}")


def keep_old_paths() -> None:
    """Answer imports of the old paths, and load nothing before one is asked for."""
    sys.meta_path.insert(0, _OldPaths())  # type: ignore[arg-type]


def keep_old_names() -> None:
    """Give the renamed classes their old names too. This waits until `coding` is loaded."""
    for old, new in RENAMED.items():
        path, _, name = old.rpartition(".")
        module = sys.modules[f"{__package__}.{path}"]
        setattr(module, name, attrgetter(new)(module))


def old_attributes(package: str) -> Callable[[str], ModuleType]:
    """Return a `__getattr__` that gives a package its old modules without an import."""

    def old_module(name: str) -> ModuleType:
        path = f"{package}.{name}"
        if path.partition(".")[2] not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(path)

    return old_module
