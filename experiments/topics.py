"""The topics: each folder with a ``rules.smk``. docs/extending.md lists what one may declare."""

from importlib import import_module
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PAPER = ("table1_grcar", "table2_designs", "nonlinear", "errata")
# In the order of the scorecard and the report, which come last and gather from all the others.
_FOUND = {file.parent.name for file in HERE.glob("*/rules.smk")}
TOPICS = (*PAPER, *sorted(_FOUND - {*PAPER, "report"}))


def gather(module: str, name: str) -> list[Any]:
    """Return the entries of ``name`` in each topic's ``module``; of a dictionary, its items."""
    topics = [topic for topic in TOPICS if (HERE / topic / f"{module}.py").is_file()]
    found = [getattr(import_module(f"experiments.{each}.{module}"), name, ()) for each in topics]
    return [entry for own in found for entry in (own.items() if isinstance(own, dict) else own)]
