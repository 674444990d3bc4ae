"""Recomputes every table and figure of Apkarian and Noll, "Optimizing the Kreiss constant".

Each rule runs the `main` of the script that `call` names, under experiments/, with the rule's
inputs, outputs and settings as its arguments. docs/extending.md shows how to add one.
"""

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT))

from experiments.checks.regression import BASELINE, FILES
from experiments.dag.calls import RUN, call
from experiments.dag.fingerprint import digest
from experiments.dag.outputs import CAPTION, figure, shown
from experiments.dag.recovery import clear_after_killed_run
from experiments.dag.revision import revision
from experiments.dag.studies import STUDY_PATTERN, Studies, find_file
from experiments.report.captions import FIGURES, TABLES
from experiments.settings import load_settings

# A user's file is looked for in the run's directory, where Snakemake was started, and beside
# each configuration file.
FOLDERS = [Path.cwd(), Path(workflow.workdir_init), *(Path(f).parent for f in workflow.configfiles)]
locate = lambda name: find_file(name, FOLDERS)
try:
    settings = load_settings(config)
    studies = Studies(settings, locate)
except ValueError as error:
    raise WorkflowError(str(error)) from None
if workflow.is_main_process:
    clear_after_killed_run(Path.cwd())

# A timed job takes every local core, so that nothing runs beside it.
ALONE = lambda wildcards: workflow.cores if workflow.local_exec else 1
SEARCH = dict(seed=settings.seed, time_limit=settings.design.time_limit)
ALL_FIGURES = [f"figures/{name}.png" for name in studies.outputs("figures", FIGURES)]
ALL_TABLES = studies.outputs("tables", TABLES)
ALL_CSV = [f"results/{name}.csv" for name in ALL_TABLES]
DOCUMENTS = [
    *expand("figures/{name}.{suffix}", name=studies.outputs("figures", FIGURES), suffix=["pdf", "png"]),
    *expand("results/{name}.{suffix}", name=ALL_TABLES, suffix=["tex", "md", "html"]),
]

report: "experiments/report/front.rst"

wildcard_constraints:
    study=STUDY_PATTERN,
    objective=r"[a-z][a-z0-9_]*",
    table="|".join(TABLES),
    n=r"\d+",
    start=r"\d+",


rule all:
    input: "results/passed.txt"
    default_target: True

rule plants:
    """The plants that the configuration names, without the paper."""
    input: lambda wildcards: studies.of_users(DOCUMENTS)


# Table 1 and its figure

rule grcar_level_sets:
    output: table="results/grcar/level_sets.csv"
    params: **call("compute.grcar_level_sets", sizes=settings.grcar.sizes)
    log: "logs/grcar_level_sets.log"
    threads: ALONE
    priority: 3
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule grcar_sdp:
    output: table="results/grcar/sdp_{n}.csv"
    params: **call("compute.grcar_sdp")
    log: "logs/grcar_sdp_{n}.log"
    threads: ALONE
    priority: 3
    resources:
        # The solver's memory grows like n^4 and its time like n^6.
        mem_mb=lambda wildcards: 600 + int(3000 * (int(wildcards.n) / 50) ** 4),
        runtime=lambda wildcards: 10 + int(10 * (int(wildcards.n) / 50) ** 6),
    shell: RUN

rule grcar_table:
    input: parts=[*rules.grcar_level_sets.output, *expand(rules.grcar_sdp.output, n=settings.grcar.sdp_sizes)]
    output: table="results/grcar_table.csv"
    params: **call("compute.grcar_table")
    log: "logs/grcar_table.log"
    shell: RUN

rule grcar_curves:
    output:
        norms="results/grcar/norms.csv",
        growth="results/grcar/growth.csv",
        peaks="results/grcar_peaks.csv",
    params: **call("compute.grcar_curves", n=settings.grcar.curve_size)
    log: "logs/grcar_curves.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN


# Table 2 and the further designs. {study} is empty for the paper's plant, and plants/NAME/ for a
# plant that the configuration names.

PROBLEM = "results/{study}problem.json"

rule problem:
    output: problem=PROBLEM, open_loop="results/{study}open_loop.csv"
    params: **call("compute.problem", source=lambda wildcards: studies[wildcards.study].source)
    log: "logs/{study}problem.log"
    priority: 2
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule published_controllers:
    input: problem="results/problem.json"
    output: table="results/published_controllers.csv"
    params: **call("compute.published_controllers")
    log: "logs/published_controllers.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN

