"""Turn the plain Markdown of the notebooks into MyST as the book is built.

Directives do not render in JupyterLab or Colab, so the notebooks hold none. These forms read
well there, and become numbered blocks, captions and cross-references in the book:

    **Theorem 1 (Title).** ...      a whole cell; also Proposition, Algorithm and Example
    **Proof.** ... ∎                a whole cell
    **Figure (Title).** ...         a whole cell, after the code cell that draws the figure
    <a id="equation-name"></a>      on the line before $$, it gives the equation a number
    [text](page.ipynb#theorem-1)    a link to a block, a figure or an equation
    <details>...</details>          a solution, which takes in the code cell after it
    [Authors](references.md#key)    a citation
    <!-- run times -->              the table of the seconds that each notebook took

What book/_tools/for_jupyterlab.py has added is taken out first.
"""

import json
import os
import re
from typing import Any

from sphinx.application import Sphinx

BLOCK = re.compile(
    r"\*\*(Theorem|Proposition|Algorithm|Example)(?: (\d+))? \((.+?)\)\.\*\*\s*"
)
FIGURE = re.compile(r"\*\*Figure \((.+?)\)\.\*\*\s*")
EQUATION = re.compile(
    r'<a id="equation-([\w-]+)"></a>\n(\$\$\n.*?\n\$\$)', re.S
)
FOR_JUPYTERLAB = re.compile(
    r'<a id="(?!equation-)[\w-]+"></a>\n*|\A# Solution\n|(?<=#)cell-id=|\nNext: \[.*\n\Z'
)
RUN_TIMES = """````{div} run-times
```{nb-exec-table}
```
````"""
PROMPTS = {"hide-input": "the code", "hide-cell": "the checks"}
PROOF = "**Proof.**"
LINK = r"\[([^\[\]]+)\]\((?:[\w./-]+\.ipynb)?#({})\)"


def slug(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower().replace("'", "")).strip("-")


def anchor_of(text: str) -> str | None:
    """Return the anchor of a cell that opens with a theorem's or a figure's title."""
    if block := BLOCK.match(text):
        return f"{block[1].lower()}-{block[2] or slug(block[3])}"
    figure = FIGURE.match(text)
    return figure and f"figure-{slug(figure[1])}"


def _links(text: str) -> str:
    """A link keeps its words, and shows its target's number unless the words give it."""
    blocks = LINK.format(r"(?:theorem|algorithm|example)-[\w-]+")
    text = re.sub(blocks, r"{prf:ref}`\1 <\2>`", text)
    text = re.sub(
        LINK.format(r"proposition-[\w-]+"), r"\1 ({prf:ref}`\2`)", text
    )
    text = re.sub(LINK.format(r"figure-[\w-]+"), r"\1 ({numref}`\2`)", text)
    text = re.sub(LINK.format(r"equation-([\w-]+)"), r"\1 {eq}`\3`", text)
    text = EQUATION.sub(r"\2 (\1)", text)
    return re.sub(
        r"\[([^\[\]]+)\]\([\w./]*references\.md#(\w+)\)",
        r"\1 {cite:p}`\2`",
        text,
    )


def _directive(text: str) -> str:
    if block := BLOCK.match(text):
        kind, title = block[1].lower(), block[3]
        options = f":label: {anchor_of(text)}"
        return f"::::{{prf:{kind}}} {title}\n{options}\n\n{text[block.end() :]}\n::::"
    if text.startswith(PROOF):
        return f"::::{{prf:proof}}\n{text.removeprefix(PROOF).strip()}\n::::"
    return text


def _convert(cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    converted: list[dict[str, Any]] = []
    for cell in cells:
        is_answer = "answer" in cell["metadata"].get("tags", ())
        if is_answer or cell["id"] == "solutions":
            continue
        cell["source"] = FOR_JUPYTERLAB.sub("", "".join(cell["source"])).strip()
        if cell["cell_type"] == "markdown":
            text = _links(cell["source"])
            if figure := FIGURE.match(text):
                title, caption = (
                    figure[1],
                    " ".join(text[figure.end() :].split()),
                )
                settings = converted[-1]["metadata"].setdefault("mystnb", {})
                settings |= {
                    "image": {"alt": title},
                    "figure": {
                        "name": anchor_of(text),
                        "caption": f"**{title}.** {caption}",
                    },
                }
                continue
            cell["source"] = _directive(text)
        elif converted[-1]["source"][-10:] == "</details>":
            converted[-1]["source"] = converted[-1]["source"][:-10]
            closing = {"cell_type": "markdown", "source": "</details>\n"}
            converted += [
                cell | {"metadata": {}},
                closing | {"metadata": {}, "id": f"{cell['id']}-end"},
            ]
            continue
        else:
            for tag in PROMPTS.keys() & cell["metadata"].get("tags", []):
                cell["metadata"]["mystnb"] = {
                    "code_prompt_show": f"Show {PROMPTS[tag]}",
                    "code_prompt_hide": f"Hide {PROMPTS[tag]}",
                }
        converted.append(cell)
    return converted


def _rewrite(app: Sphinx, name: str, source: list[str]) -> None:
    if str(app.env.doc2path(name)).endswith(".ipynb"):
        notebook = json.loads(source[0])
        source[0] = json.dumps(
            notebook | {"cells": _convert(notebook["cells"])}
        )
    elif name == "book/references":
        source[0] = source[0].split("<a id=")[0] + "```{bibliography}\n```"
    else:
        text = _links(FOR_JUPYTERLAB.sub("", source[0]))
        source[0] = text.replace("<!-- run times -->", RUN_TIMES)


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ["TQDM_DISABLE"] = (
        "1"  # the kernels inherit it: a page has no use for a progress bar
    )
    app.connect("source-read", _rewrite)
    return {"parallel_read_safe": True}
