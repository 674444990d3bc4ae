"""pyproject.toml, requirements.txt and environment.yml describe one environment."""

import ast
import functools
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import kreisslib
from tests.packaging.wheels import PINS, PLATFORMS, PYTHONS, environment, pins_for

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
RUN_TIME = [Requirement(text) for text in PROJECT["dependencies"]]
DEVELOPMENT = [Requirement(t) for extra in PROJECT["optional-dependencies"].values() for t in extra]
BUILD = [Requirement(text) for text in PYPROJECT["build-system"]["requires"]]
# The source may import these inside a function, and works without them.
OPTIONAL = {"control", "mosek", "slycot"}
TARGETS = [environment(name, python) for name in PLATFORMS for python in (PYTHONS[0], PYTHONS[-1])]


def names(requirements):
    return {canonicalize_name(requirement.name) for requirement in requirements}


@functools.cache
def installed(name):
    """Return the installed version and its requirements; None and none if it is absent."""
    for distribution in metadata.distributions(name=name):
        return distribution.version, [Requirement(text) for text in distribution.requires or ()]
    return None, []


def closure(requirements, target):
    """Return the requirements with all that they need on a target, by the installed metadata."""
    pins, found = pins_for(target), set()
    pending = {each for each in requirements if not each.marker or each.marker.evaluate(target)}
    while pending:
        found.add(requirement := pending.pop())
        name = canonicalize_name(requirement.name)
        assert name in pins, f"{name} is needed, but requirements.txt does not pin it"
        assert pins[name] in requirement.specifier, requirement
        version, needs = installed(name)
        if version != pins[name] and name not in names(pin for pin in PINS if pin.marker):
            pytest.skip(f"{name} is not installed in its pinned version")
        for needed in needs:
            extras = ({**target, "extra": extra} for extra in ("", *requirement.extras))
            if needed.marker is None or any(map(needed.marker.evaluate, extras)):
                pending |= {needed} - found
    return found


def imported(*folders, top_level_only=False):
    """Return the outside distributions that the files in these folders import."""
    modules = set()
    for file in (file for folder in folders for file in (ROOT / folder).rglob("*.py")):
        tree = ast.parse(file.read_bytes())
        for node in tree.body if top_level_only else ast.walk(tree):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    modules -= {*sys.stdlib_module_names, "kreisslib", "experiments", "tests"}
    renamed = {"yaml": "pyyaml", "flint": "python-flint", "mpl_toolkits": "matplotlib"}
    return {canonicalize_name(renamed.get(module, module)) for module in modules}


@pytest.mark.parametrize("target", TARGETS)
def test_each_package_has_one_exact_pin(target):
    active = [pin for pin in PINS if not pin.marker or pin.marker.evaluate(target)]
    assert len(active) == len(pins_for(target))
    assert all([each.operator for each in pin.specifier] == ["=="] for pin in active)


def test_the_pins_are_exactly_what_pyproject_needs_on_some_platform():
    needed = (names(closure([*RUN_TIME, *DEVELOPMENT, *BUILD], target)) for target in TARGETS)
    assert set().union(*needed) == names(PINS)


def test_the_conda_environment_installs_the_pinned_list():
    python, *rest = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert rest == ["pip", {"pip": ["-r requirements.txt", "-e ."]}]


def test_every_import_is_declared():
    assert imported("kreisslib", "experiments", top_level_only=True) <= names(RUN_TIME)
    assert imported("kreisslib", "experiments") <= names(RUN_TIME) | OPTIONAL
    assert imported("tests") <= names([*RUN_TIME, *DEVELOPMENT])


def test_slycot_and_mosek_are_pinned_but_not_needed_at_run_time():
    assert {"slycot", "mosek"} <= names(PINS) - names(closure(RUN_TIME, TARGETS[0]))
    assert "slycot" not in imported("kreisslib")


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert (citation["version"], citation["license"]) == (kreisslib.__version__, PROJECT["license"])
