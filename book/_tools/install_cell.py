"""Start every notebook with a cell that installs the package where it is missing, as in Colab."""

from pathlib import Path

import nbformat
import yaml

ROOT = Path(__file__).parents[2]
OPENING = "# Where the package is missing, as in Colab, this cell installs it."
SETTINGS = "# Your settings."  # these import nothing, and stay the first cell


def source(url: str) -> str:
    """Return the cell. Until the project has an address, it asks for one."""
    address = f'"{url}"' if url else 'input("Address of the Git repository: ")'
    return (
        f"{OPENING}\n"
        "from importlib.util import find_spec\n\n"
        'if not find_spec("pgsvd"):\n'
        f"    address = {address}\n"
        '    %pip install --quiet "pgsvd[dask] @ git+{address}"'
    )


def configured() -> str:
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    return source(config["repository"]["url"])


def main() -> None:
    for path in [*ROOT.glob("book/*.ipynb"), *ROOT.glob("notebooks/*.ipynb")]:
        notebook = nbformat.read(path, as_version=4)
        cell = nbformat.v4.new_code_cell(configured(), id="install")
        cell.metadata["tags"], cell.execution_count = ["remove-cell"], 1
        rest = [c for c in notebook.cells if not c.source.startswith(OPENING)]
        place = 2 if rest[1].source.startswith(SETTINGS) else 1
        notebook.cells = [*rest[:place], cell, *rest[place:]]
        nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
