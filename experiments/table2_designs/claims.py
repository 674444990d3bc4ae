"""What the paper claims of its 7-state plant, our designs' verdicts, and how far each may move."""

import math
from typing import Any

import pandas as pd

from experiments.common.csvfile import Row, select
from experiments.paper import systems
from experiments.paper.tables import DESIGNS, YOULA_GROWTH
from experiments.report.tolerances import BRACKET, LOOP, SDP, SEARCH, Check, Tolerance
from experiments.report.verdicts import (
    SDP_RTOL,
    Claims,
    Unchecked,
    above,
    as_bound,
    as_printed,
    at_most,
    design,
    erratum,
    holds,
    within,
)
from experiments.table2_designs.labels import LABELS, MINIMISED, OBJECTIVES, POLISHED
from experiments.table2_designs.tables import FIGURES

# The limits for our designs: the printed values, or 0.2 % above the printed controller's own
# value where the paper gives no number.
LIMITS = {"kreiss": 10.91, "numerical_abscissa": 502.0, "h2_matching": 70.9, "worst_energy": 107.7}
# An independent search of the plane gives the limit 10.708988.
KREISS_LIMIT = 10.708
# A design this near the limit counts as meeting it.
OPTIMAL = 1e-6
# On another processor the optimiser takes another path, as it does with another seed. That moves
# the best of ten starts by a few parts in 1e5.
DESIGN = Tolerance(5e-4, worse="up")
# Polishing may use any part of its slack of 1e-3 on top of that.
POLISHED_DESIGN = Tolerance(1.5e-3, worse="up")
# Twice the tolerance at which the convex design stops.
CONVEX_DESIGN = Tolerance(2e-3, worse="up")
# The growth has a second local minimum 8.8 % above the first, and rounding decides which a start
# finds. Under a bound on the Kreiss constant, its local minima lie up to 5 % apart.
PEAK_DESIGN = Tolerance(0.1, worse="up")
MIXED_DESIGN = Tolerance(0.06, worse="up")
MEASURES = ("transient_growth", "kreiss", "numerical_abscissa", "h2_mismatch", "worst_energy")
SCORE = dict.fromkeys((*MEASURES, "gain", "decay", "pole_radius"), LOOP)


def _printed(objective: str) -> str:
    return f"Printed controller ({LABELS[objective]})"


def _by_design(table: pd.DataFrame) -> dict[str, Row]:
    return table.set_index("objective").to_dict("index")


def table_2(open_loop: pd.DataFrame, published_controllers: pd.DataFrame) -> Claims:
    """The 7-state plant, in open loop and with the printed controllers."""
    plant, printed = open_loop.iloc[0], _by_design(published_controllers)
    growth, refuted = plant["transient_growth"], plant["transient_growth_upper"] < 680.3
    note = "The printed number is the numerical abscissa."
    yield erratum("Open loop, transient growth", 680.4, growth, 598.4546665, note, refuted=refuted)
    yield as_printed("Open loop, numerical abscissa", "680.4", plant["numerical_abscissa"])
    for objective, values in DESIGNS.items():
        row, name = printed[objective], _printed(objective)
        for key in ("transient_growth", "numerical_abscissa"):
            yield as_printed(f"{name}, {key.replace('_', ' ')}", values[key], row[key])
        yield as_bound(f"{name}, Kreiss constant", values["kreiss"], row["kreiss"])
        claim, radius = f"{name}, largest pole modulus", row["pole_radius"]
        if objective == "numerical_abscissa":
            note = "A pole lies outside the disk."
            outside = radius > systems.RADIUS
            yield erratum(claim, systems.RADIUS, radius, 100.555, note, refuted=outside)
        else:
            yield at_most(claim, systems.RADIUS, radius)
        yield above(f"{name}, slowest decay", systems.DECAY, row["decay"])

    kreiss, abscissa = printed["kreiss"], printed["numerical_abscissa"]
    name, peak = _printed("kreiss"), kreiss["transient_growth"]
    yield as_printed(f"{name}, value from the optimiser", "10.90", kreiss["kreiss"])
    yield at_most(f"{name}, growth against the earlier convex design", float(YOULA_GROWTH), peak)
    yield above(f"{name}, factor gained over the open loop", 10, growth / peak)
    others = min(row["transient_growth"] for key, row in printed.items() if key != "kreiss")
    yield above(f"{name}, least growth of the other three", 42.8, others)
    name = _printed("numerical_abscissa")
    yield as_bound(f"{name}, value from the optimiser", "502.0", abscissa["numerical_abscissa"])
    yield above(f"{name}, growth over the open loop's", 1, abscissa["transient_growth"] / growth)


def printed_certificates(certificates: pd.DataFrame) -> Claims:
    """The two semidefinite certificates of the printed controllers."""
    printed = _by_design(select(certificates, source="printed"))
    kreiss, energy = printed["kreiss"], printed["worst_energy"]
    claim = f"{_printed('kreiss')}, SDP certificate at one frequency"
    yield as_bound(claim, "10.91", kreiss["upper"])
    claim = f"{_printed('worst_energy')}, vertex SDP over the true energy"
    yield within(claim, 1, energy["upper"] / energy["value"], SDP_RTOL, "The SDP is exact.")


