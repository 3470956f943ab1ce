"""Open a copy of the book in plain JupyterLab, and use it as a student does."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from browser import chromium_page
from playwright.sync_api import Locator, Page, expect

ROOT = Path(__file__).parents[2]
# For each kind of link: the page, a part of the link's address, and words of its target.
LINKS = {
    "theorem": (
        "book/regularized.ipynb",
        "=proposition-decoupling",
        "Proposition (Decoupling)",
    ),
    "heading": (
        "book/pg-gsvd.ipynb",
        "=measuring-information",
        "Radio channels",
    ),
    "equation": ("book/ceiling.ipynb", "=equation-gradient", "A small change"),
    "figure": (
        "book/loading.ipynb",
        "=figure-how-groups-are-formed",
        "Figure (How groups",
    ),
    "citation": ("book/secrecy.ipynb", "#wyner1975", "The wire-tap channel"),
    "appendix": (
        "book/message.ipynb",
        "#other-csi-models",
        "Other CSI models",
    ),
    "next": ("book/gsvd.ipynb", "gsvd-loss.ipynb", "The obvious design sends"),
    "contents": ("book/gsvd.ipynb", "=contents", "Instantaneous CSI"),
}
# An exercise and a project: a variable that the first solution sets too, and what that prints.
QUESTIONS = {
    "book/secrecy.ipynb": ("rows", r"that fit: \{1\}"),
    "book/project-pairing.ipynb": ("gains", r"Bob: \["),
}
# No news and no list of extensions, which would come from the network.
OFFLINE = [
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@contextmanager
def jupyterlab() -> Iterator[dict[str, str]]:
    """Serve a copy of the pages on loopback, with fresh settings. Yield its url and its token."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("book", "notebooks"):
            shutil.copytree(ROOT / part, folder / part)
        own = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
            + ["--ip=127.0.0.1", "--port=0", *OFFLINE],
            cwd=folder,
            env=os.environ | dict.fromkeys(own, str(folder / "jupyter")),
            stderr=subprocess.DEVNULL,
        )
        try:
            while not list(folder.glob("jupyter/jpserver-*-open.html")):
                if server.poll() is not None:
                    raise SystemExit(
                        "JupyterLab did not start. Try `make lab`."
                    )
                time.sleep(0.2)
            (details,) = folder.glob("jupyter/jpserver-*.json")
            yield json.loads(details.read_bytes())
        finally:
            server.terminate()
            server.wait()


def _in_front(page: Page) -> Locator:
    return page.locator(".jp-Document:not(.lm-mod-hidden)")


def _open(page: Page, server: dict[str, str], name: str) -> None:
    page.goto(f"{server['url']}lab/tree/{name}?reset&token={server['token']}")
    expect(_in_front(page).locator("h1").first).to_be_visible()
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")


def _run_all(page: Page) -> None:
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Busy")
    running = _in_front(page).locator(".jp-InputPrompt", has_text="*")
    expect(running).to_have_count(0)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Idle")


def follow_links(page: Page, server: dict[str, str]) -> None:
    for kind, (name, address, words) in LINKS.items():
        _open(page, server, name)
        _in_front(page).locator(f'a[href*="{address}"]').first.click()
        target = (
            _in_front(page).locator(".jp-RenderedMarkdown").get_by_text(words)
        )
        expect(target.first, f"A link to a {kind}").to_be_in_viewport()


def _answer(page: Page, number: int, code: str) -> None:
    """Type into the cell for an answer, as a student does."""
    cells = _in_front(page).locator(".jp-CodeCell", has_text="# Your answer")
    cells.nth(number).scroll_into_view_if_needed()
    cells.nth(number).locator(".cm-content").click()
    page.keyboard.press("Control+End")
    page.keyboard.insert_text(f"\n{code}")


def answer_questions(page: Page, server: dict[str, str]) -> None:
    for name, (variable, words) in QUESTIONS.items():
        _open(page, server, name)
        outputs = _in_front(page).locator(".jp-OutputArea-output")
        solved = outputs.filter(has_text=re.compile(words))
        expect(solved, "A stored solution").to_have_count(0)
        _answer(page, 0, f"{variable} = 6 * 7; print('first', {variable})")
        _answer(page, 1, f"print('second', {variable} + 1)")
        _run_all(page)
        for own in ("first 42", "second 43"):
            answer = outputs.filter(has_text=own)
            expect(answer, "The student's own output").to_be_visible()
        expect(solved).to_have_count(1)
        expect(solved, "A solution that nobody asked for").to_be_hidden()
        code = _in_front(page).locator("pre.solution")
        expect(code.locator("visible=true")).to_have_count(0)

        control = page.get_by_text("Solution", exact=True).first
        control.click()
        expect(solved, "A solution that was asked for").to_be_visible()
        expect(code.first, "Its code").to_be_visible()
        control.click()
        page.get_by_text("# Solution", exact=True).first.click()
        expect(solved, "The output of an unfolded cell").to_be_visible()


def see_no_raw_data(page: Page, server: dict[str, str]) -> None:
    _open(page, server, "book/results.ipynb")
    expect(_in_front(page).locator(".jp-RenderedImage").first).to_be_attached()
    for words in ("snr_db,", "Error displaying", "No renderer"):
        outputs = _in_front(page).locator(".jp-OutputArea", has_text=words)
        expect(outputs, words).to_have_count(0)


def run_the_explorer(page: Page, server: dict[str, str]) -> None:
    _open(page, server, "notebooks/explorer.ipynb")
    advice = page.get_by_text("Run the notebook to make the sliders work")
    expect(advice).to_be_visible()
    _run_all(page)
    expect(advice).to_be_hidden()
    picture = page.locator("img.widget-image")
    picture.scroll_into_view_if_needed()
    expect(picture).not_to_have_js_property("naturalWidth", 0)
    stretch = picture.evaluate(
        "x => x.width / x.height * x.naturalHeight / x.naturalWidth"
    )
    assert abs(stretch - 1) < 0.01, "The explorer's picture is stretched"

    # The complete search over 8PSK has too many symbol vectors.
    for slider, key in [(3, "End"), (1, "ArrowRight")]:
        page.locator(".noUi-handle").nth(slider).press(key)
    expect(page.get_by_text("too slow here", exact=False).last).to_be_visible()
    expect(picture, "The picture of other settings").to_be_hidden()


if __name__ == "__main__":
    expect.set_options(timeout=300_000)  # the first run compiles the kernel
    with jupyterlab() as lab, chromium_page(lab["url"]) as (window, _):
        window.set_viewport_size({"width": 1280, "height": 1000})
        follow_links(window, lab)
        answer_questions(window, lab)
        see_no_raw_data(window, lab)
        run_the_explorer(window, lab)
    print(
        f"JupyterLab: {len(LINKS)} kinds of link, answers and the explorer work"
    )
