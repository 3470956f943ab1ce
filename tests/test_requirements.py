"""The pins install on every Python and system that the README names.

The installed distributions' own metadata decides, so no test needs the network. A pin for
another system alone is not installed here, and has its metadata read on that system.
"""

import re
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
SYSTEMS = {
    "Linux": {"sys_platform": "linux", "os_name": "posix", "platform_machine": "x86_64"},
    "Darwin": {"sys_platform": "darwin", "os_name": "posix", "platform_machine": "arm64"},
    "Windows": {"sys_platform": "win32", "os_name": "nt", "platform_machine": "AMD64"},
}
PATCHES = range(30)  # more than any Python has had


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def pythons_named_in(name):
    """Return ["3.11", "3.12"] for a file that says "Python 3.11 to 3.12"."""
    ((oldest, newest),) = set(re.findall(r"Python 3\.(\d+) to 3\.(\d+)", read(name)))
    return [f"3.{minor}" for minor in range(int(oldest), int(newest) + 1)]


def read_pins():
    lines = [line for line in read("requirements.txt").splitlines() if not line.startswith("#")]
    return {canonicalize_name(pin.name): pin for pin in map(Requirement, lines)}


def applies(requirement, environment=None):
    return requirement.marker is None or requirement.marker.evaluate(environment)


def pinned_version(pin):
    (specifier,) = pin.specifier
    assert specifier.operator == "==", f"{pin} is not exact"
    return specifier.version


PYTHONS = pythons_named_in("README.md")
PROJECT = tomllib.loads(read("pyproject.toml"))["project"]
PINS = read_pins()
INSTALLED = {name: distribution(name) for name, pin in PINS.items() if applies(pin)}


def needs(requirement, environment):
    """Return what an installed requirement needs, with the extras that it asks for."""
    name = canonicalize_name(requirement.name)
    if name not in INSTALLED:
        return []
    listed = [Requirement(line) for line in INSTALLED[name].requires or ()]
    environments = [environment | {"extra": extra} for extra in ("", *requirement.extras)]
    return [need for need in listed if any(applies(need, each) for each in environments)]


def test_the_installed_versions_are_the_pinned_ones():
    installed = {name: package.version for name, package in INSTALLED.items()}
    assert installed == {name: pinned_version(PINS[name]) for name in INSTALLED}


@pytest.mark.parametrize("python", PYTHONS)
def test_every_pin_admits_every_patch_release(python):
    refusing = {}
    for name, package in INSTALLED.items():
        admitted = SpecifierSet(package.metadata.get("Requires-Python", ""))
        if not all(f"{python}.{patch}" in admitted for patch in PATCHES):
            refusing[name] = str(admitted)
    assert not refusing


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("system", SYSTEMS)
def test_all_that_is_needed_is_pinned(system, python):
    versions = {"python_version": python, "python_full_version": f"{python}.0"}
    environment = SYSTEMS[system] | versions | {"platform_system": system}
    pins = {name: pin for name, pin in PINS.items() if applies(pin, environment)}
    of_the_package = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"]
    waiting = [*pins.values(), *map(Requirement, of_the_package)]
    seen, unmet = set(), []
    while waiting:
        requirement = waiting.pop()
        if requirement in seen:
            continue
        seen.add(requirement)
        pin = pins.get(canonicalize_name(requirement.name))
        if pin is None or pinned_version(pin) not in requirement.specifier:
            unmet.append(str(requirement))
        waiting += needs(requirement, environment)
    assert not unmet


@pytest.mark.parametrize("name", ["Makefile", "book/index.ipynb", "book/contributing.md"])
def test_other_files_name_the_readmes_pythons(name):
    assert pythons_named_in(name) == PYTHONS


def test_the_package_names_the_readmes_pythons():
    assert PROJECT["requires-python"] == f">={PYTHONS[0]}"
    assert re.findall(r"Python :: (3\.\d+)", "\n".join(PROJECT["classifiers"])) == PYTHONS


@pytest.mark.parametrize("python", [*PYTHONS, "3.15"])
def test_h5py_comes_with_the_package_wherever_it_has_a_wheel(python):
    (h5py,) = (need for need in map(Requirement, PROJECT["dependencies"]) if need.name == "h5py")
    assert applies(h5py, {"python_version": python}) == (python in PYTHONS)


def test_the_workflow_runs_the_oldest_and_the_newest_python():
    jobs = yaml.safe_load(read(".github/workflows/test.yml"))["jobs"]
    pythons = [job["strategy"]["matrix"]["python"] for job in jobs.values()]
    assert pythons == 2 * [[PYTHONS[0], PYTHONS[-1]]]
