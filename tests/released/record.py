"""Describe the interface of the checkout in the current directory.

At a release, run ``python tests/released/record.py tests/released/VERSION`` from the project's
root. It writes ``interface.json`` and the controller files; never edit them afterwards. A
``config.yaml`` that sets every key, and the ``plant.json`` that it names, go there first.
"""

import dataclasses
import importlib
import inspect
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

PACKAGES = ["kreisslib", *(f"kreisslib.{name}" for name in ("design", "gallery", "io", "plots"))]
#: What the manual names outside those packages.
NAMES = [
    "kreisslib.design.youla:youla_design",
    "experiments.common.csvfile:write_rows",
    "experiments.dag.calls:call",
    "experiments.dag.calls:RUN",
    "experiments.update_reference:main",
    *(f"experiments.paper.systems:{name}" for name in "ABC"),
]
CONTROLLERS = {
    "dynamic": ([[-1 / 3, 2], [0, -7]], [[0.1], [1e-17]], [[3, -np.pi]], [[0.25]]),
    "static": ([], [], [], [[1.5, -2]]),
    "complex": ([[-1 + 2j]], [[1j]], [[0.3]], [[0]]),
}


def public_names():
    packages = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    return [f"{package}:{name}" for package in packages for name in packages[package]] + NAMES


def look_up(name):
    module, _, path = name.partition(":")
    found = importlib.import_module(module)
    for attribute in path.split("."):
        found = getattr(found, attribute)
    return found


def members(thing):
    """Return a class's public attributes and fields, or the names in a registry."""
    if isinstance(thing, dict | tuple | list):
        return sorted(thing)
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return []
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return sorted(name for name in {*dir(thing), *(f.name for f in fields)} if name[0] != "_")


def signature(function):
    """Return the positional names, the required ones, and each name's default as text."""
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    literal = bool | int | float | str | None
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "defaults": {p.name: repr(p.default) for p in named if isinstance(p.default, literal)},
        "names": [p.name for p in named],
    }


def callables(names):
    """Yield the name of each function, class and public method."""
    for name in names:
        thing = look_up(name)
        if inspect.isfunction(thing):
            yield name
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            yield name
            methods = (m for m in members(thing) if inspect.isroutine(getattr(thing, m, None)))
            yield from (f"{name}.{method}" for method in methods)


def flags():
    main = look_up("kreisslib.cli:main")
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    return {
        name: [flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if "-" in flag]
        for name, command in commands.items()
    }


def key_paths(value, prefix=""):
    """Yield the dotted path of each key in nested JSON."""
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from key_paths(item, f"{prefix}{key}.")


def json_keys(release):
    plant, keys = str(release / "plant.json"), {}
    with tempfile.TemporaryDirectory() as folder:
        design = ["--order", "0", "--starts", "1", "--out", f"{folder}/k.json"]
        for command, options in {"analyze": [], "design": design}.items():
            arguments = [command, plant, "--json", *options]
            run = CliRunner().invoke(look_up("kreisslib.cli:main"), arguments)
            assert run.exit_code == 0, run.output
            keys[command] = sorted(set(key_paths(json.loads(run.stdout))))
    return keys


def workflow(root, release):
    """Return the rules and the output paths that Snakemake lists under the release's settings."""

    def listed(*options):
        command = [sys.executable, "-m", "snakemake", *options, "--cores", "1"]
        command += ["--snakefile", root / "Snakefile", "--configfile", release / "config.yaml"]
        with tempfile.TemporaryDirectory() as folder:
            lines = subprocess.check_output(command, cwd=folder, text=True).splitlines()
        return [line.split()[0] for line in lines if line[:1].strip()]

    paths = listed("all", "plants", "benchmark", "--summary")
    return {"rules": sorted(listed("--list-rules")), "paths": sorted(p for p in paths if "/" in p)}


def columns(root):
    tables = sorted((root / "results" / "reference").glob("*.csv"))
    return {t.name: t.read_text(encoding="utf-8").splitlines()[0].split(",") for t in tables}


def record(root, release):
    names = public_names()
    interface = {
        "members": {name: members(look_up(name)) for name in names},
        "signatures": {name: signature(look_up(name)) for name in callables(names)},
        "flags": flags(),
        "json": json_keys(release),
        "workflow": workflow(root, release),
        "columns": columns(root),
    }
    text = json.dumps(interface, separators=(",", ":"))
    (release / "interface.json").write_text(text + "\n", encoding="utf-8")
    for name, matrices in CONTROLLERS.items():
        controller = look_up("kreisslib:Controller")(*matrices)
        for suffix in ("json", "mat"):
            look_up("kreisslib:save_controller")(release / f"{name}.{suffix}", controller)


if __name__ == "__main__":
    sys.path.insert(0, str(Path.cwd()))
    record(Path.cwd(), Path(sys.argv[1]).resolve())
