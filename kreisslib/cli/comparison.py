"""The report of ``kreiss design``: the loop before and after, and the gap to the limit."""

import math
from typing import Any

import click

from kreisslib._core.plants import Plant, counted
from kreisslib.analysis.summary import not_below
from kreisslib.cli import display
from kreisslib.cli.display import BRACKETS, lower_bound, number
from kreisslib.cli.limit import SIDES
from kreisslib.design import Assessment, Design
from kreisslib.io.selection import printable

_MEASURES = {
    "numerical_abscissa": "Numerical abscissa",
    "h2_mismatch": "H2 mismatch",
    "worst_energy": "Worst-case energy",
    "gain": "Noise-to-control gain",
    "spectral_abscissa": "Spectral abscissa",
    "largest_pole": "Largest pole modulus",
}
_TITLES = BRACKETS | _MEASURES
# The row of each objective that has a limit.
_ROWS = {"kreiss": "kreiss", "peak_growth": "transient_growth"}
# A design this near the limit is called optimal.
_OPTIMAL_GAP = 1e-3


def _brackets(loop: Assessment | Design) -> dict[str, Any]:
    return {"kreiss": loop.kreiss, "transient_growth": not_below(loop.growth, loop.kreiss)}


def measures(loop: Assessment | None, design: Design | None = None) -> dict[str, Any]:
    """Return the measures of a loop, and under ``omitted`` the reason for each that is missing.

    Without ``loop`` the measuring was cut short, and only the brackets of ``design`` are known.
    """
    if loop is None:
        known = _brackets(design) if design else {}
        omitted = {key: "the measuring was cut short" for key in _TITLES if key not in known}
        return dict.fromkeys(_TITLES) | known | {"omitted": omitted}
    omitted = dict(loop.omitted)
    if loop.dt:
        omitted["spectral_abscissa"] = "the largest pole modulus takes its place in discrete time"
    found = vars(loop) | _brackets(loop)
    found |= {"spectral_abscissa": loop.poles.real.max(), "largest_pole": abs(loop.poles).max()}
    return {key: None if key in omitted else found[key] for key in _TITLES} | {"omitted": omitted}


def gap(value: float, limit: float | None, resolution: float) -> float:
    """Return by what share of ``limit`` the value exceeds it; NaN if that has no meaning."""
    if limit is None or not resolution < abs(limit) < math.inf:
        return math.nan
    return max(value - limit, 0.0) / abs(limit)


def _shown_gap(report: dict[str, Any]) -> tuple[float, bool]:
    """Return the gap, and whether it is established to be negligible: by a bracket's upper end."""
    objective, limit, resolution = report["objective"], report["limit"], report["resolution"]
    upper = report[_ROWS[objective]].upper if objective in _ROWS else report["objective_value"]
    if limit is not None and upper - limit <= _OPTIMAL_GAP * max(abs(limit), resolution) < math.inf:
        return gap(upper, limit, resolution), True
    return report["gap"], False


def _against_limit(report: dict[str, Any]) -> list[str]:
    """Say either that no controller can do better, or how much room may be left."""
    if (limit := report["limit"]) is None:
        return []
    cause = f"the limit of feedback is {lower_bound(limit)}"
    if report["limit_side"]:
        cause += f", and {SIDES[report['limit_side']]} set it"
    elif report["objective"] in _ROWS:
        cause += ", and neither the actuators nor the sensors were found to raise it"
    share, is_optimal = _shown_gap(report)
    room = (
        number(max(report["objective_value"] - limit, 0.0), 3)
        if math.isnan(share)
        else display.percent(share)
    )
    if is_optimal:
        return [f"No controller can do better{f', to within {room}' * (share != 0)}: {cause}"]
    if share <= _OPTIMAL_GAP:
        return [f"The value found is within {room} of the limit, but its bracket is open: {cause}"]
    return [
        f"There may be room left: the design is {room} above the limit; {cause}",
        "The limit need not be attainable, but a higher order, more starts, a wider region or "
        "looser bounds may come nearer",
    ]


def _on_starts(report: dict[str, Any]) -> str:
    if report["stopped"]:
        return f"Stopped early ({report['stopped']}); this is the best feasible design so far"
    values = [start["value"] for start in report["starts"] if start["status"] != "not needed"]
    if spared := len(report["starts"]) - len(values):
        more = f"{spared} more {'was' if spared == 1 else 'were'}"
        return f"The limit was met after {counted(len(values), 'start')}; {more} not needed"
    # A hundredth is the usual meaning of "the same optimum" between random starts.
    close = sum(value <= min(values) + 0.01 * abs(min(values)) for value in values)
    return f"{close} of {counted(len(values), 'start')} ended within 1 % of the best"


