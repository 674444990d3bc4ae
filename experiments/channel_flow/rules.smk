"""The optional target `channel_flow`. The rules of `sweeps` compute its maps."""

from experiments.channel_flow import baseline as channel_baseline
from experiments.channel_flow.settings import PROFILES

CHANNEL_MAPS = expand("results/channel_flow/{profile}.csv", profile=PROFILES)

rule channel_flow:
    """Growth, Kreiss constants and optimal disturbances of Poiseuille and Couette flow."""
    input: "results/channel_flow/passed.txt"

rule channel_flow_optima:
    input: maps=CHANNEL_MAPS
    output: table="results/channel_flow/optima.csv", record=f"results/{channel_baseline.RECORD}"
    params: **call("channel_flow.compute:optima", settings=settings.channel_flow.model_dump())
    log: "logs/channel_flow/optima.log"
    resources: mem_mb=1000, runtime=60
    shell: RUN

rule channel_flow_disturbances:
    input: optima=rules.channel_flow_optima.output.table
    output: table="results/channel_flow/disturbances.csv"
    params: **call("channel_flow.compute:disturbances", states=settings.channel_flow.states)
    log: "logs/channel_flow/disturbances.log"
    shell: RUN

rule channel_flow_figure:
    input: maps=CHANNEL_MAPS, optima=rules.channel_flow_optima.output.table
    output: pdf="figures/channel_flow.pdf", png="figures/channel_flow.png"
    params: **call("channel_flow.figures:maps")
    log: "logs/figures/channel_flow.log"
    shell: RUN

rule channel_flow_disturbances_figure:
    input: fields=rules.channel_flow_disturbances.output.table, optima=rules.channel_flow_optima.output.table
    output: pdf="figures/channel_flow_disturbances.pdf", png="figures/channel_flow_disturbances.png"
    params: **call("channel_flow.figures:disturbances")
    log: "logs/figures/channel_flow_disturbances.log"
    shell: RUN

rule channel_flow_regression:
    input: results=expand("results/{file}", file=channel_baseline.FILES)
    output: table="results/channel_flow/regression.csv"
    params:
        baseline=[digest(file) for file in sorted(channel_baseline.BASELINE.glob("channel_flow/*"))],
        **call("channel_flow.baseline:compare", settings=settings.channel_flow.model_dump()),
    log: "logs/channel_flow/regression.log"
    shell: RUN

rule channel_flow_check:
    input:
        table=rules.channel_flow_regression.output.table,
        everything=[*rules.channel_flow_figure.output, *rules.channel_flow_disturbances_figure.output],
    output: stamp="results/channel_flow/passed.txt"
    params: **call("channel_flow.baseline:check")
    log: "logs/channel_flow/check.log"
    shell: RUN
