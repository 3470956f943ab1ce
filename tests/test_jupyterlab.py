"""What a reader in plain JupyterLab relies on, as far as it needs no browser."""

import ast
import json
import re
import runpy
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from .test_book import NOTEBOOKS, ROOT, code_cells, main_parts, read

PAGES = [*NOTEBOOKS, *sorted(ROOT.glob("book/*.md"))]
TO_TRY = [chapter for part in main_parts()[:2] for chapter in part]


def cells(path):
    return json.loads(read(path))["cells"]


def prose(path):
    if path.suffix == ".md":
        return read(path)
    return "\n".join("".join(c["source"]) for c in cells(path) if c["cell_type"] == "markdown")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_each_link_reaches_a_file_and_a_written_anchor(page):
    """JupyterLab knows nothing of the anchors that Sphinx makes from titles."""
    text = re.sub(r"```.*?```|`[^`\n]*`", "", prose(page), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor and target.suffix == ".ipynb":
            assert anchor in [f"cell-id={cell['id']}" for cell in cells(target)], (name, anchor)
        elif anchor:
            assert prose(target).count(f'<a id="{anchor}"></a>') == 1, (name, anchor)


def test_the_anchors_the_references_and_the_order_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "book/_tools/for_jupyterlab.py")["files"]().items():
        assert read(path) == text, f"Run book/_tools/for_jupyterlab.py, for {path.name}"


def test_each_chapter_leads_to_the_next_and_the_front_page_to_all():
    chapters = [chapter.removeprefix("book/") for part in main_parts() for chapter in part]
    for chapter, following in zip(chapters, chapters[1:], strict=False):
        assert f"({following})" in "".join(cells(f"book/{chapter}")[-1]["source"])
    listed = re.findall(r"\]\((.+)\)", "".join(cells("book/index.ipynb")[-1]["source"]))
    assert listed[: len(chapters)] == chapters


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_assert_has_a_message(path):
    sources = [source for source in code_cells(path) if "%pip" not in source]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    assert not [ast.unparse(x) for x in nodes if isinstance(x, ast.Assert) and not x.msg]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_solution_shows_its_code_or_an_output(path):
    for before, cell in zip(cells(path), cells(path)[1:], strict=False):
        if "</details>" in "".join(before["source"]) and cell["cell_type"] == "code":
            assert cell["metadata"]["jupyter"]["source_hidden"]
            assert cell["source"][0] == "# Solution\n" and not cell["outputs"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_question_has_an_open_cell_for_the_answer(path):
    for before, cell in zip(cells(path), cells(path)[1:], strict=False):
        if "<details" in "".join(cell["source"]) and cell["cell_type"] == "markdown":
            assert before["metadata"] == {"tags": ["answer"]}


def test_solutions_and_answers_keep_their_own_variables():
    setup = read("book/_tools/solutions_cell.py")
    sources = ["x = 1", setup, setup, "x = y = 2", "# Solution\nprint(x); x = y = z = 3; 1 / 0"]
    sources += ["print(x, y, 'z' in dir())", "# Solution\nprint(x, z)"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, allow_errors=True).execute()
    printed = "".join(out.get("text", "") for cell in notebook.cells for out in cell.outputs)
    assert printed == "1\n2 2 False\n3 3\n"


def test_each_row_of_the_glossary_leads_somewhere():
    rows = [line for line in read("book/glossary.md").splitlines() if line.startswith("| ")]
    assert [row for row in rows if "](" not in row] == [
        "| Term | Meaning |",
        "| Acronym | Stands for |",
    ]


@pytest.mark.parametrize("chapter", TO_TRY)
def test_the_printed_numbers_switch_on_the_checks_of_the_texts_example(chapter):
    """If they drifted apart, those checks would be skipped in silence."""
    sources = code_cells(chapter)
    (place,) = (i for i, source in enumerate(sources) if source.startswith("# Numbers to try."))
    numbers, switch = sources[place : place + 2]
    exec(f"{numbers}\n{switch}", names := {})
    assert names["as_printed"] is True

    choices = runpy.run_path(ROOT / "book/_tools/try_numbers.py")["CHOICES"]
    others = choices[chapter.removeprefix("book/").removesuffix(".ipynb")]
    assert len(others) >= 3
    for choice in others:
        line = choice if isinstance(choice, str) else choice[0]
        exec(f"{numbers}\n{line}\n{switch}", changed := {})
        assert changed.keys() == names.keys() and changed["as_printed"] is False, line


@pytest.mark.parametrize("chapter", TO_TRY)
def test_a_check_of_the_texts_example_says_so(chapter):
    for source in (source for source in code_cells(chapter) if "%pip" not in source):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.If) and ast.unparse(node.test) == "as_printed":
                checks = [x for x in ast.walk(node) if isinstance(x, ast.Assert)]
                assert all("text's example" in ast.unparse(x.msg) for x in checks)


