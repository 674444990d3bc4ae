"""The wheel, and ``kreiss reproduce``. .ci/wheel runs the whole quick workflow from a wheel."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hatchling.builders.wheel import WheelBuilder
from snakemake.cli import parse_args

from kreisslib.cli import main
from kreisslib.cli.reproduce import snakemake_arguments

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the wheel's content, as pip would install it."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site packages")
    return folder / "site packages"


def test_the_wheel_installs_one_package(site):
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"kreisslib"}


@pytest.mark.parametrize("folder", ["experiments", "profiles", "results/reference"])
def test_the_wheel_carries_the_workflow(site, folder):
    def files(root):
        paths = (path for path in (root / folder).rglob("*.*") if path.suffix != ".pyc")
        return {path.relative_to(root) for path in paths}

    assert files(site / "kreisslib" / "_workflow") == files(ROOT) != set()


def test_an_installed_copy_takes_options_and_targets_without_activation(site, tmp_path):
    (tmp_path / "small.yaml").write_text("grcar: {sizes: [4]}")
    options = ["--configfile", "small.yaml", "--", "results/grcar/level_sets.csv"]
    done = subprocess.run(
        [sys.executable, "-m", "kreisslib", "reproduce", "new/a run", *options],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site), "PATH": os.defpath},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert str(site / "kreisslib" / "_workflow") in done.stdout + done.stderr
    table = (tmp_path / "new" / "a run" / options[-1]).read_text()
    assert re.findall(r"(?m)^(\d+),(\w+)", table) == [("4", "hinf"), ("4", "mu")]
    assert {path.name for path in tmp_path.iterdir()} == {"small.yaml", "new"}


@pytest.mark.parametrize(
    ("given", "all_cores"),
    [
        ("", True),
        ("-n figures/grcar.pdf", True),
        ("--config preset=quick", True),
        ("--cores 1", False),
        ("-kc1", False),
        ("-j 1", False),
        ("--jobs=1", False),
        ("--profile site", False),
        ("--workflow-profile slurm", False),
    ],
)
def test_all_cores_are_only_a_default(given, all_cores, monkeypatch):
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    arguments = snakemake_arguments(Path("run"), given.split())
    assert ("--cores=all" in arguments) == all_cores


def test_snakemake_finds_the_slurm_profile_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, options = parse_args(snakemake_arguments(tmp_path, ["--workflow-profile", "slurm"]))
    assert options.executor == "slurm" and options.jobs > 1


@pytest.mark.parametrize("renewed", [True, False])
def test_the_status_is_snakemakes_and_only_a_new_summary_is_shown(renewed, tmp_path, monkeypatch):
    summary = tmp_path / "results" / "summary.txt"
    summary.parent.mkdir()
    summary.write_text("old\n")
    os.utime(summary, (0, 0))

    def snakemake(arguments):
        if renewed:
            summary.write_text("new\n")
        sys.exit(1)

    monkeypatch.setattr("snakemake.cli.main", snakemake)
    result = CliRunner().invoke(main, ["reproduce", str(tmp_path)])
    assert (result.exit_code, result.output) == (1, "new\n" if renewed else "")


@pytest.mark.parametrize("directory", ["notes.txt", "notes.txt/run"])
def test_a_file_in_the_way_is_refused_and_kept(directory, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result = CliRunner().invoke(main, ["reproduce", str(tmp_path / directory)])
    assert result.exit_code == 2 and "notes.txt" in result.output
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_report_gets_its_stylesheet_by_a_path_that_holds_in_any_directory(tmp_path):
    options = snakemake_arguments(tmp_path, ["--report", "report.html"])
    [sheet] = [Path(each.partition("=")[2]) for each in options if "stylesheet" in each]
    assert sheet.is_absolute() and sheet.is_file()
