"""Put the paper's numbered results and the glossary's words into the index, and so into search.

Full-text search drops single digits, so it cannot tell Figure 3 from Figure 5. An index entry is
matched as a whole, and comes first.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

MAP = (Path(__file__).parents[1] / "paper-map.md").read_text("utf-8")
# A row of the map: the paper's name for a result, and the first link after it.
ROW = re.compile(
    r"^\| (\w+ \d) \|.*?\(([\w-]+)\.ipynb#cell-id=([\w-]+)\)", re.M
)
OTHER_NAMES = {"Table I": "Table 1", "Table II": "Table 2"}


def _results(page: str) -> Iterator[tuple[str, str]]:
    for name, chapter, anchor in ROW.findall(MAP):
        if page == f"book/{chapter}" and not name.startswith("Figure"):
            yield name, anchor


def _figures(tree: nodes.document) -> Iterator[tuple[str, str]]:
    _, *sections = tree.findall(nodes.section)  # the first is the whole page
    for section in sections:
        name, anchor = section[0].astext(), section["ids"][0]
        yield name, anchor
        yield OTHER_NAMES.get(name, name.replace("Figure", "Fig.")), anchor


def _words(tree: nodes.document) -> Iterator[tuple[str, str]]:
    """A row such as "Artificial noise (AN), jamming" has three words, and gets an anchor."""
    for row in tree.next_node(nodes.tbody).children:
        words = [x.strip() for x in re.split(r"[,()]", row[0].astext())]
        row["ids"].append(f"word-{nodes.make_id(words[0])}")
        words += [own.astext() for own in row[2].findall(nodes.emphasis)]
        for word in {word.lower(): word for word in words if word}.values():
            yield word, row["ids"][0]


def _add_entries(app: Sphinx, tree: nodes.document) -> None:
    page = app.env.docname
    places = list(_results(page))
    if page == "book/paper-figures":
        places += _figures(tree)
    if page == "book/glossary":
        places += _words(tree)
    entries = [
        ("single", name, anchor, "main", None) for name, anchor in places
    ]
    if entries:
        tree.next_node(nodes.section).append(addnodes.index(entries=entries))


def setup(app: Sphinx) -> dict[str, bool]:
    # The index collects its entries at the priority 500.
    app.connect("doctree-read", _add_entries, priority=400)
    return {"parallel_read_safe": True}
