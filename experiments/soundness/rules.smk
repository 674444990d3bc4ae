"""The optional target `soundness`."""

SOUNDNESS_JOBS = [
    f"{first}-{min(first + settings.soundness.cases_per_job, settings.soundness.cases) - 1}"
    for first in range(0, settings.soundness.cases, settings.soundness.cases_per_job)
]

rule soundness:
    """Judge the brackets of random systems in extended precision; fail if one is wrong."""
    input: summary="results/soundness.csv", violations="results/soundness/violations.csv"
    output: stamp="results/soundness/passed.txt"
    params: **call("soundness.summary:check")
    log: "logs/soundness/check.log"
    shell: RUN

rule soundness_cases:
    output: table="results/soundness/cases_{first}-{last}.csv"
    params: **call("soundness.campaign", seed=settings.seed)
    log: "logs/soundness/cases_{first}-{last}.log"
    wildcard_constraints: first=r"\d+", last=r"\d+"
    resources: mem_mb=1000, runtime=10 + settings.soundness.cases_per_job // 20
    shell: RUN

rule soundness_summary:
    input: parts=expand("results/soundness/cases_{job}.csv", job=SOUNDNESS_JOBS)
    output: **rules.soundness.input
    params: **call("soundness.summary")
    log: "logs/soundness/summary.log"
    shell: RUN
