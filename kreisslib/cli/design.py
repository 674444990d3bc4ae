"""``kreiss design``: from a plant's file to a controller's, with a before-and-after table."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

from kreisslib._core.plants import Plant
from kreisslib.cli import INTERRUPTED, display, options
from kreisslib.cli.display import BRACKETS, number
from kreisslib.cli.request import synthesis_arguments
from kreisslib.design import OBJECTIVES, STRUCTURES, Design, Progress, assess, synthesize
from kreisslib.io import save_controller
from kreisslib.io.contents import count_of
from kreisslib.io.models import plant_from, read_model
from kreisslib.io.selection import printable

_MEASURES = {
    "numerical_abscissa": "Numerical abscissa",
    "h2_mismatch": "H2 mismatch",
    "worst_energy": "Worst-case energy",
    "gain": "Noise-to-control gain",
    "spectral_abscissa": "Spectral abscissa",
    "largest_pole": "Largest pole modulus",
}


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a batch system's SIGTERM save the best design, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _search(plant: Plant, given: dict[str, Any]) -> Design:
    arguments = synthesis_arguments(plant, given)
    with display.progress_bar(total=given["starts"]) as show, _termination_as_interrupt():

        def report(state: Progress) -> None:
            best = f"best {number(state.best, 6)}" if math.isfinite(state.best) else "stabilising"
            doing = "certifying" if state.finished == state.total else "Ctrl-C keeps the best"
            show(state.finished, f"{best}; {doing}" if math.isfinite(state.best) else best)

        return synthesize(plant, **arguments, callback=report)


def _save(path: str, result: Design) -> None:
    try:
        save_controller(path, result.controller)
    except (ValueError, OSError) as error:
        # The disk filled up or the folder vanished during the search: the design must survive.
        display.print_json({name: getattr(result.controller, name) for name in "ABCD"})
        raise ValueError(f"{error}; the controller was printed instead") from error


def _measures(plant: Plant, controller: Any = None) -> dict[str, Any]:
    loop = assess(plant, controller)
    poles = {"spectral_abscissa": loop.poles.real.max(), "largest_pole": abs(loop.poles).max()}
    measures = {key: poles[key] if key in poles else getattr(loop, key) for key in _MEASURES}
    return {"kreiss": loop.kreiss, "transient_growth": loop.growth} | measures


def _print_summary(report: dict[str, Any], plant: Plant, result: Design) -> None:
    before, region = report["open_loop"], result.region
    sizes = (plant.order, "state"), (plant.inputs, "input"), (plant.outputs, "output")
    click.echo(printable(f"{report['file']}: {', '.join(count_of(*size) for size in sizes)}"))
    click.echo(
        f"Minimised {result.objective} with a controller of order {result.controller.order}, "
        f"poles within decay {number(region.decay, 4)} and radius {number(region.radius, 4)}.\n"
    )
    rows = []
    for key, title in BRACKETS.items():
        after = report[key]
        is_open = not before[key].certified and math.isfinite(before[key].value)
        rows.append([title, "at least " * is_open + number(before[key].value), number(after.value)])
        rows.append(["  bracket", "", display.bracket_of(after)])
    rows += [
        [title, "" if key == "gain" else number(before[key]), number(report[key])]
        for key, title in _MEASURES.items()
        if not math.isnan(report[key])
    ]
    display.print_table(rows, header=["", "Open loop", "Closed loop"])
    # A hundredth is the usual meaning of "the same optimum" between random starts.
    best = min(start.value for start in result.starts)
    close = sum(start.value <= best + 0.01 * abs(best) for start in result.starts)
    remarks = [f"{close} of {count_of(len(result.starts), 'start')} ended within 1 % of the best"]
    if result.stopped:
        remarks = [f"Stopped early ({result.stopped}); this is the best feasible design so far"]
    remarks += display.reasons(report)
    if math.isfinite(before["kreiss"].value):
        reasons = dict.fromkeys(before[key].reason for key in BRACKETS)
        remarks += [f"Open loop: {reason}" for reason in reasons if reason]
    display.print_remarks(remarks, report["notes"])
    click.echo(printable(f"Controller, for u = +K y: {report['out']}"))


def _draw(path: str, file: str, plant: Plant, result: Design) -> None:
    from kreisslib.plots.sheets import plot_design, saved_sheet

    title = f"{Path(file).name}: objective {result.objective}, order {result.controller.order}"
    with saved_sheet(path, 2, printable(title)) as axes:
        plot_design(plant, result, axes=axes)


@click.command(
    short_help="Design a controller that reduces the transient growth of a plant.",
    epilog="""\b
