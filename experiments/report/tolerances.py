"""How far a result may move from the baseline. Each topic lists its ``CHECKS`` in ``claims``."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from experiments.common.csvfile import Row, read_rows


@dataclass(frozen=True)
class Tolerance:
    """How far a value may move: either way, or only up or only down where less or more is worse."""

    rtol: float = 0.0
    atol: float = 0.0
    worse: str = ""

    def allows(self, baseline: Any, value: Any) -> bool:
        """Tell whether ``value`` is acceptable. A missing value or ``nan`` never is."""
        if isinstance(baseline, str | bool) or not isinstance(value, int | float):
            return bool(value == baseline)
        change = {"": abs(value - baseline), "up": value - baseline, "down": baseline - value}
        return value == baseline or change[self.worse] <= self.atol + self.rtol * abs(baseline)

    def __str__(self) -> str:
        amount = f"{self.rtol:g} (relative)" if self.rtol else f"{self.atol:g}"
        if self.worse:
            return f"no worse by more than {amount}"
        return f"within {amount}" if self.rtol or self.atol else "equal"


EQUAL = Tolerance()
# The width of a bracket, and so the most that two correct values differ by.
BRACKET = Tolerance(1e-6)
# Closed loops with poles five decades apart lose a digit more.
LOOP = Tolerance(1e-5)
SDP = Tolerance(1e-4)
# The settings that change the outcome of a search.
SEARCH = ("seed", "design")


@dataclass(frozen=True)
class Check:
    """Tolerances for some columns of one result file.

    Attributes:
        file: The file's name, under both ``results/`` and the baseline.
        keys: The columns that identify a row.
        tolerances: The tolerance of each column that is compared.
        where: Restricts the check to rows with one of these values in the last key.
        chosen_by: Settings that choose which rows exist. If they differ from the baseline's,
            only the rows that both have are compared.
        set_by: Settings that change the values. If they differ, nothing is compared.
    """

    file: str
    keys: tuple[str, ...]
    tolerances: Mapping[str, Tolerance]
    where: tuple[str, ...] = ()
    chosen_by: tuple[str, ...] = ()
    set_by: tuple[str, ...] = ()

    def rows(self, path: Path) -> dict[str, Row]:
        """Return the rows of ``path`` that this check covers, by a name made of their keys."""
        rows = [r for r in read_rows(path) if not self.where or r[self.keys[-1]] in self.where]
        return {" ".join(str(row[key]) for key in self.keys): row for row in rows}


def quantity_check(file: str, tolerance: Tolerance, names: str, *set_by: str) -> Check:
    """Return the check of some named numbers."""
    return Check(file, ("quantity",), {"value": tolerance}, tuple(names.split()), set_by=set_by)