@pytest.fixture
def copied_book(tmp_path):
    """Return a copy of the book, and a function that runs the tool on it."""
    for folder in ("book", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("results"))
    shutil.copy(ROOT / "_toc.yml", tmp_path)
    tool = tmp_path / "book/_tools/for_jupyterlab.py"
    return tmp_path / "book", lambda: runpy.run_path(tool, run_name="__main__")


def edit_cell(path, cell_id, change):
    notebook = nbformat.read(path, as_version=4)
    (cell,) = (cell for cell in notebook.cells if cell.id == cell_id)
    cell.source = change(cell.source)
    nbformat.write(notebook, path)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("page", "cell_id", "typed"),
    [
        ("bounds", "next", " My note."),
        ("index", "next", "\n- My note"),
        ("bounds", "theorem-3", "\nMy note."),
        ("bounds", "solutions", "\nprint('My note')"),
    ],
)
def test_the_tool_stops_at_text_in_a_cell_of_its_own(copied_book, page, cell_id, typed):
    book, run_tool = copied_book
    edit_cell(path := book / f"{page}.ipynb", cell_id, lambda source: source + typed)
    before = path.read_bytes()
    with pytest.raises(SystemExit, match=f"{page}.ipynb: the cell with the id '{cell_id}'"):
        run_tool()
    assert path.read_bytes() == before


def test_the_tool_stops_at_text_among_the_references(copied_book):
    book, run_tool = copied_book
    (book / "references.md").write_text(read("book/references.md") + "\nMy note.\n", "utf-8")
    with pytest.raises(SystemExit, match="references.md.*My note"):
        run_tool()


def test_the_tool_keeps_typed_anchors_follows_any_link_and_doubles_no_id(copied_book):
    book, run_tool = copied_book
    typed = '\n<a id="mine"></a>\n\n## My heading\n\n<a id="too"></a>\nNext: [read on] a while.\n'
    links = "[a](api/designs.md#mine) [b](../README.md#limits) [c](bounds.ipynb#added)\n"
    page = book / "proof-bounds.md"
    page.write_text(read("book/proof-bounds.md") + typed + links, "utf-8")
    ids = [cell["id"] for cell in cells("book/bounds.ipynb")]
    split = next(name for name in ids if f"{name}-2" in ids)
    edit_cell(book / "bounds.ipynb", split, lambda source: f"{source}\n\n## Added\n\nText.")
    answer = next(name for name in ids if name.endswith("-answer"))
    edit_cell(book / "bounds.ipynb", answer, lambda _: "my_answer = 42")
    run_tool()
    assert "my_answer = 42" in (book / "bounds.ipynb").read_text("utf-8")
    once = page.read_text("utf-8")
    assert typed in once and once.count("Or see the [contents]") == 1
    ids = [cell["id"] for cell in json.loads((book / "bounds.ipynb").read_bytes())["cells"]]
    assert {"added", f"{split}-3"} <= set(ids) and len(set(ids)) == len(ids)
    run_tool()
    assert page.read_text("utf-8") == once


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_notebook_stores_the_time_of_its_run(path):
    assert not any("execution" in cell["metadata"] for cell in cells(path))
