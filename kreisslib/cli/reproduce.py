"""``kreiss reproduce``: the paper's workflow, run by Snakemake in a directory of the user's."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import click

_PACKAGE = Path(__file__).resolve().parents[1]
# With one of these, the user or a profile decides how many jobs run. Snakemake's --jobs stands for
# --cores only while the latter is unset.
_SCHEDULING = re.compile(r"-[a-zA-Z]*?[cje](\d+|all)?|--(cores|jobs|executor|(workflow-)?profile)")


def find_snakefile() -> Path:
    """Return the Snakefile that the wheel carries, or else that of the checkout."""
    for folder in (_PACKAGE / "_workflow", _PACKAGE.parent):
        if (folder / "Snakefile").is_file():
            return folder / "Snakefile"
    raise FileNotFoundError(f"{_PACKAGE} holds no workflow; install kreisslib again")


def snakemake_arguments(directory: Path, arguments: Sequence[str]) -> list[str]:
    """Return Snakemake's command line, which takes all cores unless ``arguments`` say otherwise."""
    scheduled = os.environ.get("SNAKEMAKE_PROFILE") or any(
        _SCHEDULING.fullmatch(argument.partition("=")[0]) for argument in arguments
    )
    snakefile, defaults = find_snakefile(), [] if scheduled else ["--cores=all"]
    if any(argument.partition("=")[0] == "--report" for argument in arguments):
        defaults.append(f"--report-stylesheet={snakefile.parent / 'experiments/report/frame.css'}")
    return [*defaults, f"--snakefile={snakefile}", f"--directory={directory}", *arguments]


def _modified(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.is_file() else None


@click.command(
    context_settings={"allow_interspersed_args": False},
    options_metavar="",
    epilog="""\b
Examples:
  kreiss reproduce paper
  kreiss reproduce trial --cores 2 --config preset=quick
  kreiss reproduce paper figures/grcar.pdf
  kreiss reproduce paper --report report.html
  kreiss reproduce paper --workflow-profile slurm
  kreiss reproduce study --configfile wing.yaml -- plants""",
)
@click.argument("directory", type=click.Path(file_okay=False, writable=True, path_type=Path))
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS AND TARGETS]"
)
def reproduce(directory: Path, arguments: tuple[str, ...]) -> None:
    """Recompute the paper's tables and figures.

    They go to results/ and figures/ in DIRECTORY, which is created if need be. Give the same
    command again to resume an interrupted run.

    All that follows DIRECTORY goes to Snakemake, --help included. Targets are relative to
    DIRECTORY. Every core is used unless you give --cores, --jobs, an executor or a profile.
    """
    from snakemake.cli import main as snakemake

    directory = directory.resolve()
    directory.mkdir(parents=True, exist_ok=True)
    summary = directory / "results" / "summary.txt"
    before = _modified(summary)
    try:
        # It ends the process, with Snakemake's own exit status.
        snakemake(snakemake_arguments(directory, arguments))
    finally:
        if _modified(summary) not in (before, None):
            click.echo(summary.read_text(encoding="utf-8"), nl=False)
