"""pyproject.toml, requirements.txt and environment.yml describe one environment."""

import ast
import re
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

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
RUN_TIME = [Requirement(text) for text in PROJECT["dependencies"]]
DEVELOPMENT = [Requirement(text) for text in PROJECT["optional-dependencies"]["dev"]]
BUILD = [Requirement(text) for text in PYPROJECT["build-system"]["requires"]]
LINES = re.findall(r"(?m)^[^#\n].*", (ROOT / "requirements.txt").read_text(encoding="utf-8"))
PINS = dict(line.split("==") for line in LINES)
# The source may import these inside a function, and works without them.
OPTIONAL = {"control", "mosek", "slycot"}
# The environment in which the list was made; other platforms need a few packages more or fewer.
PLATFORM = {"sys_platform": "linux", "platform_system": "Linux", "platform_machine": "x86_64"}
PLATFORM |= {"os_name": "posix", "python_version": "3.11", "python_full_version": "3.11.0"}


def names(requirements):
    return {canonicalize_name(requirement.name) for requirement in requirements}


def closure(requirements):
    """Return the requirements with all that they need in turn, by the installed metadata."""
    found, pending = set(), set(requirements)
    while pending:
        found.add(requirement := pending.pop())
        name = canonicalize_name(requirement.name)
        assert name in PINS, f"{name} is needed, but requirements.txt does not pin it"
        if [each.version for each in metadata.distributions(name=name)][:1] != [PINS[name]]:
            pytest.skip(f"{name} is not installed in its pinned version")
        for needed in map(Requirement, metadata.requires(name) or ()):
            extras = ({**PLATFORM, "extra": extra} for extra in ("", *requirement.extras))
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


def test_the_pinned_list_holds_only_names_and_versions():
    assert all(re.fullmatch(r"[a-z0-9-]+==[0-9][a-z0-9.]*", line) for line in LINES)
    assert len(PINS) == len(LINES)


def test_the_pins_are_exactly_what_pyproject_needs():
    needed = closure([*RUN_TIME, *DEVELOPMENT, *BUILD])
    assert names(needed) == set(PINS)
    for requirement in needed:
        assert PINS[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def test_the_conda_environment_installs_the_pinned_list():
    python, *rest = yaml.safe_load((ROOT / "environment.yml").read_bytes())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert rest == ["pip", {"pip": ["-r requirements.txt", "-e ."]}]


def test_every_import_is_declared():
    assert imported("kreisslib", "experiments", top_level_only=True) <= names(RUN_TIME)
    assert imported("kreisslib", "experiments") <= names(RUN_TIME) | OPTIONAL
    assert imported("tests") <= names([*RUN_TIME, *DEVELOPMENT])


def test_slycot_and_mosek_are_pinned_but_not_needed_at_run_time():
    assert {"slycot", "mosek"} <= set(PINS) - names(closure(RUN_TIME))
    assert "slycot" not in imported("kreisslib")


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    assert (citation["version"], citation["license"]) == (kreisslib.__version__, PROJECT["license"])
