"""Make a finished full run the baseline: ``python -m experiments.update_reference [DIRECTORY]``.

It renews ``results/reference/``, ``figures/reference/`` and the generated blocks of the docs.
"""

import argparse
import json
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from experiments.common.csvfile import read_rows, read_table
from experiments.report.headline import headline
from experiments.report.regression import FILES, SETTINGS
from experiments.report.tables import TABLES, layout
from experiments.report.verdicts import VERDICTS
from experiments.settings import Settings, load_settings
from experiments.topics import gather
from kreisslib._core.atomic import atomic_write

ROOT = Path(__file__).resolve().parents[1]
KEPT = gather("claims", "KEPT")
FIGURES = [name for name in KEPT if name.endswith(".png")]
RESULTS = {*FILES, *KEPT, *(f"{name}.csv" for name in TABLES), "provenance.json"} - {*FIGURES}
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def render_block(name: str, reference: Path) -> str:
    """Return a generated block: ``machine``, ``verdicts``, ``headline`` or a table, by name."""
    if name == "machine":
        record = json.loads((reference / "provenance.json").read_bytes())
        packages = record["packages"]
        return (
            f"Measured on {record['cpu']['model']}, one thread a job, with Python "
            f"{packages['python']}, NumPy {packages['numpy']}, SciPy {packages['scipy']} and the "
            f"SDP solver {record['sdp_solver']}.\n"
        )
    if name == "verdicts":
        verdicts = read_table(reference / "scorecard.csv").verdict
        listed = ", ".join(f"{verdicts.eq(verdict).sum()} `{verdict}`" for verdict in VERDICTS)
        return f"The scorecard holds {len(verdicts)} claims: {listed}.\n"
    table = headline(reference) if name == "headline" else layout(name, reference / f"{name}.csv")
    # Markdown needs a blank line between a comment and a table.
    return "\n" + table.markdown() + "\n"


def render_page(text: str, reference: Path) -> str:
    """Return a page of the docs with its generated blocks filled from ``reference``."""
    return BLOCK.sub(lambda m: m[1] + render_block(m[2], reference) + m[3], text)


def require_full_run(run: Path) -> None:
    """Raise ``ValueError`` unless ``run`` holds a finished default run with no failed claim."""
    results = [run / "results" / name for name in RESULTS]
    for path in (*results, *(run / "figures" / name for name in FIGURES)):
        if not path.is_file():
            raise ValueError(f"{path} is missing; run the whole workflow first")
    provenance = run / "results" / "provenance.json"
    if any(path.stat().st_mtime > provenance.stat().st_mtime for path in results):
        raise ValueError("some results are newer than the provenance; finish the run first")
    recorded = json.loads(provenance.read_bytes())["configuration"]
    keys = {*Settings.model_fields, *SETTINGS}
    defaults = load_settings({}).model_dump(mode="json", include=keys)
    if changed := [key for key, value in defaults.items() if recorded.get(key) != value]:
        raise ValueError(f"the baseline needs the default settings of {', '.join(changed)}")
    if failed := read_rows(run / "results" / "scorecard.csv", verdict="failed"):
        raise ValueError(f"a claim failed: {failed[0]['claim']}")


def update(run: Path, root: Path = ROOT) -> None:
    """Copy the results of ``run`` into the checkout at ``root``, and renew its docs."""
    require_full_run(run)
    for folder, names in {"results": RESULTS, "figures": FIGURES}.items():
        for name in names:
            with atomic_write(root / folder / "reference" / name) as temporary:
                shutil.copyfile(run / folder / name, temporary)
    for page in (*root.glob("README.md"), *root.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        if (renewed := render_page(text, root / "results" / "reference")) != text:
            with atomic_write(page) as temporary:
                temporary.write_text(renewed, encoding="utf-8")


def main(
    renew: Callable[[Path], None] = update,
    module: str = "experiments.update_reference",
    description: str | None = __doc__,
) -> None:
    """Run the command, or that of an optional target which has a baseline of its own."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    parser.add_argument("directory", nargs="?", type=Path, default=ROOT, help="where the run was")
    try:
        renew(parser.parse_args().directory)
    except ValueError as error:
        sys.exit(f"The baseline was not changed: {error}")
    print("Renewed the baseline. Review it with `git diff`, and commit it.")


if __name__ == "__main__":
    main()
