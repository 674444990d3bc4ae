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
from experiments.dag.fingerprint import EXPERIMENTS, sources
from experiments.report.tables import FIGURES
from experiments.topics import PAPER

SMALL = ("--config", "grcar={sizes: [10], sdp_sizes: []}")


def planned(output):
    """Return the rules in the table of jobs that Snakemake prints."""
    return set(re.findall(r"^(\w+) +\d+$", output, re.MULTILINE)) - {"total"}


def rules_of(*topics):
    return "".join(f"\n{(EXPERIMENTS / topic / 'rules.smk').read_text()}" for topic in topics)


def test_the_quick_configuration_runs_every_rule(workflow):
    rules = set(re.findall(r"^rule (\w+):", rules_of(*PAPER, "report"), re.MULTILINE))
    jobs = planned(workflow("--dry-run", "--configfile", str(EXPERIMENTS / "quick.yaml")))
    assert jobs >= rules - {"plants"} | {f"{name}_figure" for name in FIGURES}


def test_a_misspelt_key_stops_the_run(workflow):
    output = workflow("--dry-run", "--config", "sead=3", succeeds=False)
    assert "unknown key 'sead'; did you mean 'seed'?" in output
    assert "Traceback" not in output


def test_the_linter_objects_only_to_the_shared_environment(workflow):
    lints = re.findall(r"^ {4}\* (.*)", workflow("--lint", succeeds=None), re.MULTILINE)
    assert set(lints) == {"Specify a conda environment or container for each rule.:"}


def test_every_rule_that_calls_a_solver_at_length_states_its_memory_and_time():
    light = {"grcar_table", "comparison_table", "examples"}
    rules = [rule for rule in rules_of(*PAPER).split("\nrule ") if "call(" in rule]
    bare = {rule.split(":")[0] for rule in rules if not ("mem_mb" in rule and "runtime" in rule)}
    assert bare == light


def test_a_script_depends_on_the_files_that_it_can_import():
    assert EXPERIMENTS / "common" / "scenario.py" in sources("table1_grcar.compute:curves")
    assert EXPERIMENTS / "nonlinear" / "claims.py" in sources("report.scorecard")
    assert EXPERIMENTS / "nonlinear" / "claims.py" not in sources("nonlinear.design")


@pytest.mark.parametrize(
    "script", ["table2_designs.search", "table2_designs.tradeoff", "nonlinear.design"]
)
def test_no_design_can_see_a_printed_controller_or_result(script):
    printed = {file.name for file in sources(script) if file.parent.name == "paper"}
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
        with (workflow.code / file).open("a") as stream:
            stream.write("# An edit.\n")
        return planned(workflow(target, "--dry-run"))

    assert edit("experiments/nonlinear/flow.py") == set()
    # The script imports nothing from this file, or from its layer.
    assert edit("kreisslib/design/region.py") == {"jordan"}


def test_a_new_topic_needs_no_edit_outside_its_folder(workflow):
    files = {
        "rules.smk": """
rule squares:
    output: table="results/squares.csv"
    params: **call("squares.compute", side=settings.side)
    log: "logs/squares.log"
    shell: RUN
""",
        "settings.py": 'SECTIONS = {"side": (int, 5)}\nQUICK = {"side": 3}',
        "compute.py": 'def main(side, table): table.write_text(f"area\\n{side**2}")',
        "tables.py": """
from experiments.report.markup import Column, Table
def squares(rows): return Table([Column("area", "Area", "d")], rows)
TABLES = (squares,)
""",
    }
    (folder := workflow.code / "experiments" / "squares").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    workflow("results/squares.md", "--config", "preset=quick")
    assert (workflow.directory / "results" / "squares.md").read_text().endswith("| 9 |\n")


def test_a_killed_run_resumes(workflow):
    """Kill everything while a job has half written its output; the same command then finishes."""
    script = workflow.code / "experiments" / "table1_grcar" / "tables.py"
    script.write_text(
        script.read_text()
        + """
finish = join
def join(parts, table):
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