rule design_start:
    input: problem=PROBLEM
    output: record="results/{study}starts/{objective}_{start}.json"
    params: **call("compute.design_start", **SEARCH)
    log: "logs/{study}starts/{objective}_{start}.log"
    wildcard_constraints: objective=r"(?!youla)[a-z][a-z0-9_]*"
    resources: mem_mb=1000, runtime=60
    shell: RUN

rule youla:
    input: problem=PROBLEM
    output: record="results/{study}starts/youla_0.json"
    params: **call("compute.youla", order=settings.youla.order)
    log: "logs/{study}starts/youla_0.log"
    priority: 1
    resources: mem_mb=2000, runtime=60
    shell: RUN

rule best_design:
    input: problem=PROBLEM, starts=lambda wildcards: studies.starts(wildcards, wildcards.objective)
    output:
        controller="results/{study}controllers/{objective}.json",
        row="results/{study}designs/{objective}.csv",
    params: **call("compute.best_design")
    log: "logs/{study}designs/{objective}.log"
    priority: 1
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule comparison_table:
    input: rows=studies.each_design("designs/{}.csv"), starts=studies.starts
    output: table="results/{study}comparison_table.csv", spread="results/{study}starts.csv"
    params: **call("compute.comparison_table", name=studies.name)
    log: "logs/{study}comparison_table.log"
    shell: RUN

rule certificates:
    input:
        problem="results/problem.json",
        kreiss="results/controllers/kreiss.json",
        worst_energy="results/controllers/worst_energy.json",
    output: table="results/certificates.csv"
    params: **call("compute.certificates")
    log: "logs/certificates.log"
    priority: 1
    resources: mem_mb=1500, runtime=20
    shell: RUN

rule responses:
    input:
        problem=PROBLEM,
        open_loop=rules.problem.output.open_loop,
        table=rules.comparison_table.output.table,
        controllers=studies.each_design("controllers/{}.json"),
        published=studies.published,
    output: curves="results/{study}growth_curves.csv", poles="results/{study}poles.csv"
    params: **call("compute.responses")
    log: "logs/{study}responses.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule scenarios:
    input: problem=PROBLEM, starts=lambda wildcards: studies.starts(wildcards, "kreiss")
    output: rounds="results/{study}scenario_rounds.csv", curves="results/{study}scenario_curves.csv"
    params: **call("compute.scenarios")
    log: "logs/{study}scenarios.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

ENDS = ["results/{study}designs/kreiss.csv", "results/{study}designs/peak_growth.csv"]
POINTS = settings.tradeoff.points

rule tradeoff_sweep:
    input: problem=PROBLEM, ends=ENDS, initial="results/{study}controllers/{objective}.json"
    output: record="results/{study}mixed/from_{objective}.json"
    params: **call("compute.tradeoff_sweep", points=POINTS, time_limit=settings.design.time_limit)
    log: "logs/{study}mixed/from_{objective}.log"
    priority: 1
    resources: mem_mb=1000, runtime=60 * max(POINTS, 1)
    shell: RUN

rule tradeoff:
    input:
        problem=PROBLEM,
        ends=ENDS,
        kreiss="results/{study}controllers/kreiss.json",
        sweeps=expand("results/{{study}}mixed/from_{end}.json", end=["kreiss", "peak_growth"]),
    output:
        table="results/{study}tradeoff.csv",
        controllers=expand("results/{{study}}mixed/{point}.json", point=range(1, POINTS + 1)),
    params: **call("compute.tradeoff", points=POINTS)
    log: "logs/{study}tradeoff.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN


# The nonlinear example, the small examples and the errata

rule nonlinear_design:
    output: controller="results/nonlinear/controller.json"
    params: **call("compute.nonlinear_design", starts=settings.design.starts, **SEARCH)
    log: "logs/nonlinear_design.log"
    resources: mem_mb=1000, runtime=30
    shell: RUN

rule nonlinear:
    input: **rules.nonlinear_design.output
    output:
        quantities="results/nonlinear.csv",
        trajectories="results/nonlinear/trajectories.csv",
        portrait="results/nonlinear/portrait.csv",
    params: **call("compute.nonlinear")
    log: "logs/nonlinear.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN

rule attraction:
    input: **rules.nonlinear_design.output
    output: grid="results/nonlinear/attraction_grid.csv", summary="results/attraction.csv"
    params: **call("compute.attraction", **settings.attraction.model_dump())
    log: "logs/attraction.log"
    resources: mem_mb=1000, runtime=30
    shell: RUN

