"""Recomputes every table and figure of Apkarian and Noll, "Optimizing the Kreiss constant".

Each folder under experiments/ with a rules.smk is a topic. A rule runs the function that `call`
names, with the rule's inputs, outputs and settings as its arguments. See docs/extending.md.
"""

import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT))

from experiments.dag.calls import RUN, call
from experiments.dag.files import find_file
from experiments.dag.fingerprint import digest
from experiments.dag.outputs import CAPTION, plainly, shown
from experiments.dag.recovery import take_directory
from experiments.report.tables import FIGURES, TABLES
from experiments.settings import load_settings
from experiments.table2_designs.studies import STUDY_PATTERN, Studies
from experiments.topics import TOPICS

# A user's file is looked for in the run's directory, where Snakemake was started, and beside
# each configuration file.
FOLDERS = [Path.cwd(), Path(workflow.workdir_init), *(Path(f).parent for f in workflow.configfiles)]
locate = lambda name: find_file(name, FOLDERS)
settings = plainly(load_settings, config)
studies = plainly(Studies, settings, locate)

# A timed job takes every local core, so that nothing runs beside it.
ALONE = lambda wildcards: workflow.cores if workflow.local_exec else 1
SEARCH = dict(seed=settings.seed, time_limit=settings.design.time_limit)
# Each topic enters its figures here, by name: the script that draws one, and its inputs.
DRAW = {}
DOCUMENTS = [
    *expand("figures/{name}.{suffix}", name=studies.outputs(FIGURES), suffix=["pdf", "png"]),
    *expand("results/{name}.{suffix}", name=studies.outputs(TABLES), suffix=["tex", "md", "html"]),
]

report: "experiments/report/front.rst"

wildcard_constraints:
    study=STUDY_PATTERN,
    objective=r"[a-z][a-z0-9_]*",
    table="|".join(TABLES),
    n=r"\d+",
    start=r"\d+",

onstart:
    plainly(take_directory, Path.cwd())

rule all:
    input: "results/passed.txt"
    default_target: True

for topic in (*TOPICS, "report"):
    include: f"experiments/{topic}/rules.smk"
