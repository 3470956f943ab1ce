"""The pages of the book in their order, and the two PDFs that are printed from them."""

from pathlib import Path
from typing import NamedTuple

import pgsvd
import yaml

ROOT = Path(__file__).resolve().parents[2]
# What concerns only the paper. These pages keep the numbers that they have in the book.
OF_THE_PAPER = (
    "information",
    "gsvd",
    "gsvd-loss",
    "pg-gsvd",
    "saturation",
    "results",
    "channels",
    "bounds",
    "statistical",
    "artificial-noise",
    "results-fading",
    "proof-gradient",
    "notation",
    "errata",
    "paper-map",
    "paper-figures",
    "standalone",
    "references",
)
WITH_PAGE_NUMBERS = ("book/glossary", "book/paper-map")  # beside their links


class Page(NamedTuple):
    name: str  # as in _toc.yml
    part: str  # empty for the front page
    is_numbered: bool = False
    is_inner: bool = False


class Edition(NamedTuple):
    file: str
    pages: list[Page]
    is_supplement: bool


def pages() -> list[Page]:
    toc = yaml.safe_load((ROOT / "_toc.yml").read_bytes())
    found = [Page(toc["root"], "")]
    for part in toc["parts"]:
        for entry in part["chapters"]:
            found.append(
                Page(entry["file"], part["caption"], "numbered" in part)
            )
            for inner in entry.get("sections", ()):
                found.append(
                    Page(inner["file"], part["caption"], is_inner=True)
                )
    return found


def editions() -> list[Edition]:
    """Return the supplement to the paper, and the whole book."""
    stem = f"pgsvd-{pgsvd.__version__}"
    chosen = [
        x for x in pages() if x.name.removeprefix("book/") in OF_THE_PAPER
    ]
    return [
        Edition(f"{stem}-supplement.pdf", chosen, is_supplement=True),
        Edition(f"{stem}.pdf", pages(), is_supplement=False),
    ]
