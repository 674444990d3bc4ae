"""``kreiss limit``: what no controller can beat, to compare places for actuators and sensors."""

import math
from typing import Any

import click

from kreisslib._core.plants import Plant
from kreisslib.cli import display, options
from kreisslib.cli.display import lower_bound, number
from kreisslib.cli.reading import read_plants
from kreisslib.design.limit import abscissa_limit, side_limits
from kreisslib.io.selection import printable

SIDES = {"inputs": "the actuators", "outputs": "the sensors"}
# A limit this high comes from a mode that is out of reach to within rounding.
_OUT_OF_REACH = 1e12


def _limits(plant: Plant, weight: Any) -> dict[str, Any]:
    sides = side_limits(plant, weight)
    binding = max(sides.values(), key=lambda side: side.value)
    return {
        "value": binding.value,
        "point": binding.point,
        "side": binding.side,
        **{f"{name}_limit": side.value for name, side in sides.items()},
        "numerical_abscissa": math.nan if plant.dt else abscissa_limit(plant, weight=weight),
        "states": plant.order,
        "dt": plant.dt,
    }


def _verdict(entry: dict[str, Any]) -> str:
    """Say in plain words what one plant's limit means."""
    if not entry["side"]:
        return "No limit above 1 was found: these actuators and sensors rule nothing out"
    where = f"{'z' if entry['dt'] else 's'} = {number(entry['point'], 6)}"
    words = (
        f"No controller brings the Kreiss constant or the growth below "
        f"{lower_bound(entry['value'])}: {SIDES[entry['side']]} set that limit, at {where}"
    )
    hopeless = "; a mode there is all but out of their reach"
    return words + hopeless * (entry["value"] > _OUT_OF_REACH)


def _print_summary(report: dict[str, Any]) -> None:
    entries = report["plants"]
    rows = []
    for entry in entries:
        rate = entry["numerical_abscissa"]
        bounds = [lower_bound(entry[key]) for key in ("value", "inputs_limit", "outputs_limit")]
        rows.append([printable(entry["file"]), *bounds, lower_bound(rate) * math.isfinite(rate)])
    has_rates = any(row[-1] for row in rows)
    header = ["Plant", "Limit", "By actuators", "By sensors", "Initial rate" * has_rates]
    display.print_table(rows, header)
    remarks = [
        f"{printable(entry['file'])}: " * (len(entries) > 1) + _verdict(entry) for entry in entries
    ]
    display.print_remarks(remarks, report["notes"])


@click.command(
    short_help="Bound from below what any controller can achieve on a plant.",
    epilog="""\b
Examples:
  kreiss limit plant.mat
  kreiss limit sensor_upstream.mat sensor_downstream.mat
  kreiss limit flow.mat --weight-variable W --state-feedback --json""",
)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.as_json
@options.plant_files
def limit(files: tuple[str, ...], **given: Any) -> None:
    """Give the Kreiss constant below which no controller brings the plant A, B, C in FILE.

    The bound holds for every order and structure, and for the transient growth too. Several files
    are compared side by side.
    """
    plants, weight, notes = read_plants(files, given)
    entries = []
    with display.progress_bar(total=len(files)) as show:
        for done, (file, plant) in enumerate(zip(files, plants, strict=True)):
            show(done, printable(file))
            entries.append({"file": file} | _limits(plant, weight))
    highest = max(entries, key=lambda entry: entry["value"])
    report = highest | {"weighted": weight is not None, "plants": entries, "notes": notes}
    display.publish(report, given["as_json"], _print_summary)
