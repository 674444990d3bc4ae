"""The shell command that every rule shares, and the parameters that fill it."""

import json
import sys
from pathlib import Path
from typing import Any

from experiments.dag.fingerprint import fingerprint

LAUNCHER = Path(__file__).resolve().with_name("run.py")
RUN = "{params.launcher:q} {params.script:q} {params.settings:q} {params.files:q} {log:q}"


def to_json(value: Any) -> str:
    """Return JSON that holds no ``<``: the report pastes parameters into a script element."""
    return json.dumps(value, sort_keys=True).replace("<", "\\u003c")


def _files(wildcards: Any, input: Any, output: Any) -> str:
    # The study only chooses folders, which the paths already show.
    named = {name: value for name, value in wildcards.items() if name != "study"}
    return to_json({"wildcards": named, "input": {**input}, "output": {**output}})


def call(script: str, **settings: Any) -> dict[str, Any]:
    """Return the ``params`` of a rule that runs ``experiments.<script>``: ``module[:function]``.

    A setting is a JSON value, or a function from the wildcards to one. Snakemake reruns a job
    when a parameter changes, so also when the code behind the script does.
    """

    def arguments(wildcards: Any) -> str:
        return to_json({k: v(wildcards) if callable(v) else v for k, v in settings.items()})

    return {
        "script": script,
        "code": fingerprint(script),
        "settings": arguments,
        # Snakemake does not track a parameter made from the files, so moving Python reruns nothing.
        "launcher": lambda wildcards, input: [sys.executable, str(LAUNCHER)],
        "files": _files,
    }
