"""Give the pages what plain JupyterLab needs, and the site gets from Sphinx.

That is a mark wherever a link lands, a list of references, the reading order, and solutions
that stay hidden. book/_ext/plain_notebooks.py takes all of it out again as the site is built.
"""

import os
import re
import runpy
from collections.abc import Iterator
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from pybtex.database import parse_file
from pybtex.style.formatting.plain import Style

ROOT = Path(__file__).resolve().parents[2]
FRONT, REFERENCES = ROOT / "book/index.ipynb", ROOT / "book/references.md"
LINK = re.compile(r"\]\(([\w./-]*)#(?:cell-id=)?([\w-]+)\)")
EQUATION = re.compile(r'<a id="(equation-[\w-]+)">')
PLACE = "<!-- A link lands here. -->"
ANCHOR = re.compile(r'<a id="(?!equation-)[\w-]+"></a>\n*')
NEXT = re.compile(r"\nNext: \[.*\n\Z")
BLOCK = re.compile(r"\*\*(\w+)(?: (\d+))? \((.+?)\)\.\*\*")
FOLDED = {"hide-input", "hide-cell", "remove-cell"}
# JupyterLab shows the first line of a folded cell.
SOLUTION = "# Solution\n"
# It also unfolds an output whenever its cell is run, so a style must hide that.
HIDE_SOLUTIONS = '''# This hides the output of each solution, until you open the solution above it.
from IPython.display import HTML

HTML("""<style>
.jp-Cell:has(details.solution:not([open])) + .jp-CodeCell
.jp-Cell-outputWrapper:not(:has([data-mime-type$="stderr"])) {display: none}
</style>""")'''

# A title must give the same anchor here as on the site.
slug = runpy.run_path(ROOT / "book/_ext/plain_notebooks.py")["slug"]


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
    for part in yaml.safe_load((ROOT / "_toc.yml").read_bytes())["parts"]:
        # The reference is made from the docstrings, which only the site can show.
        names = [entry["file"] for entry in part["chapters"]]
        pages = [_file(name) for name in names if name != "book/api"]
        yield part["caption"], "numbered" in part, pages


def _contents() -> str:
    lines, number = ["## Contents"], 0
    for caption, is_numbered, pages in _parts():
        lines.append(f"\n**{caption}**\n")
        for page in pages:
            number += is_numbered
            mark = f"{number}." if is_numbered else "-"
            lines.append(f"{mark} {_link(page, FRONT)}")
    lines.append(
        "\nFor the API reference, call `help`, as in `help(pgsvd.design)`."
    )
    return "\n".join(lines)


def _references() -> str:
    opening = _prose(REFERENCES).split("<a id=")[0]
    entries = Style().format_bibliography(
        parse_file(ROOT / "book/references.bib")
    )
    return opening + "\n".join(
        f'<a id="{entry.key}"></a>\n{entry.text.render_as("text")}\n'
        for entry in entries
    )


def _with_heading_anchors(text: str, wanted: set[str]) -> str:
    def anchored(heading: re.Match[str]) -> str:
        name = slug(heading[1])
        return f'<a id="{name}"></a>\n\n' * (name in wanted) + heading[0]

    return re.sub(r"^##+ (.+)", anchored, ANCHOR.sub("", text), flags=re.M)


def _cut_before_places(
    cell: NotebookNode, wanted: set[str]
) -> list[NotebookNode]:
    """Split a cell at each wanted heading, and at the paragraph that leads to a wanted equation."""
    if cell.cell_type != "markdown" or BLOCK.match(cell.source):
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
    return [cell] + [
        nbformat.v4.new_markdown_cell(text, id=f"{cell.id}-{number}")
        for number, text in enumerate(others, 2)
    ]


def _with_places(
    cells: list[NotebookNode], wanted: set[str]
) -> list[NotebookNode]:
    """Put a blank cell, whose id is the anchor, before each place that a link names.

    In a notebook that is just opening, JupyterLab finds a cell's id, but not yet an <a id>.
    """
    marked: list[NotebookNode] = []
    for cell in (
        piece for x in cells for piece in _cut_before_places(x, wanted)
    ):
        names, place = [], len(marked)
        if cell.cell_type == "markdown":
            names = _headings(cell.source) + EQUATION.findall(cell.source)
        if block := BLOCK.match(cell.source):
            names.append(f"{block[1].lower()}-{block[2] or slug(block[3])}")
            place -= block[1] == "Figure"  # the picture is above its caption
        marked[place:place] = [
            _only_here(nbformat.v4.new_markdown_cell(PLACE), name)
            for name in names
            if name in wanted
        ]
        marked.append(cell)
    return marked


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


def _notebook(page: Path, wanted: set[str], ending: str) -> str:
    notebook = nbformat.read(page, as_version=4)
    cells = [
        c
        for c in notebook.cells
        if c.id not in ("solutions", "next") and c.source != PLACE
    ]
    cells.append(_only_here(nbformat.v4.new_markdown_cell(ending), "next"))
    exercises = [i for i, cell in enumerate(cells) if "<details" in cell.source]
    if exercises:
        style = nbformat.v4.new_code_cell(HIDE_SOLUTIONS, execution_count=1)
        cells.insert(exercises[0], _only_here(style, "solutions"))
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
    wanted = {page: set() for page in order + to_look_up}
    wanted[FRONT].add("contents")
    for page in wanted:
        for name, anchor in LINK.findall(_prose(page)):
            wanted[(page.parent / name).resolve() if name else page].add(anchor)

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
            text = _with_heading_anchors(NEXT.sub("", _prose(page)), anchors)
            text += f"\n{endings[page]}\n" if page in endings else ""
            texts[page] = _linking_to_cells(text, page)
    return texts | {REFERENCES: _references()}


if __name__ == "__main__":
    for path, content in files().items():
        path.write_text(content, "utf-8", newline="\n")
