rule examples:
    output: quantities="results/examples.csv"
    params: **call("errata.compute:examples")
    log: "logs/examples.log"
    shell: RUN

rule errata:
    input: problem="results/problem.json"
    output: quantities="results/errata.csv"
    params: **call("errata.compute:errata", solver=settings.solver)
    log: "logs/errata.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN
