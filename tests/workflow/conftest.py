import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.common.csvfile import read_table, select, write_table
from experiments.report.regression import BASELINE

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def results(tmp_path):
    """A copy of the baseline, standing in for the results of a full run."""
    return Path(shutil.copytree(BASELINE, tmp_path / "results"))


@pytest.fixture
def alter(results):
    """Multiply one cell of a result file by a factor."""

    def alter(file, column, factor, **key):
        rows = read_table(results / file).astype(object)
        (row,) = select(rows, **key).index
        cell = rows.loc[row, column]
        rows.loc[row, column] = type(cell)(cell * factor)
        write_table(results / file, rows)

    return alter


@pytest.fixture
def plant_file(tmp_path):
    """Write a stable plant with two states under the given file name."""

    def plant_file(name="plant.json", A=((-1, 30), (0, -2))):
        path = tmp_path / name
        path.write_text(json.dumps({"A": A, "B": [[1], [1]], "C": [[1, 0]]}))
        return path

    return plant_file


class Workflow:
    """Snakemake on a private copy of the code, run in another directory. Both paths have spaces."""

    def __init__(self, folder):
        self.code, self.directory = folder / "the code", folder / "a run"
        self.directory.mkdir()
        for name in ("experiments", "kreisslib", "profiles"):
            shutil.copytree(ROOT / name, self.code / name)
        shutil.copy(ROOT / "Snakefile", self.code)

    def command(self, *arguments):
        snakefile = ["--snakefile", str(self.code / "Snakefile")]
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", "1", *snakefile]

    def __call__(self, *arguments, succeeds=True):
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.directory,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert succeeds is None or (done.returncode == 0) == succeeds, done.stdout
        return done.stdout


@pytest.fixture
def workflow(tmp_path):
    return Workflow(tmp_path)
