"""The optional target `benchmark`."""

from experiments.benchmark.settings import list_cases

BENCHMARK_CASES = plainly(list_cases, settings.benchmark, locate)

rule benchmark:
    """Time and error of our methods, a Slycot baseline and a plain grid."""
    input: "results/benchmark.md", "figures/benchmark.png"

rule benchmark_case:
    output: table="results/benchmark/{case}.csv"
    params:
        **call(
            "benchmark.measure",
            source=lambda wildcards: BENCHMARK_CASES[wildcards.case],
            methods=list(dict.fromkeys(settings.benchmark.methods)),
            grid_points=settings.benchmark.grid_points,
        ),
    log: "logs/benchmark/{case}.log"
    threads: ALONE
    resources: mem_mb=2000, runtime=120
    shell: RUN

rule benchmark_table:
    input: parts=expand(rules.benchmark_case.output, case=BENCHMARK_CASES)
    output: table="results/benchmark.csv", markdown="results/benchmark.md", latex="results/benchmark.tex"
    params: **call("benchmark.table")
    log: "logs/benchmark/table.log"
    shell: RUN

rule benchmark_figure:
    input: table=rules.benchmark_table.output.table
    output: pdf="figures/benchmark.pdf", png="figures/benchmark.png"
    params: **call("benchmark.figure")
    log: "logs/figures/benchmark.log"
    shell: RUN
