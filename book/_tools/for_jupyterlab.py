"""Give the pages what plain JupyterLab needs, and the site gets from Sphinx.

That is a mark wherever a link lands, a list of references, the reading order, a cell for each
answer, and solutions that stay hidden. book/_ext/plain_notebooks.py takes all of it out again as
the site is built.

It replaces only what it wrote itself. Where somebody has typed into that, it stops, names the
place, and changes no file.
"""

import os
import re
import runpy
from collections.abc import Iterator
from itertools import count, groupby
from pathlib import Path
from typing import NoReturn

import nbformat
from nbformat import NotebookNode
from pybtex.database import parse_file
from pybtex.style.formatting.plain import Style

ROOT = Path(__file__).resolve().parents[2]
FRONT, REFERENCES = ROOT / "book/index.ipynb", ROOT / "book/references.md"
LINK = re.compile(r"\]\(([\w./-]*)#(?:cell-id=)?([\w-]+)\)")
EQUATION = re.compile(r'<a id="(equation-[\w-]+)">')
PLACE = "<!-- A link lands here. -->"
HEADING = re.compile(r'(?:<a id="([\w-]+)"></a>\n\n)?^(##+ (.+))', re.M)
# The lines that end a page:
TO = r"\[[^\]]+\]\([^)\s]+\)"
NEXT = rf"Next: {TO}\. Or see the {TO}\."
HELP = "For the API reference, call `help`, as in `help(pgsvd.design)`."
ENDING = re.compile(
    rf"|{NEXT}|Back to the {TO}\.|## Contents|\*\*[^*]+\*\*|(\d+\.|-) {TO}|{re.escape(HELP)}"
)
FOLDED = {"hide-input", "hide-cell", "remove-cell"}
# JupyterLab shows the first line of a folded cell.
SOLUTION = "# Solution\n"
SOLUTIONS_CELL = (
    Path(__file__).with_name("solutions_cell.py").read_text("utf-8").strip()
)
ANSWER = "# Your answer"

# A title must give the same anchor here as on the site.
TITLES = runpy.run_path(ROOT / "book/_ext/plain_notebooks.py")
slug, anchor_of = TITLES["slug"], TITLES["anchor_of"]
PAGES = runpy.run_path(ROOT / "book/_tools/contents.py")["pages"]()


def _stop(page: Path, place: str, typed: str) -> NoReturn:
    raise SystemExit(
        f"{page.name}: {place} is written by {Path(__file__).name}, which would lose "
        f"{typed[:60]!r}. Move that text to a cell or a page of its own. No file was changed."
    )


def _headings(text: str) -> list[str]:
    return [slug(title) for title in re.findall(r"^##+ (.+)", text, re.M)]


def _linking_to_cells(text: str, page: Path) -> str:
    def link(old: re.Match[str]) -> str:
        name = old[1] or page.name
        return (
            f"]({name}#cell-id={old[2]})" if name.endswith(".ipynb") else old[0]
        )

    return LINK.sub(link, text)


def _file(name: str) -> Path:
    (path,) = [
        ROOT / f"{name}{end}"
        for end in (".ipynb", ".md")
        if (ROOT / f"{name}{end}").exists()
    ]
    return path


def _prose(page: Path) -> str:
    if page.suffix == ".md":
        return page.read_text("utf-8")
    cells = nbformat.read(page, as_version=4).cells
    return "\n".join(c.source for c in cells if c.cell_type == "markdown")


def _link(to: Path, start: Path) -> str:
    title = re.search(r"^# (.+)", _prose(to), re.M)[1]
    return f"[{title}]({Path(os.path.relpath(to, start.parent)).as_posix()})"


def _parts() -> Iterator[tuple[str, bool, list[Path]]]:
    """Yield each part's name, whether it is numbered, and its pages."""
    # The reference is made from the docstrings, which only the site can show.
    shown = [x for x in PAGES[1:] if not x.name.startswith("book/api")]
    for part, pages in groupby(shown, lambda x: (x.part, x.is_numbered)):
        yield *part, [_file(page.name) for page in pages]