Examples:
  kreiss design plant.mat --order 2 --out controller.json
  kreiss design plant.mat --order 0 --decay 0.001 --radius 100 --out gain.mat --plot loop.png
  kreiss design plant.mat --structure pid --objective peak_growth --bound gain=50 --out pid.json""",
)
@click.argument("file")
@click.option("--out", required=True, metavar="CONTROLLER.json", help="The result: .json or .mat.")
@click.option(
    "--order",
    type=click.IntRange(min=0),
    metavar="N",
    help="The controller's order; 0 is static.  [default: 3, or what the structure fixes]",
)
@click.option(
    "--objective",
    type=click.Choice(OBJECTIVES),
    default="kreiss",
    metavar="NAME",
    help=f"What to minimise: {', '.join(OBJECTIVES)}.  [default: kreiss]",
)
@click.option(
    "--structure",
    type=click.Choice(STRUCTURES),
    metavar="NAME",
    help=f"The kind of controller: {', '.join(STRUCTURES)}.  [default: full]",
)
@click.option(
    "--block",
    multiple=True,
    metavar="IN:OUT",
    help="A local controller of order N: 1:2,3 drives input 1 from outputs 2 and 3. "
    "May be repeated.  [default: 1:1, 2:2, ...]",
)
@click.option("--decay", type=float, metavar="X", help="Keep Re(pole) <= -X.  [default: to suit A]")
@click.option("--radius", type=float, metavar="X", help="Keep |pole| <= X.  [default: to suit A]")
@click.option(
    "--bound",
    multiple=True,
    metavar="NAME=X",
    help="Keep an objective, or gain, at most X. May be repeated.",
)
@click.option(
    "--starts",
    type=click.IntRange(min=1),
    default=10,
    metavar="N",
    help="The number of random starts.  [default: 10]",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Fixes the random starts.")
@click.option("--initial", metavar="FILE", help="A controller to use as the first start.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop and keep the best so far.")
@click.option("--plot", metavar="OUT.png", help="Draw growth and poles, before and after.")
@options.as_json
@options.variable
@options.decimal
@click.option("--continuous", is_flag=True, help="Accept a file that also holds a sample time.")
def design(file: str, **given: Any) -> None:
    """Design a controller u = +K y for the plant A, B, C (and D) in FILE.

    Ctrl-C ends the search and saves the best feasible design so far.
    """
    options.require_output(given["out"], (".json", ".mat"), [file])
    options.require_output(given["plot"], options.PLOT_SUFFIXES, [file])
    model = read_model(file, variable=given["variable"], decimal=given["decimal"], ports=True)
    plant = plant_from(model, file, continuous=given["continuous"])
    result = _search(plant, given)
    _save(given["out"], result)
    with display.progress_bar(total=2) as show:
        show(0, "saved; measuring the open loop")
        before = _measures(plant)
        show(1, "saved; measuring the closed loop")
        after = _measures(plant, result.controller)
    report = {
        "file": file,
        "out": given["out"],
        "objective": result.objective,
        "objective_value": result.objective_value,
        "order": result.controller.order,
        "region": result.region,
        "seed": given["seed"],
        "stopped": result.stopped,
        **after,
        "open_loop": before,
        "starts": [
            {key: getattr(start, key) for key in ("index", "value", "seconds", "status")}
            for start in result.starts
        ],
        "notes": [*model.notes, *filter(None, [model.descriptor])],
    }
    display.publish(report, given["as_json"], partial(_print_summary, plant=plant, result=result))
    if given["plot"]:
        _draw(given["plot"], file, plant, result)
    if result.stopped == "interrupted":
        raise click.exceptions.Exit(INTERRUPTED)
