"""What the paper claims of the Grcar matrices, and how far our values may move."""

import math
from functools import partial

import pandas as pd

from experiments.common.csvfile import select
from experiments.paper.tables import THEOREM_1, THEOREM_3
from experiments.report.tolerances import BRACKET, EQUAL, LOOP, SDP, Check
from experiments.report.verdicts import Claims, Unchecked, as_bound, as_printed, erratum, holds


def table_1(grcar_table: pd.DataFrame) -> Claims:
    """The Grcar matrices."""
    columns = {
        "hinf": ("Theorem 1", THEOREM_1),
        "mu": ("Theorem 3 by level sets", THEOREM_3),
        "sdp": ("Theorem 3 by the SDP at one frequency", THEOREM_3),
    }
    for method, (title, column) in columns.items():
        for n, (printed, _) in column.items():
            claim = f"Table 1, Grcar {n}, {title}"
            found = select(grcar_table, n=n, method=method).to_dict("records")
            if not found:
                yield Unchecked(claim, "this size is not configured")
            elif n == 100:
                value, upper = found[0]["value"], found[0]["upper"]
                note = f"The printed value exceeds the upper bound {upper:.8g}."
                refuted = upper < float(printed)
                yield erratum(claim, float(printed), value, 246975.7061, note, refuted=refuted)
            elif method == "hinf":
                yield as_printed(claim, printed, found[0]["value"])
            else:
                yield as_bound(claim, printed, found[0]["upper"], "Our upper bound.")


def grcar_figure(grcar_peaks: pd.DataFrame) -> Claims:
    """The matrix theorem, and the two numbers that the text gives with its figure of Grcar 50."""
    (peak,) = grcar_peaks.to_dict("records")
    height, ratio = "Grcar 50, peak over delta", "Grcar 50, estimate from pseudospectra"
    factor, name = peak["transient_growth"] / peak["kreiss"], f"Grcar {peak['n']}"
    claim, limit = f"{name}, growth over Kreiss constant", math.e * peak["n"]
    yield holds(
        claim, limit, factor, 1 <= factor <= limit, "between 1 and e n", "Kreiss's theorem."
    )
    if peak["n"] != 50:
        yield from (Unchecked(claim, "grcar.curve_size is not 50") for claim in (height, ratio))
        return
    yield as_printed(height, "135.5", peak["kreiss"])
    computed = peak["pseudospectral_ratio"]
    note = "Quoted from earlier work; an estimate from a plot can only fall short."
    passed = 133.6 <= computed <= 133.6 * 1.02
    yield holds(ratio, 133.6, computed, passed, "ours at most 2% above", note)


CLAIMS = (table_1, grcar_figure)
_table = partial(Check, "grcar_table.csv", ("n", "method"), chosen_by=("grcar",))
_PEAKS = {"kreiss": BRACKET, "transient_growth": BRACKET, "pseudospectral_ratio": LOOP}
KEPT = ("block_diagram.png", "grcar.png")
CHECKS = (
    _table({"value": BRACKET, "upper": LOOP, "status": EQUAL}, ("hinf", "mu")),
    _table({"value": SDP, "upper": SDP}, ("sdp",)),
    Check("grcar_peaks.csv", ("n",), _PEAKS, chosen_by=("grcar",)),
)
