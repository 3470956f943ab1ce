"""What importing costs, and where compiled code is kept."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pgsvd


def python(script, **options):
    return subprocess.check_output([sys.executable, "-c", script], text=True, **options).strip()


def test_import_loads_the_core_alone():
    slow = {"numba", "matplotlib", "joblib", "tqdm", "scipy.stats", "scipy.signal", "scipy.io"}
    add_ons = {f"pgsvd.{name}" for name in ("coding", "io", "sweeps", "plotting")}
    assert python(f"import sys, pgsvd; print({slow | add_ons} & set(sys.modules))") == "set()"


def test_completion_sees_every_name_before_it_is_loaded():
    script = "import pgsvd; print({*pgsvd.__all__, 'plotting'} - set(dir(pgsvd)))"
    assert python(script) == "set()"
    assert all(hasattr(pgsvd, name) for name in pgsvd.__all__)


def test_type_checkers_see_every_name():
    tree = ast.parse(Path(pgsvd.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert {*pgsvd.__all__, "plotting"} <= {name.name for node in imports for name in node.names}


def test_old_paths_are_the_new_modules_however_they_are_reached():
    script = """
import importlib, operator, pgsvd
for number, (old, new) in enumerate(pgsvd._moved.MOVED.items()):
    ways = [lambda: operator.attrgetter(old)(pgsvd)]
    ways.append(lambda: importlib.import_module("pgsvd." + old))
    first, second = ways[number % 2](), ways[1 - number % 2]()
    assert first is second and first.__name__ == first.__spec__.name == "pgsvd." + new, old
print("same")"""
    assert python(script) == "same"


def test_plotting_loads_on_first_use():
    assert (
        python("import pgsvd; print(pgsvd.plotting.SNR_LABEL, hasattr(pgsvd, 'plot'))")
        == "SNR (dB) False"
    )


def test_compiled_code_is_reused():
    pgsvd.mutual_information(1, "qpsk")
    script = (
        "import pgsvd; pgsvd.mutual_information(1, 'qpsk');"
        "stats = pgsvd.kernel.grid_sums.grid_sums.stats;"
        "print(len(stats.cache_hits), len(stats.cache_misses))"
    )
    assert python(script) == "1 0"


def test_it_works_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops even an administrator."""
    copy = tmp_path / "pgsvd"
    shutil.copytree(Path(pgsvd.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(copy.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(copy / "__pycache__")
    )
    script = "import pgsvd; print(pgsvd.__file__, round(pgsvd.mutual_information(9, 'qpsk'), 6))"
    assert python(script, cwd=tmp_path, env=os.environ | blocked) == f"{copy / '__init__.py'} 2.0"
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_full_disk_costs_only_the_compilers_cache(tmp_path):
    script = """
import errno, numba.core.caching, pgsvd
def full(*arguments): raise OSError(errno.ENOSPC, "No space left on device")
numba.core.caching.IndexDataCacheFile.save = full
from pgsvd.kernel.compiler import exp_in_place
exp_in_place(values := __import__("numpy").zeros(1))
print(values[0])"""
    assert python(script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) == "1.0"


def test_the_package_runs_with_numba_switched_off():
    """That is how one debugs or profiles it."""
    script = """
import pgsvd
print(pgsvd.mutual_information(30, "bpsk", samples=16))
print(pgsvd.information_bounds([[30, 3]], "bpsk", particles=4, trials=8).upper > 1)"""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert printed.split() == ["1.0", "True"]
