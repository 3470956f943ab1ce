"""Take the book's own cells and printed lines, and run them as a reader would."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def cells(name):
    return ["".join(cell["source"]) for cell in json.loads((ROOT / name).read_bytes())["cells"]]


def defined_in(name, function):
    """Return a function of a chapter, without running the rest of its cell."""
    (cell,) = (cell for cell in cells(name) if f"def {function}(" in cell)
    start = cell.index(f"def {function}(")
    exec(f"import numpy as np\n{cell[:start]}" + cell[start:].split("\n\n\n")[0], names := {})
    return names[function]


def run_octave(script, folder):
    if not shutil.which("octave"):
        pytest.skip("Octave is not installed")
    command = ["octave", "--no-gui", "--quiet", "--norc", "--eval", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr
