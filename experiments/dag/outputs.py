"""The outputs of figure and table rules, marked for Snakemake's report, and its error messages."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import report

from experiments.report.tables import CAPTIONS

CAPTION = str(Path(__file__).resolve().parents[1] / "report" / "caption.rst")


def shown(path: str, kind: str, name: str | None = None) -> Any:
    """Mark ``path`` for the report as one of the ``kind``, or as that of the ``table`` wildcard."""

    def category(wildcards: Any) -> str:
        # The report sorts its categories by name.
        if study := wildcards.get("study"):
            return f"5 Plant {Path(study).name}"
        if wildcards.get("table") == "scorecard":
            return "1 Scorecard"
        return {"figures": "2 Figures", "tables": "3 Tables"}[kind]

    def labels(wildcards: Any) -> dict[str, str]:
        return {"result": CAPTIONS[kind][name or wildcards.table][0]}

    return report(path, caption=CAPTION, category=category, labels=labels)


def plainly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call ``function``. A ``ValueError`` stops the run with its message, and no traceback."""
    try:
        return function(*arguments)
    except ValueError as error:
        raise WorkflowError(str(error)) from None
