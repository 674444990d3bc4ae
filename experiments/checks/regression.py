"""Comparison of this run with the baseline in ``results/reference/``. Times are never compared."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.common.csvfile import Row, read_rows, write_rows

BASELINE = Path(__file__).resolve().parents[2] / "results" / "reference"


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
# On another processor the optimiser takes another path, as it does with another seed. That moves
# the best of ten starts by a few parts in 1e5.
DESIGN = Tolerance(5e-4, worse="up")
# Twice the tolerance at which the convex design stops.
CONVEX_DESIGN = Tolerance(2e-3, worse="up")
# The growth has a second local minimum 8.8 % above the first, and rounding decides which a start
# finds. Under a bound on the Kreiss constant, its local minima lie up to 5 % apart.
PEAK_DESIGN = Tolerance(0.1, worse="up")
MIXED_DESIGN = Tolerance(0.06, worse="up")

MEASURES = ("transient_growth", "kreiss", "numerical_abscissa", "h2_mismatch", "worst_energy")
SCORE = dict.fromkeys((*MEASURES, "gain", "decay", "pole_radius"), LOOP)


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
    chosen_by: tuple[str, ...] = field(default=(), kw_only=True)
    set_by: tuple[str, ...] = field(default=(), kw_only=True)

    def rows(self, path: Path) -> dict[str, Row]:
        """Return the rows of ``path`` that this check covers, by a name made of their keys."""
        rows = [r for r in read_rows(path) if not self.where or r[self.keys[-1]] in self.where]
        return {" ".join(str(row[key]) for key in self.keys): row for row in rows}


def _quantities(file: str, tolerance: Tolerance, names: str, set_by: tuple[str, ...] = ()) -> Check:
    return Check(file, ("quantity",), {"value": tolerance}, tuple(names.split()), set_by=set_by)


def _designs(tolerance: Tolerance, objectives: str, set_by: tuple[str, ...]) -> Check:
    # Optimal controllers are not unique, so a design answers for its own objective alone.
    columns, where = {"objective_value": tolerance}, tuple(objectives.split())
    return Check("comparison_table.csv", ("objective",), columns, where, set_by=set_by)


SEARCH = ("seed", "design")
CHECKS = (
    Check(
        "grcar_table.csv",
        ("n", "method"),
        {"value": BRACKET, "upper": LOOP, "status": EQUAL},
        ("hinf", "mu"),
        chosen_by=("grcar",),
    ),
    Check(
        "grcar_table.csv",
        ("n", "method"),
        {"value": SDP, "upper": SDP},
        ("sdp",),
        chosen_by=("grcar",),
    ),
    Check(
        "grcar_peaks.csv",
        ("n",),
        {"kreiss": BRACKET, "transient_growth": BRACKET, "pseudospectral_ratio": LOOP},
        chosen_by=("grcar",),
    ),
    Check("open_loop.csv", ("objective",), dict.fromkeys(MEASURES, BRACKET)),
    Check("published_controllers.csv", ("objective",), SCORE),
    Check("certificates.csv", ("objective", "source"), {"upper": SDP}, ("printed",)),
    _designs(DESIGN, "kreiss numerical_abscissa h2_matching worst_energy", SEARCH),
    _designs(PEAK_DESIGN, "peak_growth", SEARCH),
    _designs(CONVEX_DESIGN, "youla", ("youla",)),
    Check(
        "tradeoff.csv",
        ("point", "objective"),
        {"transient_growth": MIXED_DESIGN},
        ("mixed",),
        set_by=(*SEARCH, "tradeoff"),
    ),
    _quantities(
        "nonlinear.csv",
        LOOP,
        "threshold equilibrium_x1 equilibrium_x2 open_kreiss open_transient_growth open_converged "
        "printed_kreiss printed_transient_growth printed_numerical_abscissa printed_gain "
        "printed_converged printed_monotone",
    ),
    _quantities("nonlinear.csv", Tolerance(1e-3, worse="up"), "ours_kreiss", SEARCH),
    _quantities("nonlinear.csv", EQUAL, "ours_converged", SEARCH),
    # A few points of the grid lie so near the boundary that rounding decides their side.
    Check(
        "attraction.csv",
        ("source",),
        {"converged_share": Tolerance(atol=1e-3)},
        ("open", "printed"),
        set_by=("attraction",),
    ),
    Check("examples.csv", ("quantity",), {"value": BRACKET}),
    # The program as printed has no minimiser, so solvers stop at different distances from 1.
    _quantities("errata.csv", Tolerance(1e-3), "sdp_printed_grcar10 sdp_printed_two_state"),
    _quantities("errata.csv", SDP, "sdp_corrected_grcar10 sdp_corrected_two_state"),
    # These are evaluated at a maximiser, which a bracket of 1e-6 fixes to about its square root.
    _quantities("errata.csv", Tolerance(1e-3), "lft_printed_at_100 lft_corrected_at_100"),
    _quantities(
        "errata.csv",
        LOOP,
        "lft_corrected_at_0 lemma_growth lemma_kreiss_upper nonzero_entries "
        "worst_scenario_abscissa scalar_kreiss scalar_ratio_at_1000",
    ),
)
FILES = tuple(dict.fromkeys(check.file for check in CHECKS))


def _compare(check: Check, results: Path, baseline: Path, changed: set[str]) -> Iterator[Row]:
    """Yield a row for each value that the baseline holds, and for each row that it lacks."""
    expected, found = check.rows(baseline), check.rows(results)
    incomparable = changed & set(check.set_by)
    for name in expected | found:
        for column, tolerance in check.tolerances.items():
            old, new = (rows.get(name, {}).get(column) for rows in (expected, found))
            in_both = name in expected and name in found
            excuse = incomparable or (set() if in_both else changed & set(check.chosen_by))
            if excuse:
                status, note = "skipped", f"the baseline has another {', '.join(sorted(excuse))}"
            elif old is None or new is None:
                status, note = "failed", f"missing from {'the baseline' if new else 'this run'}"
            else:
                status, note = "passed" if tolerance.allows(old, new) else "failed", str(tolerance)
            place = {"file": check.file, "row": name, "column": column}
            yield place | {"baseline": old, "value": new, "status": status, "note": note}


def compare(results: Mapping[str, Path], baseline: Path, settings: Mapping[str, Any]) -> list[Row]:
    """Compare the result files, given by name, with the baseline. A missing baseline fails."""
    missing = [name for name in (*FILES, "provenance.json") if not (baseline / name).is_file()]
    if missing:
        return [{"file": n, "status": "failed", "note": "the baseline is missing"} for n in missing]
    recorded = json.loads((baseline / "provenance.json").read_bytes())["configuration"]
    changed = {key for key, value in settings.items() if recorded.get(key) != value}
    return [
        row
        for check in CHECKS
        for row in _compare(check, results[check.file], baseline / check.file, changed)
    ]


def main(settings: dict[str, Any], sha256: list[str], results: list[Path], table: Path) -> None:
    """Write the comparison. ``sha256`` covers the baseline, so that a new one reruns this job."""
    rows = compare({path.name: path for path in results}, BASELINE, settings)
    write_rows(table, rows, header=("file", "row", "column", "baseline", "value", "status", "note"))
