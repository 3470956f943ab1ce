"""The code points to the book."""

import json
import re
import runpy
from pathlib import Path

import pytest

import pgsvd

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in sorted((ROOT / "pgsvd").rglob("*.py"))
}
POINTER = re.compile(r"book/([\w-]+\.(?:ipynb|md))(?:#([\w-]+))?")
POINTERS = sorted({pointer for text in SOURCES.values() for pointer in POINTER.findall(text)})
TITLES = runpy.run_path(ROOT / "book/_ext/plain_notebooks.py")
slug, anchor_of = TITLES["slug"], TITLES["anchor_of"]


def prose(page):
    text = (ROOT / "book" / page).read_text("utf-8")
    if page.endswith(".md"):
        return text
    cells = json.loads(text)["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def results(page):
    named = filter(None, map(anchor_of, prose(page).splitlines()))
    return {name for name in named if not name.startswith(("figure-", "example-"))}


def anchors(page):
    headings = map(slug, re.findall(r"^#+ (.+)", prose(page), re.M))
    return {*headings, *re.findall(r'<a id="([\w-]+)">', prose(page)), *results(page)}


@pytest.mark.parametrize(("page", "anchor"), POINTERS)
def test_each_pointer_leads_to_a_place_in_the_book(page, anchor):
    assert anchor in {"", *anchors(page)}


def test_no_pointer_is_cut_or_misspelt_so_that_it_escapes_that_test():
    for name, text in SOURCES.items():
        assert "book/" not in POINTER.sub("", text), name


def test_the_code_cites_each_result_that_it_implements():
    """The others say what a design can reach, and no line of code rests on them."""
    pages = [path.name for path in (ROOT / "book").glob("*.ipynb")]
    uncited = {anchor for page in pages for anchor in results(page)} - {
        anchor for _, anchor in POINTERS
    }
    assert uncited == {"theorem-1", "theorem-4", "proposition-low-snr-slope"}


@pytest.mark.parametrize("page", ["README.md", "book/contributing.md"])
def test_the_stated_sizes_of_the_core_and_the_add_ons_are_true(page):
    lines = {name: text.count("\n") for name, text in SOURCES.items()}
    add_ons = sum(lines[name] for name in lines if name.split("/")[1] in pgsvd._ADD_ONS)
    stated = re.findall(r"about (\d+,\d00)\b", (ROOT / page).read_text("utf-8"))
    sizes = sorted(int(number.replace(",", "")) for number in stated)
    assert sizes == pytest.approx(sorted([add_ons, sum(lines.values()) - add_ons]), rel=0.03)
