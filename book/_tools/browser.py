"""Open a built book in headless Chromium, served on loopback and cut off from the network."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Page, Route, sync_playwright

TYPESET = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
}"""
# The sidebars slide when the width changes, and the article's width follows them.
SETTLE = """async () => {
    await new Promise(requestAnimationFrame);
    for (const motion of document.getAnimations()) {
        if (motion instanceof CSSTransition) motion.finish();
    }
    await fitFormulas();
}"""


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args: object) -> None:
        pass

    def handle(self) -> None:
        with suppress(ConnectionError):  # the browser has moved on
            super().handle()


def _chromium() -> str:
    names = [
        os.environ.get("CHROMIUM", "chromium"),
        "chromium-browser",
        "google-chrome",
    ]
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    raise SystemExit(
        "Chromium was not found. Install it, or set CHROMIUM to its path."
    )


@contextmanager
def chromium_page(base: str) -> Iterator[tuple[Page, list[str]]]:
    """Yield a page that reaches only `base`, and a list that collects the blocked requests."""
    outside = []

    def block(route: Route) -> None:
        outside.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=_chromium())
        page = browser.new_page()
        page.set_default_timeout(300_000)  # the tests may be using every core
        page.route(lambda url: not url.startswith(base), block)
        yield page, outside


@contextmanager
def browse(folder: Path) -> Iterator[tuple[Page, str, list[str]]]:
    """Yield a page, the folder's address, and a list that collects blocked outside requests."""
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(_QuietHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    base = f"http://127.0.0.1:{server.server_port}/"
    try:
        with chromium_page(base) as (page, outside):
            yield page, base, outside
    finally:
        server.shutdown()
        server.server_close()


def visit(page: Page, url: str) -> None:
    """Load a page, and wait for its formulas."""
    page.goto(url, wait_until="load")
    page.evaluate(TYPESET)


def resize(page: Page, width: int) -> None:
    """Set the window's width in pixels, and bring the layout to rest."""
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate(SETTLE)
