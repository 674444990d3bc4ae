"""{study} is empty for the paper's plant, and plants/NAME/ for one that the configuration names."""

PROBLEM = "results/{study}problem.json"
ENDS = ["results/{study}designs/kreiss.csv", "results/{study}designs/peak_growth.csv"]
POINTS = settings.tradeoff.points

rule plants:
    """The plants that the configuration names, without the paper."""
    input: lambda wildcards: studies.of_users(DOCUMENTS)

rule problem:
    output: problem=PROBLEM, open_loop="results/{study}open_loop.csv"
    params: **call("table2_designs.compare:pose", source=lambda wildcards: studies[wildcards.study].source)
    log: "logs/{study}problem.log"
    priority: 2
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule published_controllers:
    input: problem="results/problem.json"
    output: table="results/published_controllers.csv"
    params: **call("table2_designs.compare:published")
    log: "logs/published_controllers.log"
    resources: mem_mb=1000, runtime=10
    shell: RUN

rule design_start:
    input: problem=PROBLEM
    output: record="results/{study}starts/{objective}_{start}.json"
    params: **call("table2_designs.search:start", **SEARCH)
    log: "logs/{study}starts/{objective}_{start}.log"
    wildcard_constraints: objective=r"(?!youla|kreiss_polished)[a-z][a-z0-9_]*"
    resources: mem_mb=1000, runtime=60
    shell: RUN

rule youla:
    input: problem=PROBLEM
    output: record="results/{study}starts/youla_0.json"
    params: **call("table2_designs.search:youla", order=settings.youla.order, solver=settings.solver)
    log: "logs/{study}starts/youla_0.log"
    priority: 1
    resources: mem_mb=2000, runtime=60
    shell: RUN

rule best_design:
    input: problem=PROBLEM, starts=lambda wildcards: studies.starts(wildcards, wildcards.objective)
    output: controller="results/{study}controllers/{objective}.json", row="results/{study}designs/{objective}.csv"
    params: **call("table2_designs.compare:best", **SEARCH, slack=lambda wildcards: studies[wildcards.study].slack)
    log: "logs/{study}designs/{objective}.log"
    priority: 1
    resources: mem_mb=1000, runtime=60
    shell: RUN

rule comparison_table:
    input: rows=studies.each_design("designs/{}.csv"), starts=studies.starts
    output: table="results/{study}comparison_table.csv", spread="results/{study}starts.csv"
    params: **call("table2_designs.compare:join", name=studies.name)
    log: "logs/{study}comparison_table.log"
    shell: RUN

rule certificates:
    input:
        problem="results/problem.json",
        kreiss="results/controllers/kreiss.json",
        worst_energy="results/controllers/worst_energy.json",
    output: table="results/certificates.csv"
    params: **call("table2_designs.compare:certificates", solver=settings.solver)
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
    params: **call("table2_designs.curves:responses")
    log: "logs/{study}responses.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule scenarios:
    input: problem=PROBLEM, starts=lambda wildcards: studies.starts(wildcards, "kreiss")
    output: rounds="results/{study}scenario_rounds.csv", curves="results/{study}scenario_curves.csv"
    params: **call("table2_designs.curves:scenarios")
    log: "logs/{study}scenarios.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

rule tradeoff_sweep:
    input: problem=PROBLEM, ends=ENDS, initial="results/{study}controllers/{objective}.json"
    output: record="results/{study}mixed/from_{objective}.json"
    params: **call("table2_designs.tradeoff:sweep", points=POINTS, time_limit=settings.design.time_limit)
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
    params: **call("table2_designs.tradeoff", points=POINTS)
    log: "logs/{study}tradeoff.log"
    resources: mem_mb=1000, runtime=20
    shell: RUN

for name, inputs in {
    "scenarios": dict(rules.scenarios.output.items()),
    "pole_region": dict(poles=rules.responses.output.poles),
    "tradeoff": dict(table=rules.tradeoff.output.table, published=studies.published),
    "starts": dict(spread=rules.comparison_table.output.spread),
}.items():
    DRAW[f"{{study}}{name}"] = f"table2_designs.figures:{name}", inputs
for name in ("growth_kreiss", "growth_others", "growth_all"):
    DRAW[f"{{study}}{name}"] = f"table2_designs.growth_figures:{name}", dict(curves=rules.responses.output.curves)
