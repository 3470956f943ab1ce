"""Which bits select which point. Gray labels let neighbouring points differ in one bit."""

from contextlib import suppress

import numpy as np

from ..._support import checks
from ..._support.arrays import Array
from ...designs.result import Design
from ...kernel.alphabets import pam_levels
from ...kernel.constellations import constellation_points


def _gray(values: Array) -> Array:
    """Put values that are listed neighbour by neighbour in the order of their Gray labels."""
    place = np.arange(len(values))
    return values[np.argsort(place ^ (place >> 1))]


def _rectangle(in_phase: Array, quadrature: Array) -> Array:
    return (_gray(in_phase[::-1])[:, None] + 1j * _gray(quadrature[::-1])).ravel()


def _cross(height: int) -> Array:
    """A cross has no Gray labels. Label a rectangle, and fold its outer columns over the top."""
    flat = _rectangle(np.arange(1 - 2 * height, 2 * height, 2), np.arange(1 - height, height, 2))
    x = flat.real
    y = flat.imag
    folded = np.sign(x) * (height - abs(y)) + 1j * np.sign(y) * (abs(x) - height / 2)
    return constellation_points(np.where(abs(x) > 1.5 * height, folded, flat))


def labelled_points(points: Array) -> Array:
    """List the points by label. Square QAM has its in-phase bits first.

    Points of any other shape than the named ones keep the order in which they were given.
    """
    order = len(points)
    if order & (order - 1):
        raise ValueError(
            f"The constellation has {order} points, which no whole number of bits selects. Design "
            "with 2, 4, 8, 16, ... points."
        )
    if (levels := pam_levels(points)) is not None:
        return _rectangle(levels, levels)
    if not points.imag.any():
        return _gray(np.sort(points)[::-1])
    shapes = [_gray(np.exp(2j * np.pi * np.arange(order) / order))]
    shapes += [_cross(round((order / 2) ** 0.5))] if order in (32, 128) else []
    for shape in shapes:
        if _same(np.sort(shape.round(9)), np.sort(points.round(9))):
            return shape
    return points


def _same(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=0, atol=1e-8)


def _listed_by_the_user(design: Design) -> bool:
    """Designs of earlier releases do not say, but their points may be in an order of no name."""
    if design.own_points:
        return True
    for family in ("qam", "psk", "pam"):
        with suppress(ValueError):
            named = constellation_points(f"{len(design.constellation)}{family}")
            if _same(design.constellation, named):
                return False
    return True


def points_by_label(design: Design, labels: str | None) -> Array:
    """List a design's points as the argument `labels` of the modem asks."""
    given = checks.numbers(design.constellation, "design.constellation")
    gray = labelled_points(given)
    if labels is not None:
        return given if checks.choice(labels, "labels", ("gray", "given")) == "given" else gray
    if not _same(gray, given) and _listed_by_the_user(design):
        checks.warn(
            "Your points get Gray labels, and not the order in which you listed them. "
            "Pass labels='given' for label k to send points[k], or labels='gray' to silence this."
        )
    return gray
