"""A figure with sliders, as HTML that needs neither Python nor a network behind it."""

import base64
import inspect
import io
import json
import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from itertools import islice, product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._support import checks

MOST_FRAMES = 500
# Shows the frame that the sliders choose. The page stays a still figure where scripts are off.
_ON_INPUT = """
const {frames, labels} = JSON.parse(this.querySelector('script').text);
let frame = 0;
this.querySelectorAll('input').forEach((input, axis) => {
  frame = frame * labels[axis].length + Number(input.value);
  input.nextElementSibling.value = input.ariaValueText = labels[axis][input.value];
});
this.querySelector('img').src = frames[frame];
"""
# This shows only while JupyterLab drops an output's scripts and styles, which is until it is run.
_NOT_RUN = (
    '<p class="not-run">Run the notebook to make the sliders work.</p>'
    "<style>.slider .not-run {display: none}</style>"
)


def _listed(values: Any, name: str) -> list[Any]:
    """List the values, but stop once there are too many, as they may never end."""
    try:
        return list(islice(values, MOST_FRAMES + 1))
    except TypeError:
        raise ValueError(f"{name} is {values!r}. Pass a list, such as [0, 1].") from None


def _checked_values(controls: Any) -> list[list[Any]]:
    """Return the values of each slider."""
    if not isinstance(controls, Mapping) or not controls:
        raise ValueError(
            f"controls is {controls!r}. Pass a dict with the name and the values of each slider, "
            "such as {'SNR (dB)': [0, 10, 20]}."
        )
    values = [_listed(given, f"controls[{name!r}]") for name, given in controls.items()]
    settings = math.prod(map(len, values))
    if not 0 < settings <= MOST_FRAMES:
        amount = "too many settings" if settings else "no setting, as one has no values"
        raise ValueError(f"The sliders have {amount}. Pass 1 to {MOST_FRAMES} settings in all.")
    return values


def _checked_start(start: Any, sizes: list[int]) -> list[int]:
    """Return the first place of each slider."""
    places = [0] * len(sizes) if start is None else _listed(start, "start")
    if len(places) != len(sizes):
        raise ValueError(
            f"start is {start!r}. Pass one place for each slider, {len(sizes)} in all."
        )
    return [
        checks.integer(place, f"start[{axis}], a place counted from 0,", least=0, most=size - 1)
        for axis, (place, size) in enumerate(zip(places, sizes, strict=True))
    ]


def _require_takes(draw: Any, count: int) -> None:
    """Refuse a `draw` that cannot be called with `count` values."""
    try:
        inspect.signature(draw).bind(*range(count))
    except TypeError as error:
        raise ValueError(
            f"draw cannot be called with the sliders' values ({error}). Pass a function that "
            f"takes one value for each slider, {count} in all."
        ) from None


def _picture(figure: object) -> str:
    if not isinstance(figure, Figure):
        raise ValueError(
            f"draw returned {type(figure).__name__}. Return a matplotlib figure, such as ax.figure."
        )
    figure.savefig(buffer := io.BytesIO(), format="webp", pil_kwargs={"quality": 60})
    plt.close(figure)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


class _Slider:
    def __init__(self, html: str) -> None:
        self._html = html

    def _repr_html_(self) -> str:
        return self._html

    def __repr__(self) -> str:
        return "<a figure with sliders>"


def slider(
    draw: Callable[..., Figure],
    controls: Mapping[str, Sequence[Any]],
    start: Sequence[int] | None = None,
) -> object:
    """Draw a figure for every setting of some sliders, and let a notebook or a page switch them.

    Parameters
    ----------
    draw : callable
        Takes one value for each slider, and returns a matplotlib figure.
    controls : dict
        The name of each slider, and its values. They may give up to 500 settings in all.
    start : list of int, optional
        The first index into each slider's values. That figure is the one that is printed.
    """
    values = _checked_values(controls)
    sizes = [len(choices) for choices in values]
    start = _checked_start(start, sizes)
    _require_takes(draw, len(sizes))
    first = np.ravel_multi_index(tuple(start), sizes)
    frames = [_picture(draw(*setting)) for setting in product(*values)]
    labels = [[str(value) for value in choices] for choices in values]
    inputs = "".join(
        f'<label>{escape(str(name))} <input type="range" max="{len(texts) - 1}" value="{at}" '
        f'autocomplete="off" aria-valuetext="{escape(texts[at])}"> '
        f"<output>{escape(texts[at])}</output></label> "
        for name, texts, at in zip(controls, labels, start, strict=True)
    )
    data = json.dumps({"frames": frames, "labels": labels}).replace("<", "\\u003c")
    return _Slider(
        f'<div class="slider" oninput="{escape(_ON_INPUT)}"><div class="controls">{inputs}</div>'
        f'{_NOT_RUN}<img src="{frames[first]}" alt="The figure that the sliders choose">'
        f'<script type="application/json">{data}</script></div>'
    )
