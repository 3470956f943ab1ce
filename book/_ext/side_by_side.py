"""Chapters run while they are read, so read them side by side, each on one core."""

import os
from typing import Any

# A slow first scan of the fonts writes to stderr, which fails a chapter. So it is done here.
import matplotlib.font_manager  # noqa: F401
from sphinx.application import Sphinx
from sphinx_proof.domain import ProofDomain


def _begin(app: Sphinx, env: Any, pages: list[str]) -> None:
    """Sphinx hands out runs of pages, so deal the notebooks evenly among the first runs."""
    app.parallel = min(os.cpu_count() or 1, 4)
    slow = [
        page for page in pages if str(env.doc2path(page)).endswith(".ipynb")
    ]
    pages[:] = (
        slow[::2] + slow[1::2] + [page for page in pages if page not in slow]
    )
    # A few extensions do not declare themselves, but none keeps state while pages are read.
    for extension in app.extensions.values():
        if extension.parallel_read_safe is None:
            extension.parallel_read_safe = True


def _end(app: Sphinx, env: Any) -> list[str]:
    app.parallel = 1  # writing is quick
    return []


def setup(app: Sphinx) -> dict[str, bool]:
    os.environ |= {"OMP_NUM_THREADS": "1", "LOKY_MAX_CPU_COUNT": "1"}
    # Theorems are kept outside their domain, and merged there, but it does not say so.
    ProofDomain.merge_domaindata = lambda *arguments: None
    app.connect("env-before-read-docs", _begin)
    app.connect("env-updated", _end)
    return {"parallel_read_safe": True}
