"""Comparison of this run with the baseline in ``results/reference/``. Times are never compared."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.common.csvfile import Row, write_rows
from experiments.report.tolerances import Check
from experiments.topics import gather

BASELINE = Path(__file__).resolve().parents[2] / "results" / "reference"
CHECKS: list[Check] = gather("claims", "CHECKS")
FILES = tuple(dict.fromkeys(check.file for check in CHECKS))
# The settings that the comparison depends on.
SETTINGS = {key for check in CHECKS for key in (*check.chosen_by, *check.set_by)}


def compare_file(check: Check, results: Path, baseline: Path, changed: set[str]) -> Iterator[Row]:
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
        for row in compare_file(check, results[check.file], baseline / check.file, changed)
    ]


def main(settings: dict[str, Any], results: list[Path], table: Path) -> None:
    """Write the comparison."""
    rows = compare(dict(zip(FILES, results, strict=True)), BASELINE, settings)
    write_rows(table, rows, header=("file", "row", "column", "baseline", "value", "status", "note"))
