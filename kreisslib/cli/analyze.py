"""``kreiss analyze``: from a file to a summary, JSON or a sheet of plots."""

import math
from pathlib import Path
from typing import Any

import click

from kreisslib import kreiss_constant, transient_growth
from kreisslib.analysis.summary import Analysis, is_attained, not_below
from kreisslib.cli import display, modes, options, reading
from kreisslib.cli.display import BRACKETS, number
from kreisslib.io.contents import count_of
from kreisslib.io.selection import printable

_STABILITY = {
    "stable": "stable",
    "presumed stable": "stable at the eigenvalues that a search found",
    "unstable": "unstable",
    "boundary": "an eigenvalue lies on the stability boundary",
    "undecided": "not established",
}
_RATES = {
    "spectral_abscissa": "Spectral abscissa",
    "numerical_abscissa": "Numerical abscissa",
    "spectral_radius": "Spectral radius",
    "norm": "Norm",
}


def _headline(report: dict[str, Any]) -> str:
    name = report["variable"] or "A"
    matrices = f"{name} with B and C" if report["uses_bc"] else f"matrix {name}"
    facts = [
        matrices if report["variable"] or report["uses_bc"] else "",
        count_of(report["states"], "state"),
        "discrete time" if report["discrete"] else "continuous time",
        "with a mass matrix" if report["pencil"] else "",
        f"shifted by {number(report['shift'])}" if report["shift"] else "",
        "weighted norm" if report["weighted"] else "",
        "" if report["horizon"] is None else f"horizon {number(report['horizon'])}",
        "marginal modes" if report["marginal"] else "",
        "sparse solver" if report["kreiss"].method == "sparse" else "",
    ]
    return printable(f"{report['file']}: {', '.join(filter(None, facts))}")


def _places(report: dict[str, Any]) -> tuple[str, str]:
    """Say where the Kreiss constant is attained, and when the growth is."""
    kreiss, time, discrete = report["kreiss"], report["transient_growth"].time, report["discrete"]
    point = f"at {'z' if discrete else 's'} = {number(kreiss.point, 6)}"
    if not is_attained(kreiss, discrete):
        point = f"in the limit {'at infinity' if math.isinf(abs(kreiss.point)) else point}"
    if math.isnan(time):
        return point, "or more, as the Kreiss constant shows"
    if math.isinf(time):
        return point, "in the limit of long times"
    return point, f"at step {time:.0f}" if discrete else f"at t = {number(time, 6)}"


def _remarks(report: dict[str, Any]) -> list[str]:
    """Say why a bracket is open or infinite, and which option would give more."""
    kreiss, growth, horizon = report["kreiss"], report["transient_growth"], report["horizon"]
    if report["stability"] == "unstable" and horizon is None:
        cure = (
            "divide A by more than its spectral radius"
            if report["discrete"]
            else "give --shift X, with X above the spectral abscissa"
        )
        offer = "For the largest growth up to a time T, give --horizon T"
        return [kreiss.reason, offer, f"For the growth on top of the instability, {cure}"]
    remarks = display.reasons(report)
    if kreiss.reason and kreiss.reason == growth.reason:
        remarks = [f"Both: {kreiss.reason}"]
    is_offered = report["marginal"] or any("--marginal" in remark for remark in remarks)
    if report["stability"] == "boundary" and not (is_offered or kreiss.certified):
        remarks.append("If the eigenvalue lies on the boundary by construction, give --marginal")
    if growth.value < kreiss.value < math.inf:
        remarks.append(
            "The growth is below the Kreiss constant, which covers all time: "
            + ("" if growth.upper < kreiss.value else "it may be that ")
            + "the norm peaks after the horizon"
        )
    return remarks


def _print_summary(report: dict[str, Any]) -> None:
    rows = [["Stability", _STABILITY[report["stability"]]]]
    for key, title in _RATES.items():
        if not math.isnan(report[key]):
            is_partial = key.startswith("spectral") and not report["all_eigenvalues"]
            rows.append([title, number(report[key]) + "  of the eigenvalues found" * is_partial])
    for (key, title), place in zip(BRACKETS.items(), _places(report), strict=True):
        is_finite = math.isfinite(report[key].value)
        rows.append([title, number(report[key].value) + f"  {place}" * is_finite])
        rows += [["  bracket", display.bracket_of(report[key])]] * is_finite
    if math.isfinite(energy := report["transient_growth"].energy):
        rows.append(["  energy G", number(energy)])
    click.echo(_headline(report) + "\n")
    display.print_table(rows)
    display.print_remarks(_remarks(report), report["notes"])


def _draw(path: str, system: dict[str, Any], report: dict[str, Any]) -> None:
    from kreisslib.plots.sheets import draw_analysis, saved_sheet

    kreiss, growth = report["kreiss"], report["transient_growth"]
    options = {"horizon": report["horizon"], "marginal": report["marginal"]}
    analysis = Analysis(**system, **options, kreiss=kreiss, growth=growth)
    count = 3 if analysis.disturbance is None else 4
    with saved_sheet(path, count, _headline(report | {"file": Path(report["file"]).name})) as axes:
        draw_analysis(analysis, axes)