rule examples:
    output: quantities="results/examples.csv"
    params: **call("compute.examples")
    log: "logs/examples.log"
    shell: RUN

rule errata:
    input: problem="results/problem.json"
    output: quantities="results/errata.csv"
    params: **call("compute.errata")
    log: "logs/errata.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN


# Figures and tables

# The inputs of the figures that only the paper has, and of those that every study has.
PAPER_FIGURES = {
    "block_diagram": {},
    "grcar": dict(rules.grcar_curves.output.items()),
    "nonlinear": dict(rules.nonlinear.output.items()),
    "attraction": dict(grid=rules.attraction.output.grid),
}
STUDY_FIGURES = {
    "scenarios": dict(rules.scenarios.output.items()),
    "pole_region": dict(poles=rules.responses.output.poles),
    "growth_kreiss": dict(curves=rules.responses.output.curves),
    "growth_others": dict(curves=rules.responses.output.curves),
    "growth_all": dict(curves=rules.responses.output.curves),
    "tradeoff": dict(table=rules.tradeoff.output.table, published=studies.published),
    "starts": dict(spread=rules.comparison_table.output.spread),
}
for name, inputs in (PAPER_FIGURES | STUDY_FIGURES).items():
    folder, title = ("{study}", {"title": studies.name}) if name in STUDY_FIGURES else ("", {})
    rule:
        name: f"{name}_figure"
        input: **inputs
        output: **figure(name, folder)
        params: caption=FIGURES[name][1], **call(f"figures.{name}", **title)
        log: f"logs/{folder}figures/{name}.log"
        shell: RUN

rule table:
    input: csv="results/{study}{table}.csv"
    output:
        latex="results/{study}{table}.tex",
        markdown="results/{study}{table}.md",
        page=shown("results/{study}{table}.html", "tables"),
    params:
        caption=lambda wildcards: TABLES[wildcards.table][1],
        **call("report.tables", title=studies.name),
    log: "logs/{study}tables/{table}.log"
    shell: RUN


# Verdicts, provenance and the report's front page

rule scorecard:
    input:
        grcar_table="results/grcar_table.csv",
        grcar_peaks="results/grcar_peaks.csv",
        open_loop="results/open_loop.csv",
        published="results/published_controllers.csv",
        comparison="results/comparison_table.csv",
        certificates="results/certificates.csv",
        nonlinear="results/nonlinear.csv",
        examples="results/examples.csv",
        errata="results/errata.csv",
    output: scorecard="results/scorecard.csv", unchecked="results/unchecked.csv"
    params: **call("checks.scorecard", basis=settings.youla.order, **settings.design.model_dump())
    log: "logs/scorecard.log"
    shell: RUN

rule regression:
    input: results=expand("results/{file}", file=FILES)
    output: table="results/regression.csv"
    params:
        **call(
            "checks.regression",
            settings=settings.model_dump(exclude={"plants", "benchmark"}),
            sha256=[digest(file) for file in sorted(BASELINE.glob("*.*"))],
        ),
    log: "logs/regression.log"
    shell: RUN

rule summary:
    input: **rules.scorecard.output, regression=rules.regression.output.table
    output: summary="results/summary.txt"
    params: **call("checks.summary")
    log: "logs/summary.log"
    shell: RUN

rule provenance:
    input: scorecard="results/scorecard.csv", certificates="results/certificates.csv", results=ALL_CSV
    output: provenance=report("results/provenance.json", caption=CAPTION, category="4 Provenance")
    params:
        caption="The commit, configuration, packages and machine behind these results.",
        **call(
            "report.provenance",
            code=revision(ROOT),
            configuration=settings.model_dump(),
            studies={folder: study.source for folder, study in studies.items() if folder},
        ),
    log: "logs/provenance.log"
    shell: RUN

rule overview:
    input: **rules.summary.output, provenance="results/provenance.json", tables=ALL_CSV, figures=ALL_FIGURES
    output: page="results/overview.html"
    params: **call("report.overview", names=[[folder, study.name] for folder, study in studies.items()])
    log: "logs/overview.log"
    shell: RUN

rule check:
    input:
        scorecard="results/scorecard.csv",
        regression="results/regression.csv",
        everything=["results/overview.html", *DOCUMENTS],
    output: stamp="results/passed.txt"
    params: **call("checks.check")
    log: "logs/check.log"
    shell: RUN


include: "experiments/benchmark/rules.smk"