def _contents() -> str:
    lines, number = ["## Contents"], 0
    for caption, is_numbered, pages in _parts():
        lines.append(f"\n**{caption}**\n")
        for page in pages:
            number += is_numbered
            mark = f"{number}." if is_numbered else "-"
            lines.append(f"{mark} {_link(page, FRONT)}")
    return "\n".join([*lines, "", HELP])


def _references() -> str:
    opening, *written = _prose(REFERENCES).split("<a id=")
    for entry in written:
        if typed := "".join(entry.splitlines()[2:]):
            _stop(REFERENCES, "the list", typed)
    entries = Style().format_bibliography(
        parse_file(ROOT / "book/references.bib")
    )
    return opening + "\n".join(
        f'<a id="{entry.key}"></a>\n{entry.text.render_as("text")}\n'
        for entry in entries
    )


def _with_heading_anchors(text: str, wanted: set[str]) -> str:
    """Anchor the wanted headings. An anchor with another name was typed by hand, and stays."""

    def anchored(heading: re.Match[str]) -> str:
        name = slug(heading[3])
        typed = [heading[1]] if heading[1] not in (None, name) else []
        names = typed + [name] * (name in wanted)
        return "".join(f'<a id="{x}"></a>\n\n' for x in names) + heading[2]

    return HEADING.sub(anchored, text)


def _cut_before_places(
    cell: NotebookNode, wanted: set[str], taken: set[str]
) -> list[NotebookNode]:
    """Split a cell at each wanted heading, and at the paragraph that leads to a wanted equation.

    The new cells get ids that are not `taken`.
    """
    if cell.cell_type != "markdown" or anchor_of(cell.source):
        return [cell]
    paragraphs = cell.source.split("\n\n")
    pieces = [[paragraphs[0]]]
    for paragraph, following in zip(
        paragraphs[1:], [*paragraphs[2:], ""], strict=False
    ):
        if wanted & {*_headings(paragraph), *EQUATION.findall(following)}:
            pieces.append([])
        pieces[-1].append(paragraph)
    cell.source, *others = ("\n\n".join(piece) for piece in pieces)
    ids = (name for n in count(2) if (name := f"{cell.id}-{n}") not in taken)
    return [cell] + [
        nbformat.v4.new_markdown_cell(text, id=next(ids)) for text in others
    ]


def _with_places(
    cells: list[NotebookNode], wanted: set[str]
) -> list[NotebookNode]:
    """Put a blank cell, whose id is the anchor, before each place that a link names.

    In a notebook that is just opening, JupyterLab finds a cell's id, but not yet an <a id>.
    """
    marked: list[NotebookNode] = []
    taken = {cell.id for cell in cells}
    for cell in (
        piece for x in cells for piece in _cut_before_places(x, wanted, taken)
    ):
        names, place = [], len(marked)
        if cell.cell_type == "markdown":
            names = _headings(cell.source) + EQUATION.findall(cell.source)
        if anchor := anchor_of(cell.source):
            names.append(anchor)
            place -= anchor.startswith("figure-")  # the picture is above it
        marked[place:place] = [
            _only_here(nbformat.v4.new_markdown_cell(PLACE), name)
            for name in names
            if name in wanted
        ]
        marked.append(cell)
    return marked