def _read(file: str, given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the arguments that describe the system, and what a report says of them."""
    model = reading.read_system(file, given, pencil=True)
    weight, own_weight = reading.weight_for(file, model, given)
    discrete = reading.is_discrete(file, model, given["discrete"])
    system = {"A": model.A, "B": model.B, "C": model.C, "E": model.E}
    system |= {"discrete": discrete, "weight": weight} | options.pick(given, "shift", "sparse")
    return system, {
        "file": file,
        "variable": model.name,
        "states": model.A.shape[0],
        "discrete": discrete,
        "pencil": model.E is not None,
        **options.pick(given, "shift", "horizon", "marginal"),
        "weighted": weight is not None,
        "uses_bc": given["use_bc"],
        "notes": reading.notes_on(model, own_weight),
    }


def _solve(system: dict[str, Any], given: dict[str, Any], show: Any) -> dict[str, Any]:
    """Return both brackets, the verdict on stability and the rates."""
    shared = system | options.pick(given, "rtol", "marginal")
    # A bad horizon is refused before the Kreiss constant has taken its time.
    if (end := given["horizon"]) is not None and (
        math.isnan(end) or (system["discrete"] and end % 1)
    ):
        raise ValueError(f"--horizon must be a time, or a whole number of steps; got {end:g}")
    show(1, "Kreiss constant")
    kreiss = kreiss_constant(**shared, **options.pick(given, "method", "max_eigenproblems"))
    show(2, "transient growth")
    growth = transient_growth(**shared, **options.pick(given, "horizon", "max_evaluations"))
    show(3, "abscissae")
    # With B and C the weight measures inputs and outputs, not states.
    of_states = system | dict.fromkeys(["B", "C", "weight"] * given["use_bc"])
    rates = Analysis(**of_states, marginal=given["marginal"], kreiss=kreiss).rates()
    growth = not_below(growth, kreiss) if given["horizon"] is None else growth
    return rates | {"kreiss": kreiss, "transient_growth": growth}


@click.command(
    short_help="Bracket the Kreiss constant and the transient growth of a matrix.",
    epilog="""\b
Examples:
  kreiss analyze matrix.csv
  kreiss analyze workspace.mat --variable Jacobian --plot sheet.png
  kreiss analyze propagator.npy --discrete --json
  kreiss analyze flow.mat --weight flow.mat --shift 0.01
  kreiss analyze flow.mat --mass M --weight-variable M --horizon 50 --modes optimal.mat""",
)
@click.argument("file")
@options.discrete
@options.as_json
@click.option("--plot", metavar="OUT.png", help="Draw a sheet of plots: PNG, PDF or SVG.")
@click.option("--modes", metavar="OUT.npz", help="Save the optimal disturbances: .npz or .mat.")
@click.option(
    "--count", type=click.IntRange(min=1), metavar="N", help="Add the N leading modes to that file."
)
@options.variable
@options.mass
@options.decimal
@options.use_bc
@options.weighted
@click.option(
    "--horizon",
    type=click.FloatRange(min=0),
    metavar="T",
    help="Take the growth over 0 <= t <= T, or T steps; A may then be unstable.",
)
@click.option(
    "--marginal",
    is_flag=True,
    help="Take eigenvalues within rounding of the stability boundary to lie on it.",
)
@click.option("--shift", type=float, default=0.0, metavar="X", help="Analyse A - X I.")
@click.option(
    "--rtol", type=float, default=1e-6, show_default=True, help="The brackets' relative width."
)
@click.option(
    "--method",
    type=click.Choice(["hinf", "mu"]),
    default="hinf",
    show_default=True,
    help="Sweep vertical lines, or rays.",
)
@click.option(
    "--sparse/--dense",
    default=None,
    help="Force a solver.  [default: sparse for a sparse matrix of over 500 states]",
)
@click.option("--max-eigenproblems", type=int, metavar="N", help="The Kreiss constant's budget.")
@click.option("--max-evaluations", type=int, metavar="N", help="The transient growth's budget.")
def analyze(file: str, **given: Any) -> None:
    """Bracket the Kreiss constant and the transient growth of the matrix in FILE.

    FILE is a MATLAB, Octave, NumPy, Matrix Market, JSON or Excel file, or delimited or pasted text.
    """
    options.require_output(given["plot"], options.PLOT_SUFFIXES, [file, given["weight"]])
    options.require_output(given["modes"], (".npz", ".mat"), [file, given["weight"]])
    if given["count"] and not given["modes"]:
        raise ValueError("--count needs --modes, the file for the modes")
    if given["horizon"] == math.inf:
        given["horizon"] = None
    with display.progress_bar(total=4) as show:
        show(0, "reading")
        system, report = _read(file, given)
        report |= _solve(system, given, show)
    results = report["kreiss"], report["transient_growth"]
    report["notes"] += [
        f"{given['modes']} has no disturbance for the {name}, which is not attained"
        for name, result in zip(("Kreiss constant", "growth"), results, strict=True)
        if given["modes"] and result.input is None
    ]
    display.publish(report, given["as_json"], _print_summary)
    if given["modes"]:
        with display.progress_bar(total=1) as show:
            show(0, "modes")
            modes.save_disturbances(given["modes"], system, *results, given["count"])
    if given["plot"]:
        with display.progress_bar(total=1) as show:
            show(0, "drawing")
            _draw(given["plot"], system, report)
