"""Copy stored outputs of the chapters to the README and to the page of the paper's figures.

A cell with a tag such as paper-figure-5 prints that figure's data, and follows the cell that draws
it. So those pages compute nothing, and cannot differ from the chapters.
"""

import base64
import csv
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat

BOOK = Path(__file__).parents[1]
PAGE = BOOK / "paper-figures.md"


def _pictures(cell: nbformat.NotebookNode) -> list[bytes]:
    shown = [output.get("data", {}) for output in cell.get("outputs", [])]
    return [base64.b64decode(x["image/png"]) for x in shown if "image/png" in x]


def _papers_results(chapter: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of each file that a chapter provides."""
    pictures = []
    for cell in nbformat.read(chapter, as_version=4).cells:
        pictures += _pictures(cell)
        for tag in cell.metadata.get("tags", []):
            if result := re.fullmatch(r"paper-((figure|table)-\d)", tag):
                # JupyterLab does not display this type, so readers do not see it.
                data = cell.outputs[0].data["text/csv"]
                yield f"{result[1]}.csv", data.encode()
                if result[2] == "figure":
                    yield f"{result[1]}.png", pictures[-1]


def _table(data: bytes) -> str:
    header, *rows = csv.reader(data.decode().splitlines())
    lines = [" | ".join(header), " | ".join(["---"] * len(header))]
    for name, *counts in rows:
        cells = [f"{n:,}" if n < 1e6 else f"{n:.2e}" for n in map(int, counts)]
        lines.append(" | ".join([name, *cells]))
    return "".join(f"| {line} |\n" for line in lines)


def files() -> dict[Path, bytes]:
    """Return what each file should hold."""
    results = {
        name: content
        for chapter in BOOK.glob("*.ipynb")
        for name, content in _papers_results(chapter)
    }
    page = re.sub(
        r"(\(paper-figures/(table-\d\.csv)\).*\n\n)(?:\|.*\n)+",
        lambda place: place[1] + _table(results[place[2]]),
        PAGE.read_text("utf-8"),
    )
    front = nbformat.read(BOOK / "index.ipynb", as_version=4).cells
    headline = next(picture for cell in front for picture in _pictures(cell))
    return {
        BOOK / "_static" / "headline.png": headline,
        PAGE: page.encode(),
    } | {BOOK / "paper-figures" / name: data for name, data in results.items()}


if __name__ == "__main__":
    for path, content in files().items():
        path.write_bytes(content)
