"""``kreiss design``: from a plant's file to a controller's, with a before-and-after table."""

import math
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from kreisslib._core.plants import Controller, Plant
from kreisslib.cli import INTERRUPTED, comparison, display, options
from kreisslib.cli.reading import read_plants
from kreisslib.cli.request import synthesis_arguments
from kreisslib.cli.stopping import Stopper
from kreisslib.design import (
    OBJECTIVES,
    STRUCTURES,
    Design,
    DesignError,
    Progress,
    assess,
    synthesize,
)
from kreisslib.design.objectives.signed import RESOLUTION
from kreisslib.design.region import natural_rate
from kreisslib.io import save_controller
from kreisslib.io.selection import printable

# After a time limit, certifying and measuring get this many seconds, or this share of the limit
# if that is more. So does the plot.
_OVERTIME, _OVERTIME_SHARE = 15.0, 0.2
_FIELDS = "limit", "limit_side", "polished", "unpolished"


def _search(
    plants: list[Plant], arguments: dict[str, Any], stopper: Stopper
) -> tuple[Controller, float, Design | None]:
    """Return the best controller, its objective, and its design unless certifying was cut short."""
    best: tuple[Controller, float] | None = None
    with display.progress_bar(total=arguments["starts"]) as show:

        def report(state: Progress) -> None:
            nonlocal best
            best = best if state.controller is None else (state.controller, state.best)
            doing = "certifying" if state.finished == state.total else "searching"
            doing = "polishing" if state.stage == "polish" else doing
            text = f"best {display.number(state.best, 6)}; {doing}; Ctrl-C keeps the best"
            show(state.finished, text if math.isfinite(state.best) else "stabilising")

        show(0, "finding the limit of feedback")
        try:
            with stopper.stoppable():
                result = synthesize(plants, **arguments, callback=report)
        except KeyboardInterrupt:
            if best is not None:
                return *best, None
            if stopper.signalled or not stopper.expired:
                raise
            raise DesignError("the time limit passed before a controller was found") from None
    return result.controller, result.objective_value, result


def _save(path: str, controller: Controller) -> None:
    try:
        save_controller(path, controller)
    except (ValueError, OSError) as error:
        # The disk filled up or the folder vanished during the search: the design must survive.
        display.print_json({name: getattr(controller, name) for name in (*"ABCD", "dt")})
        raise ValueError(f"{error}; the controller was printed instead") from error


def _measured(plants: list[Plant], result: Design | None, stopper: Stopper) -> dict[str, Any]:
    """Return what is known of a design, with as many measures as there was time for."""
    before = after = None
    with display.progress_bar(total=2) as show, suppress(KeyboardInterrupt), stopper.stoppable():
        if result is not None:
            show(0, "saved; measuring the closed loop")
            brackets = result.kreiss, result.growth
            after = assess(plants, result.controller, weight=result.weight, brackets=brackets)
            show(1, "saved; measuring the open loop")
            before = assess(plants, weight=result.weight)
    stopped = result.stopped if result else "interrupted"
    if stopper.signalled or (stopped and stopper.expired):
        stopped = "interrupted" if stopper.signalled else "time limit"
    # Ω can have the limit 0, of which no share can be taken.
    signed = result is not None and result.objective == "numerical_abscissa"
    resolution = RESOLUTION * max(map(natural_rate, plants)) if signed else 0.0
    return {
        **{name: getattr(result, name, None) for name in _FIELDS},
        "gap": comparison.gap(result.objective_value, result.limit, resolution) if result else None,
        "resolution": resolution,
        "stopped": stopped,
        **comparison.measures(after, result),
        "open_loop": comparison.measures(before),
        "starts": [
            {key: getattr(start, key) for key in ("index", "value", "seconds", "status")}
            for start in (result.starts if result else ())
        ],
    }


def _draw(
    path: str, files: tuple[str, ...], plants: list[Plant], result: Design | None, stopper: Stopper
) -> bool:
    """Draw the sheet, and tell whether there was time for it."""
    if result is None or stopper.is_ending:
        return False
    from kreisslib.plots.sheets import plot_design, saved_sheet

    names = ", ".join(Path(file).name for file in files)
    title = f"{names}: objective {result.objective}, order {result.controller.order}"
    with display.progress_bar(total=1) as show, suppress(KeyboardInterrupt):
        show(0, "drawing")
        with saved_sheet(path, 2, printable(title)) as axes, stopper.stoppable():
            plot_design(plants, result, axes=axes)
        return True
    return False


@click.command(
    short_help="Design a controller that reduces the transient growth of a plant.",
    epilog="""\b
Examples:
  kreiss design plant.mat --order 2 --out controller.json
  kreiss design plant.mat --order 0 --decay 0.001 --radius 100 --out gain.mat --plot loop.png
  kreiss design plant.mat --structure pid --objective peak_growth --bound gain=50 --out pid.json
  kreiss design re500.mat re1000.mat --weight-variable W --stable --out robust.json""",
)
@click.argument("file", nargs=-1, required=True, metavar="FILE...")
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
@click.option("--stable", is_flag=True, help="Ask for a controller that is stable by itself.")
@click.option(
    "--slack",
    type=float,
    default=1e-4,
    metavar="X",
    help="The share of the objective to trade for lower growth and gain.  [default: 1e-4]",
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
@options.plant_files
def design(**given: Any) -> None:
    """Design a controller u = +K y for the plant A, B, C (and D) in FILE.

    Several files get one controller, for the worst of them. A plant with a sample time gets a
    discrete one. Ctrl-C ends the search and saves the best feasible design so far.
    """
    files = given.pop("file")
    options.require_output(given["out"], (".json", ".mat"), [*files, given["weight"]])
    options.require_output(given["plot"], options.PLOT_SUFFIXES, [*files, given["weight"]])
    plants, weight, notes = read_plants(files, given)
    arguments = synthesis_arguments(plants, given) | {"weight": weight}
    if plants[0].dt and given["radius"] is not None:
        notes.append("--radius plays no part in discrete time")
    seconds = math.inf if given["time_limit"] is None else given["time_limit"]
    overtime = max(_OVERTIME, _OVERTIME_SHARE * seconds)
    with Stopper() as stopper:
        stopper.allow(max(seconds, 0) + overtime)
        controller, value, result = _search(plants, arguments, stopper)
        _save(given["out"], controller)
        report = {
            "file": files[0],
            "files": files,
            **options.pick(given, "out", "objective", "seed", "slack", "stable"),
            "dt": plants[0].dt,
            "weighted": weight is not None,
            "order": controller.order,
            "region": result.region if result else arguments["region"],
            "controller_stable": controller.stable,
            "objective_value": value,
            **_measured(plants, result, stopper),
            "notes": notes,
        }
        display.publish(report, given["as_json"], partial(comparison.print_summary, plants=plants))
        stopper.allow(overtime)
        if (plot := given["plot"]) and not _draw(plot, files, plants, result, stopper):
            click.echo(printable(f"{plot} was not drawn, for lack of time."), err=True)
    if report["stopped"] == "interrupted" or stopper.signalled:
        raise click.exceptions.Exit(INTERRUPTED)