def _cell(measure: Any) -> str:
    if measure is None:
        return "not computed"
    if isinstance(measure, float):
        return number(measure)
    is_open = not measure.certified and math.isfinite(measure.value)
    return "at least " * is_open + number(measure.value)


def _print_heading(report: dict[str, Any], plants: list[Plant]) -> None:
    for file, plant in zip(report["files"], plants, strict=True):
        sizes = (plant.order, "state"), (plant.inputs, "input"), (plant.outputs, "output")
        facts = [counted(*size) for size in sizes]
        facts += [f"sample time {plant.dt:g}"] if plant.dt else []
        facts += ["weighted norm"] * report["weighted"]
        click.echo(printable(f"{file}: {', '.join(facts)}"))
    region, dt = report["region"], report["dt"]
    poles = f"decay {number(region.decay, 4)} and radius {number(region.radius, 4)}"
    click.echo(
        f"Minimised {report['objective']} with a controller of order {report['order']}, "
        f"poles within {region.describe(dt) if dt else poles}."
        + " Each figure is that of the worst plant." * (len(plants) > 1)
        + "\n"
    )


def print_summary(report: dict[str, Any], plants: list[Plant]) -> None:
    """Print the table of the open and the closed loop, and what a user should know of it."""
    if report["kreiss"] is None:
        saved = "It was saved, with no time left to certify or measure it"
        if math.isfinite(value := report["objective_value"]):
            saved += f"; the search estimated {report['objective']} at {number(value)}"
        _print_ending(report, [_on_starts(report), saved])
        return
    _print_heading(report, plants)
    before, share, rows = report["open_loop"], _shown_gap(report)[0], []
    titles = {k: v for k, v in _TITLES.items() if not (report["dt"] and k == "spectral_abscissa")}
    for key, title in titles.items():
        rows.append([title, "" if key == "gain" else _cell(before[key]), _cell(report[key])])
        if key in BRACKETS:
            rows.append(["  bracket", "", display.bracket_of(report[key])])
        if key == _ROWS.get(report["objective"], report["objective"]) and not math.isnan(share):
            limit = f"{lower_bound(report['limit'])}  gap {display.percent(share)}"
            rows.append(["  limit of feedback", "", limit])
    display.print_table(rows, header=["", "Open loop", "Closed loop"])
    remarks = [*_against_limit(report), _on_starts(report)]
    if report["gain"] == 0:
        remarks.append("The controller is zero: nothing better than the open loop was found")
    if report["polished"]:
        change = f"from {number(report['unpolished'])} to {number(report['objective_value'])}"
        remarks.append(f"Polishing for growth, gain and decay took {report['objective']} {change}")
    growths = before["transient_growth"], report["transient_growth"]
    if growths[0] and growths[0].upper < growths[1].value and report["objective"] != "peak_growth":
        remarks.append(
            "The growth is higher than without feedback; --objective peak_growth minimises it, "
            "and --bound peak_growth=X limits it"
        )
    remarks += display.reasons(report)
    if before["kreiss"] and math.isfinite(before["kreiss"].value):
        reasons = dict.fromkeys(before[key].reason for key in BRACKETS)
        remarks += [f"Open loop: {reason}" for reason in reasons if reason]
    omitted = before["omitted"] | report["omitted"]
    if before["kreiss"] is None:
        remarks.append(f"Not computed (open loop): {before['omitted']['kreiss']}")
        omitted = report["omitted"]
    omitted = {key: reason for key, reason in omitted.items() if key in titles}
    for reason in dict.fromkeys(omitted.values()):
        names = ", ".join(title for key, title in titles.items() if omitted.get(key) == reason)
        remarks.append(f"Not computed ({names}): {reason}")
    _print_ending(report, remarks)


def _print_ending(report: dict[str, Any], remarks: list[str]) -> None:
    if not report["controller_stable"]:
        remarks.append(
            "Warning: the controller is not stable by itself, so it may drift or diverge if the "
            "loop is opened; --stable asks for one that is, with no integrator"
        )
    display.print_remarks(remarks, report["notes"])
    click.echo(printable(f"Controller, for u = +K y: {report['out']}"))
