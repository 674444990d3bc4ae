"""Table 2 from the four printed controllers."""

from pathlib import Path

from experiments.common.csvfile import write_rows
from experiments.common.problem import Problem
from experiments.paper.controllers import PRINTED, as_controller


def main(problem: Path, table: Path) -> None:
    """Score each printed controller exactly as our own are scored."""
    posed = Problem.read(problem)
    rows = [{"objective": name} | posed.score(as_controller(K)) for name, K in PRINTED.items()]
    write_rows(table, rows)
