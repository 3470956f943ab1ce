"""Put the numbered results and the glossary's terms into the index, and so into search.

Full-text search drops single digits, so it cannot tell Figure 3 from Figure 5. An index entry is
matched as a whole, comes first, and opens at its place.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from plain_notebooks import slug
from sphinx import addnodes
from sphinx.application import Sphinx

BOOK = Path(__file__).parents[1]
# A row of the map: the paper's name for a result, and the first link after it.
RESULTS = re.findall(
    r"^\| (\w+ \d) \|.*?\(([\w-]+)\.ipynb#cell-id=([\w-]+)\)",
    (BOOK / "paper-map.md").read_text("utf-8"),
    re.M,
)
# A row of the glossary: its term, and the page and the heading of its first link.
TERMS = re.findall(
    r"^\| ([^|]+) \|.*?\]\(([\w./-]+)\.(?:ipynb|md)(?:#(?:cell-id=)?([\w-]+))?\)",
    (BOOK / "glossary.md").read_text("utf-8"),
    re.M,
)
OTHER_NAMES = {"Table I": "Table 1", "Table II": "Table 2"}

Places = Iterator[tuple[str, str]]  # a name to search for, and its anchor


def _names(term: str) -> list[str]:
    """A term such as "Artificial noise (AN), jamming" has three names."""
    return [x.strip() for x in re.split(r"[,()]", term) if x.strip()]


def _results(page: str) -> Places:
    for name, chapter, anchor in RESULTS:
        if page == f"book/{chapter}" and not name.startswith("Figure"):
            yield name, anchor


def _figures(tree: nodes.document) -> Places:
    _, *sections = tree.findall(nodes.section)  # the first is the whole page
    for section in sections:
        name, anchor = section[0].astext(), section["ids"][0]
        yield name, anchor
        yield OTHER_NAMES.get(name, name.replace("Figure", "Fig.")), anchor


def _definitions(tree: nodes.document) -> Places:
    """Give each row of the glossary's terms an anchor."""
    for row in tree.next_node(nodes.tbody).children:
        names = _names(row[0].astext())
        row["ids"].append(f"word-{nodes.make_id(names[0])}")
        yield from ((name, row["ids"][0]) for name in names)


def _treatments(page: str, tree: nodes.document) -> Places:
    """Yield the glossary's terms that lead to this page."""
    sections = list(tree.findall(nodes.section))
    anchors = {
        slug(x[0].astext().replace("’", "'")): x["ids"][0] for x in sections
    }
    for term, target, heading in TERMS:
        if (BOOK / target).resolve() == (BOOK.parent / page).resolve():
            anchor = anchors[heading] if heading else sections[0]["ids"][0]
            yield from ((name, anchor) for name in _names(term))


def _add(tree: nodes.document, places: list[tuple[str, str]]) -> None:
    entries = [
        ("single", name, anchor, "main", None)
        for name, anchor in dict.fromkeys(places)
    ]
    if entries:
        tree.next_node(nodes.section).append(addnodes.index(entries=entries))


def _add_named(app: Sphinx, tree: nodes.document) -> None:
    page = app.env.docname
    places = [*_results(page), *_treatments(page, tree)]
    if page == "book/paper-figures":
        places += _figures(tree)
    if page == "book/glossary":
        places += _definitions(tree)
    _add(tree, places)


def _add_numbered(app: Sphinx, tree: nodes.document, page: str) -> None:
    """The numbers of our own propositions and figures are known only after all is read."""
    places = []
    for numbers in app.env.toc_fignumbers.get(page, {}).values():
        for anchor, parts in numbers.items():
            kind, number = anchor.split("-")[0], ".".join(map(str, parts))
            names = {
                "figure": ["Fig.", "Figure"],
                "proposition": ["Proposition", "Proof of Proposition"],
                "theorem": ["Theorem", "Proof of Theorem"],
            }.get(kind, [])
            places += [(f"{name} {number}", anchor) for name in names]
    _add(tree, places)


def setup(app: Sphinx) -> dict[str, bool]:
    # The index collects its entries at the priority 500.
    app.connect("doctree-read", _add_named, priority=400)
    app.connect("doctree-resolved", _add_numbered)
    return {"parallel_read_safe": True}
