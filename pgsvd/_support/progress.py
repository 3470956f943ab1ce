"""Tell the user that slow work is under way. Quick work says nothing."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2.0  # seconds of silence before a bar appears
_OFF = ("", "0", "false", "no", "off")
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


def hidden(*, wanted: bool) -> bool:
    """Say whether to hide progress. tqdm itself would take TQDM_DISABLE=0 for a yes."""
    return not wanted or os.environ.get("TQDM_DISABLE", "").strip().lower() not in _OFF


def text_bar(**options: Any) -> Any:
    """Return a bar of plain text. A widget would show as an error in a saved notebook."""
    from tqdm import tqdm  # slow to import, and most work ends before it is needed

    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")  # where stderr is red
    return tqdm(file=sys.stdout if in_notebook else sys.stderr, **options)


class _Meter:
    """The length of a search is not known ahead, so a bar creeps toward the end of each stage."""

    def __init__(self, *, wanted: bool) -> None:
        self.hides_bar = hidden(wanted=wanted)
        self.start = time.monotonic()
        self.name = "designing"
        self.done = 0.0
        self.goal = 0.0
        self.bar: Any = None
        # Work inside other work hides its own bar, but its notices follow the outermost meter.
        outer = _meter.get()
        self.hides_notices: bool = outer.hides_notices if outer else self.hides_bar

    def tick(self) -> None:
        self.done += 0.01 * (self.goal - self.done)
        if self.hides_bar or time.monotonic() - self.start < DELAY:
            return
        if self.bar is None:
            self.bar = text_bar(
                desc=self.name,
                total=1,
                miniters=0,
                delay=DELAY,
                leave=False,
                bar_format=_FORMAT,
                disable=False,
            )
            self.bar.start_t -= DELAY  # the time that has passed already
        self.bar.set_description_str(self.name, refresh=False)
        self.bar.update(self.done - self.bar.n)


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def watched(*, wanted: bool) -> Iterator[None]:
    """Show a bar if the work inside turns out to be slow."""
    meter = _Meter(wanted=wanted)
    token = _meter.set(meter)
    try:
        yield
        if meter.bar is not None:
            meter.bar.n = meter.bar.total
    finally:
        _meter.reset(token)
        if meter.bar is not None:
            meter.bar.close()


def stage(name: str, until: float) -> None:
    """Start a stage that ends at about the share `until` of the work."""
    if meter := _meter.get():
        meter.name = name
        meter.done = meter.goal
        meter.goal = until
        meter.tick()


def tick() -> None:
    """Note that the work goes on."""
    if meter := _meter.get():
        meter.tick()


def say(message: str) -> bool:
    """Print a notice, unless progress is hidden. Return whether it was printed."""
    meter = _meter.get()
    hides_notices = meter.hides_notices if meter else hidden(wanted=True)
    if not hides_notices:
        from tqdm import tqdm

        tqdm.write(message, file=sys.stderr)
    return not hides_notices
