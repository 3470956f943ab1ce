"""Find two real arrays in a file whose names mark them as the parts of one complex array."""

import re
from collections.abc import Iterator
from itertools import product

from .contents import Item

_UNIT = r"(?:_?(?:db|lin|deg|rad))?"
_CARTESIAN = "{} + 1j * {}"
# The marks of the first part, those of the second, what the two are, and how they join.
_KINDS = (
    ("real|re|r", "imaginary|imag|img|im|i", "real and imaginary parts", _CARTESIAN),
    ("in_?phase|i", "quadrature|quad|q", "in-phase and quadrature parts", _CARTESIAN),
    (
        f"(?:magnitude|mag|amplitude|ampl?|abs|modulus|gain){_UNIT}",
        f"(?:phase|pha?|angle|ang|arg){_UNIT}",
        "magnitude and phase",
        "{} * numpy.exp(1j * {}), in linear units and radians",
    ),
)


def _advice(first: str, second: str, meaning: str, formula: str) -> str:
    joined = formula.format(*(f"load_channel(path, {name!a})" for name in (first, second)))
    return (
        f"{first!a} and {second!a} look like a pair, the {meaning} of one channel. "
        f"Neither is the channel by itself. Join them as {joined}."
    )


def _by_stem(items: list[Item], marks: str) -> dict[tuple[object, ...], list[Item]]:
    """File each array under its shape, and under what stands around a mark in its name."""
    filed: dict[tuple[object, ...], list[Item]] = {}
    for item in items:
        for match in re.finditer(f"(?=({marks}))", item.name, re.I):
            stem = item.name[: match.start(1)], item.name[match.end(1) :]
            filed.setdefault((item.shape, *stem), []).append(item)
    return filed


def named_as_pairs(items: list[Item]) -> Iterator[tuple[Item, Item, str]]:
    """Yield the arrays of one shape whose names differ only as H_re and H_im do, with advice."""
    arrays = [item for item in items if item.shape is not None]
    for first_marks, second_marks, meaning, formula in _KINDS:
        seconds = _by_stem(arrays, second_marks)
        for stem, firsts in _by_stem(arrays, first_marks).items():
            for first, second in product(firsts, seconds.get(stem, [])):
                yield first, second, _advice(first.name, second.name, meaning, formula)
