"""``kreiss analyze``: from a file to a summary, JSON or a sheet of plots."""

import math
from pathlib import Path
from typing import Any

import click

from kreisslib import kreiss_constant, transient_growth
from kreisslib.analysis.summary import Analysis
from kreisslib.cli import display, options, reading
from kreisslib.cli.display import BRACKETS, number
from kreisslib.io.contents import count_of
from kreisslib.io.models import Model, read_model, read_weight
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
        f"shifted by {number(report['shift'])}" if report["shift"] else "",
        "weighted norm" if report["weighted"] else "",
        "sparse solver" if report["kreiss"].method == "sparse" else "",
    ]
    return printable(f"{report['file']}: {', '.join(filter(None, facts))}")


def _print_summary(report: dict[str, Any]) -> None:
    kreiss, growth, discrete = report["kreiss"], report["transient_growth"], report["discrete"]
    point = f"at {'z' if discrete else 's'} = {number(kreiss.point, 6)}"
    if math.isinf(abs(kreiss.point)):
        point = "in the limit at infinity"
    time = f"at step {growth.time:.0f}" if discrete else f"at t = {number(growth.time, 6)}"
    rows = [["Stability", _STABILITY[report["stability"]]]]
    for key, title in _RATES.items():
        if not math.isnan(report[key]):
            is_partial = key.startswith("spectral") and not report["all_eigenvalues"]
            rows.append([title, number(report[key]) + "  of the eigenvalues found" * is_partial])
    for (key, title), place in zip(BRACKETS.items(), (point, time), strict=True):
        is_finite = math.isfinite(report[key].value)
        rows.append([title, number(report[key].value) + f"  {place}" * is_finite])
        rows += [["  bracket", display.bracket_of(report[key])]] * is_finite
    click.echo(_headline(report) + "\n")
    display.print_table(rows)
    remarks = display.reasons(report)
    if kreiss.reason and kreiss.reason == growth.reason:
        remarks = [f"Both: {kreiss.reason}" if math.isfinite(kreiss.value) else kreiss.reason]
    if report["stability"] == "unstable":
        cure = "divide A by more than its spectral radius" if discrete else "give --shift"
        remarks.append(f"To measure the growth on top of the instability, {cure}")
    display.print_remarks(remarks, report["notes"])


def _draw(path: str, model: Model, problem: dict[str, Any], report: dict[str, Any]) -> None:
    from kreisslib.plots.sheets import plot_analysis, saved_sheet

    A, results = model.A, {"kreiss": report["kreiss"], "growth": report["transient_growth"]}
    if report["kreiss"].method == "sparse":
        from scipy.sparse import csc_array

        A = csc_array(A)
    with saved_sheet(path, 3, _headline(report | {"file": Path(report["file"]).name})) as axes:
        plot_analysis(A, model.B, model.C, **problem, **results, axes=axes)


@click.command(
    short_help="Bracket the Kreiss constant and the transient growth of a matrix.",
    epilog="""\b
Examples:
  kreiss analyze matrix.csv
  kreiss analyze workspace.mat --variable Jacobian --plot sheet.png
  kreiss analyze propagator.npy --discrete --json
  kreiss analyze flow.mat --weight flow.mat --shift 0.01""",
)
@click.argument("file")
@options.discrete
@options.as_json
@click.option("--plot", metavar="OUT.png", help="Draw a sheet of three plots: PNG, PDF or SVG.")
@options.variable
@options.decimal
@options.use_bc
@click.option(
    "--weight",
    metavar="FILE",
    help="Measure states by x^H W x, with W (or its diagonal) from this file.",
)
@click.option("--weight-variable", metavar="NAME", help="The weight's name.  [default: W]")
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
    with display.progress_bar(total=4 + bool(given["plot"])) as show:
        show(0, "reading")
        choice = options.pick(given, "variable", "decimal")
        model = read_model(file, **choice, ports=given["use_bc"])
        if given["use_bc"] and model.B is None and model.C is None:
            raise ValueError(f"{file}: --use-bc needs B or C, and the file has neither")
        weight = own_weight = None
        if given["weight"] or given["weight_variable"]:
            source = given["weight"] or file
            name, weight = read_weight(source, given["weight_variable"], given["decimal"])
            own_weight = name if source == file else None
        discrete = reading.is_discrete(file, model, given["discrete"])
        problem = {"discrete": discrete, "weight": weight, "shift": given["shift"]}
        shared = problem | {"B": model.B, "C": model.C} | options.pick(given, "rtol", "sparse")
        show(1, "Kreiss constant")
        budget = options.pick(given, "method", "max_eigenproblems")
        kreiss = kreiss_constant(model.A, **shared, **budget)
        show(2, "transient growth")
        growth = transient_growth(model.A, **shared, max_evaluations=given["max_evaluations"])
        show(3, "abscissae")
        # With B and C the weight measures inputs and outputs, not states.
        of_states = problem | {"weight": None} if given["use_bc"] else problem
        report = {
            "file": file,
            "variable": model.name,
            "states": model.A.shape[0],
            "discrete": discrete,
            "shift": given["shift"],
            "weighted": weight is not None,
            "uses_bc": given["use_bc"],
            **Analysis(model.A, kreiss=kreiss, sparse=given["sparse"], **of_states).rates(),
            "kreiss": kreiss,
            "transient_growth": growth,
            "notes": reading.notes_on(model, own_weight),
        }
    display.publish(report, given["as_json"], _print_summary)
    if given["plot"]:
        with display.progress_bar(total=5) as show:
            show(4, "drawing")
            _draw(given["plot"], model, problem, report)
