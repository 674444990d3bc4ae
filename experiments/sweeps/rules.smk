"""The optional target `sweeps`. Other topics get their sweeps' tables from these rules too."""

import re

from experiments.sweeps.settings import CHUNK, split, sweep_outputs
from experiments.sweeps.source import describe
from experiments.topics import gather

SWEEPS = {path: sweep for listed in gather("settings", "SWEEPS") for path, sweep in listed(settings).items()}
SWEEP_CHUNKS = {path: split(sweep.grid, sweep.chunk) for path, sweep in SWEEPS.items()}
# What lies beside the configuration file comes first.
SWEEP_FUNCTIONS = {path: plainly(describe, s.function, s.files, FOLDERS[::-1]) for path, s in SWEEPS.items()}
# As pairs, since the keys of a setting are sorted.
sweep_grid = lambda wildcards: list(SWEEPS[wildcards.sweep].grid.items())

wildcard_constraints:
    # Snakemake ignores an empty constraint, so with no sweep this must match nothing.
    sweep="|".join(map(re.escape, SWEEPS)) or "(?!)",

rule sweeps:
    """Growth and the Kreiss constant on each grid that the configuration names."""
    input: lambda wildcards: plainly(sweep_outputs, settings.sweeps)

rule sweep_chunk:
    output: table=CHUNK
    params:
        **call(
            "sweeps.compute:chunk",
            function=lambda wildcards: SWEEP_FUNCTIONS[wildcards.sweep],
            fixed=lambda wildcards: SWEEPS[wildcards.sweep].fixed,
            points=lambda wildcards: list(SWEEP_CHUNKS[wildcards.sweep][wildcards.part].values()),
        ),
    log: "logs/{sweep}/{part}.log"
    resources: mem_mb=2000, runtime=120
    shell: RUN

rule sweep_table:
    # Without a name these stay off the command line, which thousands of them would overfill.
    input: lambda wildcards: [CHUNK.format(sweep=wildcards.sweep, part=part) for part in SWEEP_CHUNKS[wildcards.sweep]]
    output: table="results/{sweep}.csv"
    params: **call("sweeps.compute:join", grid=sweep_grid, size=lambda wildcards: SWEEPS[wildcards.sweep].chunk)
    log: "logs/{sweep}/table.log"
    shell: RUN

rule sweep_figure:
    input: table="results/{sweep}.csv"
    output: pdf="figures/{sweep}.pdf", png="figures/{sweep}.png"
    params: **call("sweeps.figure", grid=sweep_grid)
    log: "logs/figures/{sweep}.log"
    shell: RUN
