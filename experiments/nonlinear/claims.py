"""What the paper claims of the nonlinear example, and how far our values may move."""

import math
from functools import partial

import pandas as pd

from experiments.common.csvfile import named
from experiments.report.tolerances import EQUAL, LOOP, SEARCH, Check, Tolerance, quantity_check
from experiments.report.verdicts import Claims, above, as_bound, as_printed, holds, within

NEARLY_ONE = 1e-3


def printed_example(nonlinear: pd.DataFrame) -> Claims:
    """Section 5.5."""
    found = named(nonlinear)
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


def our_controller(nonlinear: pd.DataFrame, attraction: pd.DataFrame) -> Claims:
    """Our own design must do what the printed one does."""
    found, name = named(nonlinear), "Nonlinear example, our controller"
    yield within(f"{name}, Kreiss constant", 1, found["ours_kreiss_upper"], NEARLY_ONE)
    yield within(f"{name}, states that converge", 8, found["ours_converged"], 0)
    yield within(f"{name}, transient growth", 1, found["ours_transient_growth_upper"], NEARLY_ONE)
    yield within(f"{name}, norms that never rise", 8, found["ours_monotone"], 0)
    yield within(f"{name}, stable by itself", 1, found["ours_controller_stable"], 0)
    printed, ours = attraction.set_index("source").converged_share[["printed", "ours"]]
    claim = f"{name}, share of the grid attracted"
    note = "Not printed; from the printed controller."
    yield holds(claim, printed, ours, ours >= printed, f"at least {printed:.4g}", note)


CLAIMS, DESIGN_CLAIMS = (printed_example,), (our_controller,)
KEPT = ("nonlinear/controller.json", "nonlinear.png", "attraction.png")
_check = partial(quantity_check, "nonlinear.csv")
# A few points of the grid lie so near the boundary that rounding decides their side.
_SHARE = {"converged_share": Tolerance(atol=1e-3)}
CHECKS = (
    _check(LOOP, "threshold equilibrium_x1 equilibrium_x2 open_kreiss open_transient_growth"),
    _check(LOOP, "open_converged printed_kreiss printed_transient_growth printed_gain"),
    _check(LOOP, "printed_numerical_abscissa printed_converged printed_monotone"),
    _check(Tolerance(1e-3, worse="up"), "ours_kreiss ours_transient_growth", *SEARCH),
    _check(EQUAL, "ours_converged ours_monotone ours_controller_stable", *SEARCH),
    Check("attraction.csv", ("source",), _SHARE, ("open", "printed"), set_by=("attraction",)),
)
