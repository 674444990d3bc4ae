"""Every number that the paper claims, with the result that it is compared with.

Running times are not here: another machine and another language can neither confirm nor refute
them. The tables show them side by side.
"""

import math
from collections.abc import Iterator

from experiments.checks.verdicts import (
    Unchecked,
    Verdict,
    above,
    as_bound,
    as_printed,
    at_most,
    design,
    erratum,
    holds,
    within,
)
from experiments.common.csvfile import Row, select
from experiments.common.labels import LABELS, MINIMISED
from experiments.paper import systems
from experiments.paper.tables import DESIGNS, THEOREM_1, THEOREM_3, YOULA_GROWTH

Claims = Iterator[Verdict | Unchecked]

# What an interior-point solver delivers on these programs.
SDP_RTOL = 1e-4
# The limits for our designs: the printed values, or 0.2 % above the printed controller's own
# value where the paper gives no number.
LIMITS = {"kreiss": 10.91, "numerical_abscissa": 502.0, "h2_matching": 70.9, "worst_energy": 107.7}
NEARLY_ONE = 1e-3


def _printed(objective: str) -> str:
    return f"Printed controller ({LABELS[objective]})"


def table_1(rows: list[Row]) -> Claims:
    """The Grcar matrices."""
    columns = {
        "hinf": ("Theorem 1", THEOREM_1),
        "mu": ("Theorem 3 by level sets", THEOREM_3),
        "sdp": ("Theorem 3 by the SDP at one frequency", THEOREM_3),
    }
    for method, (title, column) in columns.items():
        for n, (printed, _) in column.items():
            claim = f"Table 1, Grcar {n}, {title}"
            found = select(rows, n=n, method=method)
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


def grcar_figure(peak: Row) -> Claims:
    """The matrix theorem, and the two numbers that the text gives with its figure of Grcar 50."""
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


def table_2(open_loop: Row, printed: dict[str, Row]) -> Claims:
    """The 7-state plant, in open loop and with the printed controllers."""
    growth = open_loop["transient_growth"]
    yield erratum(
        "Open loop, transient growth",
        680.4,
        growth,
        598.4546665,
        "The printed number is the numerical abscissa.",
        refuted=open_loop["transient_growth_upper"] < 680.3,
    )
    yield as_printed("Open loop, numerical abscissa", "680.4", open_loop["numerical_abscissa"])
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


def certificates(rows: list[Row]) -> Claims:
    """The two semidefinite certificates of the printed controllers."""
    (kreiss,) = select(rows, objective="kreiss", source="printed")
    claim = f"{_printed('kreiss')}, SDP certificate at one frequency"
    yield as_bound(claim, "10.91", kreiss["upper"])
    (energy,) = select(rows, objective="worst_energy", source="printed")
    claim = f"{_printed('worst_energy')}, vertex SDP over the true energy"
    yield within(claim, 1, energy["upper"] / energy["value"], SDP_RTOL, "The SDP is exact.")


def our_designs(ours: dict[str, Row], printed: dict[str, Row], found: dict[str, float]) -> Claims:
    """Our own designs against the paper's. Brackets are judged by their upper end."""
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
    name = "Nonlinear example, our controller"
    yield within(f"{name}, Kreiss constant", 1, found["ours_kreiss_upper"], NEARLY_ONE)
    yield within(f"{name}, states that converge", 8, found["ours_converged"], 0)


def youla(row: Row, basis: int) -> Claims:
    """The order of the earlier convex design. Its growth depends on a basis that is not given."""
    claim = "Order of the Youla controller"
    if basis != 9:
        yield Unchecked(claim, "youla.order is not 9")
        return
    growth = row["transient_growth"]
    note = f"Over our own basis its growth is {growth:.4g}; the paper quotes {YOULA_GROWTH}."
    yield within(claim, 25, row["order"], 0, note)


def nonlinear(found: dict[str, float]) -> Claims:
    """Section 5.5."""
    name = "Nonlinear example"
    yield as_bound(f"{name}, Kreiss constant", "4.36", found["open_kreiss"])
    yield as_printed(f"{name}, threshold", "4.22e-4", found["threshold"])
    note = "The five below the threshold."
    yield within(f"{name}, states that converge", 5, found["open_converged"], 0, note)
    remote = math.hypot(found["equilibrium_x1"], found["equilibrium_x2"])
    yield above(f"{name}, norm of the equilibrium reached above the threshold", 0, remote)
    name = "Nonlinear example, printed controller"
    yield within(f"{name}, Kreiss constant", 1, found["printed_kreiss_upper"], NEARLY_ONE)
    yield within(f"{name}, error in the printed loop", 0, found["printed_matrix_error"], 1e-4)
    yield within(f"{name}, states that converge", 8, found["printed_converged"], 0)
    yield within(f"{name}, norms that never rise", 8, found["printed_monotone"], 0)


def examples(found: dict[str, float]) -> Claims:
    """The small examples of sections 3 and 5.2."""
    name = "Two-state example"
    yield within(f"{name}, growth of the first state", 1, found["hidden_plant_growth"], 1e-6)
    yield above(f"{name}, growth of the whole state", 1, found["hidden_full_growth"])
    yield above(f"{name}, numerical abscissa", 0, found["hidden_numerical_abscissa"])
    name, count = "Dissipativity condition", found["triangular_matrices"]
    note = f"On {count:g} triangular matrices."
    yield within(f"{name}, exceptions", 0, found["triangular_disagreements"], 0, note)
    yield within(f"{name}, Kreiss constant", 1, found["triangular_largest_kreiss"], 1e-6)


def formulas(found: dict[str, float]) -> Claims:
    """The statements that fail as printed. A formula's published value is what it gives."""
    examples = {
        "grcar10": ("Grcar 10", 1.185543393),
        "two_state": ("the nonlinear example's matrix", 4.349297901),
    }
    for key, (name, truth) in examples.items():
        printed, corrected = found[f"sdp_printed_{key}"], found[f"sdp_corrected_{key}"]
        claim = f"Theorem 3's program as printed, on {name}"
        note = "It needs X to be positive semidefinite."
        refuted = printed < truth * (1 - SDP_RTOL)
        yield erratum(claim, printed, corrected, truth, note, refuted=refuted, rtol=SDP_RTOL)
    printed = found["lft_printed_at_100"]
    yield erratum(
        "The LFT formula as printed, on Grcar 10 at frequency 100",
        printed,
        found["lft_corrected_at_100"],
        found["lft_resolvent_at_100"],
        "The inverse is misplaced: no frequency may exceed the Kreiss constant.",
        refuted=printed > found["lft_corrected_at_0"],
    )
    ratio, corrected = found["lemma_ratio"], math.e * found["lemma_states"]
    yield Verdict(
        "Closed-loop growth over Kreiss constant, one plant state",
        math.e,
        ratio,
        "erratum" if math.e < ratio <= corrected else "failed",
        "The lemma's factor must count the controller's states too.",
        f"above e, and at most {corrected:.4g}",
    )
    entries = found["nonzero_entries"]
    note = "A full controller has 28 entries; the printed ones are tridiagonal."
    claim = "Unknowns in the printed controllers"
    yield erratum(claim, 28, entries, 26, note, refuted=entries < 28)