def _with_answer_cells(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Put a cell for the reader's answer between each question and its solution.

    It is made once, when the two are split, and from then on it is the reader's.
    """
    split = []
    for cell in cells:
        split.append(cell)
        question, mark, solution = cell.source.partition("\n\n<details")
        if cell.cell_type == "markdown" and mark:
            answer = nbformat.v4.new_code_cell(ANSWER, execution_count=1)
            answer.id = f"{cell.id}-answer"
            answer.metadata["tags"] = ["answer"]
            rest = nbformat.v4.new_markdown_cell(
                mark.strip() + solution, id=f"{cell.id}-solution"
            )
            cell.source = question
            split += [answer, *_with_answer_cells([rest])]
    return split


def _fold(cells: list[NotebookNode]) -> None:
    """Fold what the site folds. A stored output would give a solution away, so it goes."""
    for before, cell in zip(cells, cells[1:], strict=False):
        if cell.cell_type == "markdown":
            cell.source = cell.source.replace(
                "<details>", '<details class="solution">'
            )
            continue
        tags = set(cell.metadata.get("tags", ()))
        cell.metadata.pop("collapsed", None)
        if tags & FOLDED:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if before.source.endswith("</details>"):
            cell.source = SOLUTION + cell.source.removeprefix(SOLUTION)
            cell.outputs = []
        if "remove-output" in tags:  # a widget is dead without its kernel
            cell.outputs = []


def _only_here(cell: NotebookNode, name: str) -> NotebookNode:
    cell.id, cell.metadata["tags"] = name, ["remove-cell"]
    return cell


def _is_generated(cell: NotebookNode, page: Path) -> bool:
    """Say whether this tool wrote a cell, and stop if somebody has added to it."""
    lines = cell.source.splitlines()
    if cell.id == "next":
        typed = [line for line in lines if not ENDING.fullmatch(line)]
    elif cell.id == "solutions":
        typed = [x for x in lines if x not in SOLUTIONS_CELL.splitlines()]
    elif PLACE in cell.source or (
        cell.cell_type == "markdown"
        and "remove-cell" in cell.metadata.get("tags", ())
    ):
        typed = [line for line in lines if line not in ("", PLACE)]
    else:
        return False
    if typed:
        _stop(page, f"the cell with the id {cell.id!r}", typed[0])
    return True


def _notebook(page: Path, wanted: set[str], ending: str) -> str:
    notebook = nbformat.read(page, as_version=4)
    cells = [cell for cell in notebook.cells if not _is_generated(cell, page)]
    for cell in cells:  # these timestamps would change with every run
        cell.metadata.pop("execution", None)
    cells.append(_only_here(nbformat.v4.new_markdown_cell(ending), "next"))
    cells = _with_answer_cells(cells)
    tags = [cell.metadata.get("tags") for cell in cells]
    if ["answer"] in tags:
        setup = nbformat.v4.new_code_cell(SOLUTIONS_CELL, execution_count=1)
        first_question = tags.index(["answer"]) - 1
        cells.insert(first_question, _only_here(setup, "solutions"))
    for cell in (cell for cell in cells if cell.cell_type == "markdown"):
        cell.source = _linking_to_cells(cell.source, page)
    _fold(cells)
    notebook.cells = _with_places(cells, wanted)
    notebook.metadata.pop("widgets", None)
    return nbformat.writes(notebook) + "\n"


def files() -> dict[Path, str]:
    """Return what each page should hold."""
    *to_read, (_, _, to_look_up) = _parts()
    order = [FRONT, *(page for _, _, pages in to_read for page in pages)]
    wanted = {_file(page.name): set() for page in PAGES}
    wanted[FRONT].add("contents")
    for page in order + to_look_up:
        for name, anchor in LINK.findall(_prose(page)):
            target = (page.parent / name).resolve() if name else page
            wanted.get(target, set()).add(anchor)

    endings = {FRONT: _contents()}
    for page, following in zip(
        order[1:], [*order[2:], to_look_up[0]], strict=True
    ):
        front = Path(os.path.relpath(FRONT, page.parent)).as_posix()
        endings[page] = (
            f"Next: {_link(following, page)}. Or see the [contents]({front}#contents)."
        )

    texts = {}
    for page, anchors in wanted.items():
        if page.suffix == ".ipynb":
            ending = endings.get(
                page, "Back to the [contents](index.ipynb#contents)."
            )
            texts[page] = _notebook(page, anchors, ending)
        else:
            text = re.sub(rf"\n^{NEXT}\n", "", _prose(page), flags=re.M)
            text = _with_heading_anchors(text, anchors)
            text += f"\n{endings[page]}\n" if page in endings else ""
            texts[page] = _linking_to_cells(text, page)
    return texts | {REFERENCES: _references()}


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, "utf-8", newline="\n")
