import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from kreisslib.cli import main

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Run each test in a folder of its own that holds the example files."""
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def kreiss():
    """Return a function that runs a command line in this process and checks its exit status."""

    def run(line, *more, status=0):
        result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def report(kreiss):
    """Return a function that gives what a command prints with --json, parsed strictly."""

    def run(line, *more):
        return json.loads(kreiss(line, *more, "--json").stdout, parse_constant=pytest.fail)

    return run


@pytest.fixture
def start():
    """Return a function that starts the command as a process, which ends with the test."""
    processes = []

    def run(line, *, python=(), **streams):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm", "COLUMNS": "120"}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, *python, "-m", "kreisslib", *line.split()]
        processes.append(subprocess.Popen(command, env=environment, text=True, **streams))
        return processes[-1]

    yield run
    for process in processes:
        with process:
            process.kill()
