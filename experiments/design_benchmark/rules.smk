"""The optional target `design_benchmark`. Its folder is read only if the target is asked for."""

from functools import cache

from experiments.design_benchmark.settings import list_plants

SURVEY = settings.design_benchmark
surveyed = cache(lambda: plainly(list_plants, SURVEY.folder, FOLDERS))
SURVEYED = dict(
    file=lambda wildcards: str(surveyed()[wildcards.plant]),
    sha256=lambda wildcards: digest(surveyed()[wildcards.plant]),
)

rule design_benchmark:
    """The limit of feedback, our designs and an LQG controller, for each plant in a folder."""
    input: "results/design_benchmark.md", "figures/design_benchmark.png"

rule design_benchmark_case:
    output: table="results/design_benchmark/{plant}/order_{order,[0-9]+}.csv"
    params:
        **call(
            "design_benchmark.measure:design",
            **SURVEYED,
            seed=settings.seed,
            starts=SURVEY.starts,
            time_limit=SURVEY.time_limit,
        ),
    log: "logs/design_benchmark/{plant}/order_{order}.log"
    resources: mem_mb=2000, runtime=30 + int((SURVEY.time_limit or 3600) / 60)
    shell: RUN

rule design_benchmark_baseline:
    output: table="results/design_benchmark/{plant}/lqg.csv"
    params: **call("design_benchmark.measure:baseline", **SURVEYED)
    log: "logs/design_benchmark/{plant}/lqg.log"
    resources: mem_mb=2000, runtime=30
    shell: RUN

rule design_benchmark_table:
    input:
        parts=lambda wildcards: expand(
            "results/design_benchmark/{plant}/{case}.csv",
            plant=surveyed(),
            case=[*(f"order_{order}" for order in sorted(set(SURVEY.orders))), "lqg"],
        ),
    output:
        table="results/design_benchmark.csv",
        markdown="results/design_benchmark.md",
        latex="results/design_benchmark.tex",
    params: **call("design_benchmark.table")
    log: "logs/design_benchmark/table.log"
    shell: RUN

rule design_benchmark_figure:
    input: table=rules.design_benchmark_table.output.table
    output: pdf="figures/design_benchmark.pdf", png="figures/design_benchmark.png"
    params: **call("design_benchmark.figure")
    log: "logs/figures/design_benchmark.log"
    shell: RUN
