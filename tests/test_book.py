"""The book's own machinery, as far as it needs no browser."""

import ast
import json
import os
import re
import runpy
import subprocess
import sys
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace

import pytest
from IPython.core.inputtransformer2 import TransformerManager

import pgsvd

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted([*ROOT.glob("book/*.ipynb"), *ROOT.glob("notebooks/*.ipynb")])


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def code_cells(path):
    cells = json.loads(read(path))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_read_well_outside_the_book(path):
    cells = json.loads(read(path))["cells"]
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    assert not re.search(r"```\{|:::|\{[\w:]+\}`", prose), "MyST does not render in JupyterLab"
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert all(cell["execution_count"] for cell in code), "run `make refresh`"
    assert not any(out["output_type"] == "error" for cell in code for out in cell["outputs"])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_install_the_package_before_they_import_it(path):
    tool = runpy.run_path(ROOT / "book/_tools/install_cell.py")
    first = next(source for source in code_cells(path) if "import " in source)
    assert first == tool["configured"](), "run `make refresh`"


def test_the_install_cell_calls_pip_only_where_the_package_is_missing(monkeypatch):
    cell = runpy.run_path(ROOT / "book/_tools/install_cell.py")["source"]("https://example.org/p")
    calls = []
    shell = SimpleNamespace(run_line_magic=lambda name, line: calls.append((name, line)))
    for found in (True, None):
        monkeypatch.setattr("importlib.util.find_spec", lambda name, found=found: found)
        exec(TransformerManager().transform_cell(cell), names := {"get_ipython": lambda: shell})
    assert [(name, line.format(**names)) for name, line in calls] == [
        ("pip", 'install --quiet "pgsvd[dask] @ git+https://example.org/p"')
    ]


def visible_cells(path):
    cells = json.loads(read(path))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    folds = {"hide-input", "hide-cell", "remove-cell"}
    return ["".join(c["source"]) for c in code if not folds & set(c["metadata"].get("tags", ()))]


def compared_outputs(name):
    """Return the stored text that nbval compares in a notebook."""
    cells = json.loads(read(name))["cells"]
    tagged = [cell for cell in cells if "nbval-check-output" in cell["metadata"].get("tags", ())]
    outputs = [output for cell in tagged for output in cell["outputs"]]
    return "".join("".join(out.get("text") or out["data"]["text/plain"]) for out in outputs)


@pytest.mark.parametrize(
    ("chapter", "text"),
    [
        ("pg-gsvd", "1.2e+77"),  # the paper's Tables I and II: 4^128 terms
        ("real-mixing", "1,048,576"),  # 1024² symbol vectors
        ("gsvd", "GSVD(k=64, r=16, s=32)"),
        ("index", "meet me at noon"),
    ],
)
def test_nbval_compares_the_tables_and_counts(chapter, text):
    assert text in compared_outputs(f"book/{chapter}.ipynb")


def test_the_front_page_opens_with_the_readmes_example():
    example = re.search(r"```python\n(.*?)\n```", read("README.md"), re.DOTALL)[1]
    assert visible_cells(ROOT / "book/index.ipynb")[0] == example


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r":: pgsvd\.([\w.]+)", "".join(map(read, ROOT.glob("book/api/*.md")))))
    public = {*pgsvd.__all__, *(f"channels.{name}" for name in pgsvd.channels.__all__)}
    assert public - listed == {"__version__", "channels"}


def test_the_citing_page_has_the_papers_entry():
    assert read("book/references.bib").split("\n\n")[0] in read("book/cite.md")


def test_citations_carry_the_packages_version():
    assert f"version: {pgsvd.__version__}\n" in read("CITATION.cff")
    assert f"{{Version {pgsvd.__version__}}}" in read("book/cite.md")


@pytest.mark.parametrize("url", ["", "https://example.org/owner/pgsvd"])
def test_launch_buttons_follow_the_repository_setting(url):
    config = SimpleNamespace(html_theme_options={"repository_url": url})
    runpy.run_path(ROOT / "book/_ext/edition.py")["configure"](None, config)
    buttons = config.html_theme_options.get("launch_buttons", {})
    assert ("binderhub_url" in buttons, "colab_url" in buttons) == (bool(url), bool(url))


def calls_in_examples():
    sources = re.findall(r"```python\n(.*?)```", read("README.md"), re.DOTALL)
    sources += [cell for path in NOTEBOOKS for cell in code_cells(path) if "%pip" not in cell]
    for call in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(call, ast.Call):
            yield ast.unparse(call.func).rpartition(".")[2], call


def test_every_example_seeds_its_channels_and_names_the_capacitys_power():
    draws = {"rayleigh", "rayleigh_link", "kronecker", "scm", "scm_drop"}
    for name, call in calls_in_examples():
        keywords = {keyword.arg for keyword in call.keywords}
        assert name not in draws or "seed" in keywords, ast.unparse(call)
        assert name != "secrecy_capacity" or len(call.args) == 1, ast.unparse(call)


def test_every_promise_of_secrecy_from_anywhere_carries_its_condition():
    pages = [ROOT / "README.md", *ROOT.glob("book/*.md"), *NOTEBOOKS, *ROOT.glob("pgsvd/**/*.py")]
    promises = [
        line for page in pages for line in read(page).splitlines() if "wherever she stands" in line
    ]
    assert promises and all("seed" in line for line in promises)


def test_the_fonts_are_scanned_before_any_chapter_runs(tmp_path):
    """A slow scan inside a chapter would write to stderr, which fails the build."""
    command = [sys.executable, ROOT / "book/_ext/side_by_side.py"]
    subprocess.run(command, env=os.environ | {"MPLCONFIGDIR": str(tmp_path)}, check=True)
    assert list(tmp_path.glob("fontlist*"))


def test_the_copies_of_figures_and_tables_are_the_chapters():
    files = runpy.run_path(ROOT / "book/_tools/stored_figures.py")["files"]()
    assert len(files) == 2 + 2 * 7 + 2, "the README's figure and the page, 7 figures, 2 tables"
    for path, content in files.items():
        stored = path.read_bytes() if path.suffix == ".png" else read(path).encode()
        assert stored == content, f"{path.name} is out of date: run `make refresh`"


def main_parts():
    pages = runpy.run_path(ROOT / "book/_tools/contents.py")["pages"]()[1:]
    parts = groupby(pages, key=lambda page: page.part)
    return [[f"{page.name}.ipynb" for page in part] for _, part in parts][:4]


@pytest.mark.parametrize("part", main_parts())
def test_each_main_chapter_ends_in_a_recap_and_each_part_in_a_project(part):
    *chapters, project = part
    assert all("## What to take away" in read(chapter) for chapter in chapters)
    assert "# Project: " in read(project)


def test_no_public_property_shows_the_docstring_of_its_getter():
    classes = [own for name in pgsvd.__all__ if isinstance(own := getattr(pgsvd, name), type)]
    members = [member for own in classes for member in vars(own).values()]
    assert not [x for x in members if isinstance(x, property) and "attrgetter" in (x.__doc__ or "")]
