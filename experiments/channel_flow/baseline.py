"""The guard on this topic's numbers. Renew it with ``python -m experiments.channel_flow.baseline``.

The target is optional, so its checks are not among those of the default one.
"""

import shutil
from pathlib import Path
from typing import Any

from experiments.channel_flow.settings import PROFILES, ChannelFlow
from experiments.common.csvfile import read_rows, write_rows
from experiments.report.regression import BASELINE, compare_file
from experiments.report.tolerances import BRACKET, EQUAL, Check, Tolerance
from kreisslib._core.atomic import atomic_write

ROOT = BASELINE.parents[1]
FIGURES = ("channel_flow.png", "channel_flow_disturbances.png")
# A peak is flat, so its place is known to the square root of its height's error.
PLACE = Tolerance(2e-3, 1e-5)
# The energy is the square of a bracketed value.
ENERGY = Tolerance(2 * BRACKET.rtol)


def _optima(point: str, **tolerances: Tolerance) -> Check:
    loose = dict.fromkeys(("alpha", "beta", "energy", "time", "kreiss"), PLACE) | {"status": EQUAL}
    keys = ("profile", "reynolds", "point")
    return Check("channel_flow/optima.csv", keys, loose | tolerances, (point,), set_by=("states",))


CHECKS = (
    *(
        Check(
            f"channel_flow/{profile}.csv",
            ("alpha", "beta"),
            {"kreiss": BRACKET, "growth": BRACKET, "status": EQUAL},
            chosen_by=("points",),
            set_by=("states",),
        )
        for profile in PROFILES
    ),
    _optima("classical", energy=ENERGY, kreiss=BRACKET),
    _optima("largest G", energy=ENERGY),
    _optima("largest K", kreiss=BRACKET),
)
FILES = tuple(dict.fromkeys(check.file for check in CHECKS))
RECORD = "channel_flow/settings.csv"


def compare(settings: dict[str, Any], results: list[Path], table: Path) -> None:
    """Write the comparison of ``results``, which are the ``FILES``, with the baseline."""
    (recorded,) = read_rows(BASELINE / RECORD)
    changed = {key for key, value in settings.items() if recorded[key] != value}
    paths = dict(zip(FILES, results, strict=True))
    rows = (r for c in CHECKS for r in compare_file(c, paths[c.file], BASELINE / c.file, changed))
    write_rows(table, rows)


def check(table: Path, everything: list[Path], stamp: Path) -> None:
    """Fail if a value left its baseline, once ``everything`` else is written."""
    if failed := read_rows(table, status="failed"):
        form = "{file}, {row}, {column}: {value} (baseline: {baseline}); {note}"
        heading = f"{len(failed)} checks failed; see {table}"
        raise RuntimeError("\n  ".join([heading, *map(form.format_map, failed[:10])]))
    passed, skipped = (len(read_rows(table, status=status)) for status in ("passed", "skipped"))
    stamp.write_text(f"Baseline: {passed} passed, {skipped} skipped, 0 failed\n", encoding="utf-8")


def renew(run: Path, root: Path = ROOT) -> None:
    """Copy the results of a finished run with the default settings into the checkout ``root``."""
    files = [*(("results", name) for name in (*FILES, RECORD)), *(("figures", f) for f in FIGURES)]
    if not all((run / folder / name).is_file() for folder, name in files):
        raise ValueError(f"run the target channel_flow in {run} first")
    written = {name: (run / folder / name).stat().st_mtime for folder, name in files}
    maps = max(written[f"channel_flow/{profile}.csv"] for profile in PROFILES)
    if not maps <= written[RECORD] <= min(map(written.__getitem__, FIGURES)):
        raise ValueError("the results come from different runs; finish the last one first")
    if read_rows(run / "results" / RECORD) != [ChannelFlow().model_dump()]:
        raise ValueError("the baseline needs the default settings of channel_flow")
    for folder, name in files:
        with atomic_write(root / folder / "reference" / name) as temporary:
            shutil.copyfile(run / folder / name, temporary)


if __name__ == "__main__":
    from experiments.update_reference import main

    main(renew, "experiments.channel_flow.baseline", None)
