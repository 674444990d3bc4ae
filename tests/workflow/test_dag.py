"""The Snakefile, through Snakemake itself."""

import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from experiments.common.csvfile import read_rows
from experiments.dag.fingerprint import LIBRARY, sources

SMALL = ("--config", "grcar={sizes: [10], sdp_sizes: []}")


def planned(output):
    """Return the rules in the table of jobs that Snakemake prints."""
    return set(re.findall(r"^(\w+) +\d+$", output, re.MULTILINE)) - {"total"}


def test_the_quick_configuration_runs_every_rule(workflow):
    snakefile = (workflow.code / "Snakefile").read_text()
    rules = set(re.findall(r"^rule (\w+):", snakefile, re.MULTILINE)) - {"plants"}
    quick = workflow.code / "experiments" / "quick.yaml"
    jobs = planned(workflow("--dry-run", "--configfile", str(quick)))
    scripts = {path.stem for path in (workflow.code / "experiments" / "figures").glob("[!_]*.py")}
    assert jobs == rules | {f"{script}_figure" for script in scripts - {"style"}}


def test_a_misspelt_key_stops_the_run(workflow):
    output = workflow("--dry-run", "--config", "sead=3", succeeds=False)
    assert "unknown key 'sead'; did you mean 'seed'?" in output
    assert "Traceback" not in output


def test_the_linter_objects_only_to_the_shared_environment(workflow):
    lints = re.findall(r"^ {4}\* (.*)", workflow("--lint", succeeds=None), re.MULTILINE)
    assert set(lints) == {"Specify a conda environment or container for each rule.:"}


def test_every_rule_that_calls_a_solver_at_length_states_its_memory_and_time():
    snakefile = (Path(__file__).parents[2] / "Snakefile").read_text()
    light = {"grcar_table", "comparison_table", "examples"}
    rules = [rule for rule in snakefile.split("\nrule ") if 'call("compute.' in rule]
    bare = {rule.split(":")[0] for rule in rules if not ("mem_mb" in rule and "runtime" in rule)}
    assert bare == light


def layers(script):
    return {f.relative_to(LIBRARY).parts[0] for f in sources(script) if f.is_relative_to(LIBRARY)}


def test_scripts_depend_on_the_layers_that_they_use():
    assert layers("compute.grcar_level_sets") == {"__init__.py", "analysis", "gallery.py"}
    assert {"analysis", "design"} <= layers("compute.design_start")
    assert "plots" in layers("figures.starts")


@pytest.mark.parametrize("script", ["design_start", "youla", "tradeoff_sweep", "nonlinear_design"])
def test_no_design_can_see_a_printed_controller_or_result(script):
    printed = {file.name for file in sources(f"compute.{script}") if file.parent.name == "paper"}
    assert printed <= {"__init__.py", "systems.py"}


def test_the_manuals_new_experiment_runs_and_reruns_when_its_library_changes(workflow):
    manual = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
    script, rule = (
        re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1]
        for language in ("python", "snakemake")
    )
    (workflow.code / "experiments" / "compute" / "jordan.py").write_text(script)
    with (workflow.code / "Snakefile").open("a") as stream:
        stream.write(f"\n{rule}")
    target = "results/jordan.csv"
    workflow(target)
    assert [row["n"] for row in read_rows(workflow.directory / target)] == [2, 4, 8]

    def edit(file):
        with (workflow.code / "kreisslib" / file).open("a") as stream:
            stream.write("# An edit.\n")
        return planned(workflow(target, "--dry-run"))

    assert edit("design/region.py") == set()
    assert edit("analysis/checks.py") == {"jordan"}


def test_a_killed_run_resumes(workflow):
    """Kill everything while a job has half written its output; the same command then finishes."""
    script = workflow.code / "experiments" / "compute" / "grcar_table.py"
    script.write_text(
        script.read_text()
        + """
finish = main
def main(parts, table):
    if not Path("stalled").exists():
        table.write_text("n,meth")
        Path("stalled").touch()
        __import__("time").sleep(300)
    finish(parts, table)
"""
    )
    arguments = ("results/grcar_table.csv", *SMALL)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = workflow.command(*arguments)
    run = subprocess.Popen(command, cwd=workflow.directory, start_new_session=True, **quiet)
    try:
        deadline = time.monotonic() + 200
        while not (workflow.directory / "stalled").exists():
            assert run.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)
        assert "cannot be locked" in workflow(*arguments, succeeds=False)
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
    results = workflow.directory / "results"
    assert not (results / "grcar_table.csv").exists()
    # A job can outlive Snakemake and leave an output whose end was never recorded.
    (results / "grcar_table.csv").write_text("n,meth")
    assert planned(workflow(*arguments)) == {"grcar_table"}
    values = [row["value"] for row in read_rows(results / "grcar_table.csv")]
    assert values == pytest.approx([1.185543393] * 2, rel=1e-6)
    assert not list(results.rglob(".writing-*"))


def test_a_users_plant_is_compared_and_its_names_stay_text(workflow, plant_file):
    name = "=<b>$(touch pwned) `touch pwned` {x} 5% $\\bad{"
    file = plant_file("it's {a} $(touch pwned).json")
    plant = {"file": f"../{file.name}", "name": name, "order": 0, "objectives": ["h2_matching"]}
    configuration = workflow.directory / "mine.json"
    configuration.write_text(json.dumps({"plants": [plant | {"starts": 1, "youla": False}]}))
    folder = "plants/b_touch_pwned_touch_pwned_x_5_bad"
    targets = f"results/{folder}/comparison_table.html", f"figures/{folder}/growth_all.png"
    workflow(*targets, "--configfile", str(configuration))

    results = workflow.directory / "results" / folder
    (row,) = read_rows(results / "comparison_table.csv")
    (open_loop,) = read_rows(results / "open_loop.csv")
    assert row["plant"] == name
    assert row["h2_mismatch"] < open_loop["h2_mismatch"]
    assert "=&lt;b&gt;$(touch pwned)" in (results / "comparison_table.html").read_text()
    assert not list(workflow.directory.parent.rglob("pwned"))
