rule grcar_level_sets:
    output: table="results/grcar/level_sets.csv"
    params: **call("table1_grcar.compute:level_sets", sizes=settings.grcar.sizes)
    log: "logs/grcar_level_sets.log"
    threads: ALONE
    priority: 3
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule grcar_sdp:
    output: table="results/grcar/sdp_{n}.csv"
    params: **call("table1_grcar.compute:sdp", solver=settings.solver)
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
    params: **call("table1_grcar.tables:join")
    log: "logs/grcar_table.log"
    shell: RUN

rule grcar_curves:
    output: norms="results/grcar/norms.csv", growth="results/grcar/growth.csv", peaks="results/grcar_peaks.csv"
    params: **call("table1_grcar.compute:curves", n=settings.grcar.curve_size)
    log: "logs/grcar_curves.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

DRAW["block_diagram"] = "table1_grcar.figures:block_diagram", {}
DRAW["grcar"] = "table1_grcar.figures:grcar", dict(rules.grcar_curves.output.items())
