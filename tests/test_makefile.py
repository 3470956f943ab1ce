"""How `make` finds a Python, and what it tests. A dry run shows both, and installs nothing."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from .test_requirements import PYTHONS

ROOT = Path(__file__).parents[1]
MAKE = shutil.which("make")
pytestmark = pytest.mark.skipif(not MAKE or sys.platform == "win32", reason="needs make and sh")


def dry_run(folder, pythons):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name, works in pythons.items():
        command = f'exec "{sys.executable}" "$@"' if works else "exit 127"
        (folder / name).write_text(f"#!/bin/sh\n{command}\n")
        (folder / name).chmod(0o755)
    options = {"cwd": folder, "env": {"PATH": str(folder)}, "capture_output": True, "text": True}
    return subprocess.run([MAKE, "--dry-run", "book"], **options)


@pytest.mark.parametrize("name", ["python3.12", "python3.13", "python3.14", "python3"])
def test_any_working_python_is_used(tmp_path, name):
    assert f"{name} -m venv" in dry_run(tmp_path, {"python3.11": False, name: True}).stdout


def test_without_one_it_says_what_to_install(tmp_path):
    result = dry_run(tmp_path, {"python3": False})
    assert result.returncode
    assert "Install one" in result.stderr


@pytest.mark.parametrize("minor", range(9, 18))
def test_it_accepts_just_the_readmes_pythons(minor):
    (check,) = re.findall(r"USABLE := (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    pretend = f"import ensurepip, sys; sys.version_info = (3, {minor}, 1)"
    refused = subprocess.run([sys.executable, "-c", f"{pretend}; {check}"]).returncode
    assert (not refused) == (f"3.{minor}" in PYTHONS)


def test_make_test_runs_every_notebook_but_the_stored_ones_under_nbval():
    commands = subprocess.check_output([MAKE, "--dry-run", "test"], cwd=ROOT, text=True)
    (words,) = [line.split() for line in commands.splitlines() if "/pytest " in line]
    notebooks = {f"notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")}
    assert {"--nbval-lax", "book", "pgsvd", "tests"} <= set(words)
    assert notebooks - set(words) == {"notebooks/benchmarks.ipynb", "notebooks/training.ipynb"}
