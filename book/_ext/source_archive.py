"""Put an archive of the source beside the pages, for a reader who has only the site."""

import tarfile
from fnmatch import fnmatch
from pathlib import Path

import pgsvd
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[2]
NAME = f"pgsvd-{pgsvd.__version__}"
CONTENTS = (
    *("pgsvd", "book", "notebooks", "tests", ".ci", ".github", ".binder"),
    *("README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff", "Makefile"),
    *("pyproject.toml", "requirements.txt", "_config.yml", "_toc.yml"),
    ".gitignore",
)
# The pages that offer the archive hold this comment.
PLACE = "<!-- source archive -->"
LINK = (
    f'<p>Download the source: <a href="../{NAME}.tar.gz">{NAME}.tar.gz</a>.</p>'
)


def write(folder: Path) -> None:
    ignored = (ROOT / ".gitignore").read_text("utf-8").replace("/", "").split()

    def published(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
        if any(fnmatch(Path(entry.name).name, x) for x in ignored):
            return None
        entry.uid = entry.gid = 0
        entry.uname = entry.gname = ""
        return entry

    with tarfile.open(folder / f"{NAME}.tar.gz", "w:gz") as archive:
        for name in CONTENTS:
            archive.add(ROOT / name, f"{NAME}/{name}", filter=published)


def _offer(app: Sphinx, page: str, _: str, context: dict, tree: object) -> None:
    if "body" in context:
        context["body"] = context["body"].replace(PLACE, LINK)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _offer)
    app.connect("build-finished", lambda app, _: write(Path(app.outdir)))
    return {"parallel_read_safe": True}
