"""Which verdicts of the scorecard the proofs establish, and how far the bounds may move."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from experiments.paper.tables import DESIGNS, THEOREM_1
from experiments.report.tolerances import LOOP, Check
from experiments.report.verdicts import Unchecked, Verdict

# For each kind of proof: the table that holds its constant, the key's column, the constant's.
_PLACES = {
    "grcar": ("grcar_table", "n", ["value", "upper"]),
    "printed": ("published_controllers", "objective", ["kreiss", "kreiss_upper"]),
    "our": ("comparison_table", "objective", ["kreiss", "kreiss_upper"]),
}


def _with_constants(tables: Mapping[str, Any], bound: str) -> dict[str, Any]:
    """Return the tables with each computed Kreiss constant replaced by one bound of its proof."""
    changed = {name: tables[name].copy() for name, _, _ in _PLACES.values()}
    for proof in tables["proofs"].to_dict("records"):
        kind, _, key = proof["name"].partition("_")
        name, column, constants = _PLACES[kind]
        table = changed[name]
        rows = table[column].astype(str) == key
        if kind == "grcar":  # The SDP's rows are about one frequency, not about K.
            rows &= table.method != "sdp"
        table.loc[rows, constants] = proof[bound]
    return {**tables, **changed}


def proved(
    tables: Mapping[str, Any], judge: Callable[[Mapping[str, Any]], Iterable[Verdict | Unchecked]]
) -> dict[tuple[str, str], str]:
    """Return the proof's file for each claim and verdict that ``judge`` gives at both its bounds.

    Every rule accepts an interval, so that verdict also holds between the bounds, where K lies.
    """
    files = {(row.lower, row.upper): row.file for row in tables["proofs"].itertuples()}
    low, high = (judge(_with_constants(tables, bound)) for bound in ("lower", "upper"))
    return {
        (a.claim, a.verdict): files[a.computed, b.computed]
        for a, b in zip(low, high, strict=True)
        if isinstance(a, Verdict) and isinstance(b, Verdict)
        if a.verdict == b.verdict != "failed" and (a.computed, b.computed) in files
    }


# Our designs are not unique, so their constants answer to the comparison table's checks alone.
_FIXED = (*(f"grcar_{n}" for n in THEOREM_1), *(f"printed_{name}" for name in DESIGNS))
_BOUNDS = {"lower": LOOP, "upper": LOOP}
CHECKS = (
    Check("proofs.csv", ("name",), _BOUNDS, _FIXED, chosen_by=("grcar",), set_by=("proofs",)),
)
