"""Finish the pages: the paper's numbers, old anchors, and no script that nothing uses."""

import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

PUBLISHED = json.loads(
    (Path(__file__).parents[1] / "_tools/published-anchors.json").read_text(
        "utf-8"
    )
)

# Published anchors that have a new page or a new name: for each page, where each has gone.
MOVED = json.loads(
    (Path(__file__).parents[1] / "_tools/moved-anchors.json").read_text("utf-8")
)


def _keep_the_papers_numbers(app: Sphinx, env: Any) -> list[str]:
    """A block labelled theorem-2 is Theorem 2, in whatever chapter it stands.

    A figure of ours outside the numbered chapters is Fig. 0.1 or Fig. A.1, since a bare number
    would pass for one of the paper's.
    """
    appended = 0
    for page, kinds in env.toc_fignumbers.items():
        for label, number in kinds.get("figure", {}).items():
            if len(number) == 1 and page == env.config.root_doc:
                kinds["figure"][label] = (0, *number)
            elif len(number) == 1:
                appended += 1
                kinds["figure"][label] = ("A", appended)
        for numbers in kinds.values():
            for label in numbers:
                if own := re.fullmatch(
                    r"(?:theorem|algorithm|example)-(\d+)", label
                ):
                    numbers[label] = (int(own[1]),)
    return []


def _finish(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    # Live cells are off, and their settings would be declared twice, which is an error.
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes}".lower()
    ]
    targets = {}
    for old, place in MOVED.get(page, {}).items():
        to, _, new = place.partition("#")
        targets[old] = f"{context['pathto'](to).rstrip('#')}#{new or old}"
    if page == "book/api":  # it once held every entry
        objects = app.env.domains["py"].objects
        targets |= {
            name: f"{context['pathto'](objects[name].docname)}#{name}"
            for name in PUBLISHED[page]
            if name in objects
        }
    if targets:  # send old links on
        context["body"] += (
            f'<script id="moved" type="application/json">{json.dumps(targets)}</script>'
            "<script>{const to = JSON.parse(moved.text)[location.hash.slice(1)];"
            "if (to) location.replace(to);}</script>"
        )


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("env-get-updated", _keep_the_papers_numbers, priority=900)
    app.connect("html-page-context", _finish, priority=900)
    return {"parallel_read_safe": True}
