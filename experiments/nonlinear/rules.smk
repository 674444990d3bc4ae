rule nonlinear_design:
    output: controller="results/nonlinear/controller.json"
    params: **call("nonlinear.design", starts=settings.design.starts, **SEARCH)
    log: "logs/nonlinear_design.log"
    resources: mem_mb=1000, runtime=30
    shell: RUN

rule nonlinear:
    input: **rules.nonlinear_design.output
    output:
        quantities="results/nonlinear.csv",
        trajectories="results/nonlinear/trajectories.csv",
        portrait="results/nonlinear/portrait.csv",
    params: **call("nonlinear.simulate")
    log: "logs/nonlinear.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN

rule attraction:
    input: **rules.nonlinear_design.output
    output: grid="results/nonlinear/attraction_grid.csv", summary="results/attraction.csv"
    params: **call("nonlinear.simulate:attraction", **settings.attraction.model_dump())
    log: "logs/attraction.log"
    resources: mem_mb=1000, runtime=30
    shell: RUN

DRAW["nonlinear"] = "nonlinear.figures:simulations", dict(rules.nonlinear.output.items())
DRAW["attraction"] = "nonlinear.figures:attraction", dict(grid=rules.attraction.output.grid)
