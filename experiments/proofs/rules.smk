from experiments.paper.tables import DESIGNS as PRINTED_DESIGNS
from experiments.proofs.systems import OUR_DESIGNS

PROVED_SIZES = [n for n in settings.grcar.sizes if n <= settings.proofs.largest_grcar]

rule prove_grcar:
    output:
        proofs=expand("results/proofs/grcar_{n}.json", n=PROVED_SIZES),
        times="results/proofs/grcar_times.csv",
    params: **call("proofs.compute:matrices", sizes=PROVED_SIZES, rtol=settings.proofs.rtol)
    log: "logs/prove_grcar.log"
    priority: 2
    resources: mem_mb=2000, runtime=120
    shell: RUN

rule prove_loops:
    input: problem="results/problem.json", controllers=expand("results/controllers/{name}.json", name=OUR_DESIGNS)
    output:
        proofs=[
            *expand("results/proofs/printed_{name}.json", name=PRINTED_DESIGNS),
            *expand("results/proofs/our_{name}.json", name=OUR_DESIGNS),
        ],
        times="results/proofs/loop_times.csv",
    params: **call("proofs.compute:loops", objectives=list(PRINTED_DESIGNS), rtol=settings.proofs.rtol)
    log: "logs/prove_loops.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule verify_proofs:
    input:
        proofs=[*rules.prove_grcar.output.proofs, *rules.prove_loops.output.proofs],
        times=[rules.prove_grcar.output.times, rules.prove_loops.output.times],
    output: table="results/proofs.csv"
    params: **call("proofs.compute:check")
    log: "logs/verify_proofs.log"
    resources: mem_mb=1000, runtime=60
    shell: RUN