def our_designs(comparison_table: pd.DataFrame, published_controllers: pd.DataFrame) -> Claims:
    """Our own designs against the paper's. Brackets are judged by their upper end."""
    ours, printed = _by_design(comparison_table), _by_design(published_controllers)
    for objective, limit in LIMITS.items():
        row, key = ours[objective], MINIMISED[objective]
        rival = float(printed[objective][key])
        published = float(DESIGNS[objective][key]) if key in DESIGNS[objective] else rival
        note = "" if key in DESIGNS[objective] else "Not printed; from the printed controller."
        value = row[f"{key}_upper" if key == "kreiss" else key] if row["in_region"] else math.inf
        yield design(f"Our design ({LABELS[objective]})", published, value, limit, rival, note)
    row, rival = ours["peak_growth"], float(printed["kreiss"]["transient_growth"])
    value = row["transient_growth_upper"] if row["in_region"] else math.inf
    note = "Against the least growth in the paper."
    yield design("Our design (Peak growth)", 42.8, value, 42.8, rival, note)


def polished(comparison_table: pd.DataFrame, published_controllers: pd.DataFrame) -> Claims:
    """One controller beats the printed Kreiss controller in K, in growth and in gain at once."""
    row = _by_design(comparison_table)[POLISHED]
    printed = _by_design(published_controllers)["kreiss"]
    names = {"kreiss": "Kreiss constant", "transient_growth": "transient growth", "gain": "gain"}
    for key, name in names.items():
        value = row[key if key == "gain" else f"{key}_upper"] if row["in_region"] else math.inf
        rival = float(printed[key])
        published = float(DESIGNS["kreiss"][key]) if key in DESIGNS["kreiss"] else rival
        note = "" if key in DESIGNS["kreiss"] else "Not printed; from the printed controller."
        yield design(f"Our polished design, {name}", published, value, rival, rival, note)


def optimal_abscissa(comparison_table: pd.DataFrame) -> Claims:
    """Our numerical abscissa meets the limit of feedback, so no controller has a lower one."""
    row = _by_design(comparison_table)["numerical_abscissa"]
    limit, value = row["limit"], row["numerical_abscissa"]
    met, rule = limit <= value <= limit * (1 + OPTIMAL), f"at most {OPTIMAL:g} (relative) above"
    note = "Not in the paper: compared with the limit of feedback."
    yield holds("Our design (Numerical abscissa) is optimal", limit, value, met, rule, note)


def limit_of_feedback(
    comparison_table: pd.DataFrame, published_controllers: pd.DataFrame
) -> Claims:
    """No controller brings the Kreiss constant below the limit, and none that we know of does."""
    limit = _by_design(comparison_table)["kreiss"]["limit"]
    least = min(*comparison_table.kreiss_upper, *published_controllers.kreiss_upper)
    rule = f"at least {KREISS_LIMIT}, and below every controller here"
    note = "Not in the paper: no controller of any order improves on its 10.91 by 2%."
    claim = "Limit of feedback on the Kreiss constant"
    yield holds(claim, 10.91, limit, KREISS_LIMIT <= limit <= least, rule, note)


def youla(comparison_table: pd.DataFrame, settings: dict[str, Any]) -> Claims:
    """The order of the earlier convex design. Its growth depends on a basis that is not given."""
    claim, row = "Order of the Youla controller", _by_design(comparison_table)["youla"]
    if settings["youla"]["order"] != 9:
        yield Unchecked(claim, "youla.order is not 9")
        return
    growth = row["transient_growth"]
    note = f"Over our own basis its growth is {growth:.4g}; the paper quotes {YOULA_GROWTH}."
    yield within(claim, 25, row["order"], 0, note)


def _designs(tolerance: Tolerance, objectives: str, set_by: tuple[str, ...]) -> Check:
    # Optimal controllers are not unique, so a design answers for its own objective alone.
    columns, where = {"objective_value": tolerance}, tuple(objectives.split())
    return Check("comparison_table.csv", ("objective",), columns, where, set_by=set_by)


CLAIMS = (table_2, printed_certificates, limit_of_feedback, youla)
DESIGN_CLAIMS = (our_designs, polished, optimal_abscissa)
KEPT = [f"controllers/{name}.json" for name in (*OBJECTIVES, POLISHED, "youla")]
KEPT += [f"{name}.png" for name in FIGURES]
_MIXED = {"transient_growth": MIXED_DESIGN}
CHECKS = (
    Check("open_loop.csv", ("objective",), dict.fromkeys(MEASURES, BRACKET)),
    Check("published_controllers.csv", ("objective",), SCORE),
    Check("certificates.csv", ("objective", "source"), {"upper": SDP}, ("printed",)),
    _designs(DESIGN, "kreiss numerical_abscissa h2_matching worst_energy", SEARCH),
    _designs(POLISHED_DESIGN, POLISHED, SEARCH),
    Check(
        "comparison_table.csv", ("objective",), {"limit": BRACKET}, ("kreiss", "numerical_abscissa")
    ),
    _designs(PEAK_DESIGN, "peak_growth", SEARCH),
    _designs(CONVEX_DESIGN, "youla", ("youla",)),
    Check("tradeoff.csv", ("point", "objective"), _MIXED, ("mixed",), set_by=(*SEARCH, "tradeoff")),
)
