"""What all topics share: tables, verdicts, provenance and the report's front page."""

from experiments.dag.revision import revision
from experiments.report.regression import BASELINE, FILES, SETTINGS
from experiments.report.scorecard import JUDGED

ALL_FIGURES = [f"figures/{name}.png" for name in studies.outputs(FIGURES)]
ALL_CSV = [f"results/{name}.csv" for name in studies.outputs(TABLES)]

for stem, (script, inputs) in DRAW.items():
    name = stem.removeprefix("{study}")
    rule:
        name: f"{name}_figure"
        input: **inputs
        output: pdf=f"figures/{stem}.pdf", png=shown(f"figures/{stem}.png", "figures", name)
        params: caption=FIGURES[name][1], **call(script, **({"title": studies.name} if name != stem else {}))
        log: f"logs/{stem.removesuffix(name)}figures/{name}.log"
        shell: RUN

rule table:
    input: csv="results/{study}{table}.csv"
    output:
        latex="results/{study}{table}.tex",
        markdown="results/{study}{table}.md",
        page=shown("results/{study}{table}.html", "tables"),
    params: caption=lambda wildcards: TABLES[wildcards.table][1], **call("report.tables", title=studies.name)
    log: "logs/{study}tables/{table}.log"
    shell: RUN

rule scorecard:
    input: **{name: f"results/{name}.csv" for name in JUDGED}
    output: scorecard="results/scorecard.csv", unchecked="results/unchecked.csv"
    params: **call("report.scorecard", settings=settings.model_dump(mode="json"))
    log: "logs/scorecard.log"
    shell: RUN

rule regression:
    input: results=expand("results/{file}", file=FILES)
    output: table="results/regression.csv"
    params:
        baseline=[digest(file) for file in sorted(BASELINE.rglob("*.*"))],  # A new one reruns this job.
        **call("report.regression", settings=settings.model_dump(mode="json", include=SETTINGS)),
    log: "logs/regression.log"
    shell: RUN

rule summary:
    input: **rules.scorecard.output, regression=rules.regression.output.table
    output: summary="results/summary.txt"
    params: **call("report.scorecard:summarise")
    log: "logs/summary.log"
    shell: RUN

rule provenance:
    input: scorecard="results/scorecard.csv", certificates="results/certificates.csv", results=ALL_CSV
    output: provenance=report("results/provenance.json", caption=CAPTION, category="4 Provenance")
    params:
        caption="The commit, configuration, packages and machine behind these results.",
        **call(
            "report.provenance",
            code=revision(ROOT),
            configuration=settings.model_dump(mode="json"),
            studies={folder: study.source for folder, study in studies.items() if folder},
        ),
    log: "logs/provenance.log"
    shell: RUN

rule overview:
    input: **rules.summary.output, provenance="results/provenance.json", results=[*ALL_CSV, *ALL_FIGURES]
    output: page="results/overview.html"
    params: **call("report.overview", names=[[folder, study.name] for folder, study in studies.items()])
    log: "logs/overview.log"
    shell: RUN

rule check:
    input:
        scorecard="results/scorecard.csv",
        regression="results/regression.csv",
        everything=["results/overview.html", *DOCUMENTS],
    output: stamp="results/passed.txt"
    params: **call("report.scorecard:check")
    log: "logs/check.log"
    shell: RUN
