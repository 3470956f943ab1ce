"""Where a docstring cites a place in the book, make that a link on the API's pages."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

PLACE = re.compile(r"(book/[\w-]+)\.(?:ipynb|md)(?:#([\w-]+))?")


def _linked(app: Sphinx, page: str, text: str) -> list[nodes.Node]:
    parts: list[nodes.Node] = []
    done = 0
    for place in PLACE.finditer(text):
        label = nodes.Text(place[0])
        link = make_refnode(app.builder, page, place[1], place[2], label)
        parts += [nodes.Text(text[done : place.start()]), link]
        done = place.end()
    return [*parts, nodes.Text(text[done:])]


def _link_places(app: Sphinx, tree: Any, page: str) -> None:
    for entry in list(tree.findall(addnodes.desc_content)):
        for text in list(entry.findall(nodes.Text)):
            is_prose = isinstance(text.parent, nodes.paragraph)
            if is_prose and PLACE.search(text):
                text.parent.replace(text, _linked(app, page, str(text)))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", _link_places)
    return {"parallel_read_safe": True}
