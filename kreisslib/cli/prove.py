"""``kreiss prove`` and ``kreiss verify``: from a matrix to a proof, and from there to a verdict."""

import sys
from typing import Any

import click

from kreisslib._core.progress import report
from kreisslib.certificates import verify as checker
from kreisslib.cli import display, options

NOT_PROVED = 1


def _print_summary(result: dict[str, Any]) -> None:
    click.echo(f"Proved: {result['lower']!r} <= K <= {result['upper']!r}")
    if result["out"]:
        click.echo(f"Wrote {result['out']}, which kreiss verify checks.")
    display.print_remarks([], result["notes"])


@click.command(
    short_help="Write a proof of bounds on the Kreiss constant.",
    epilog="""\b
Examples:
  kreiss prove matrix.csv --out proof.json
  kreiss prove plant.mat --use-bc --discrete --rtol 1e-6 --out proof.json""",
)
@click.argument("file")
@click.option("--out", metavar="PROOF.json", help="Where to write the proof.")
@options.discrete
@options.use_bc
@click.option(
    "--rtol", type=float, default=1e-4, show_default=True, help="The bounds' relative distance."
)
@options.variable
@options.mass
@options.decimal
@options.as_json
def prove(file: str, out: str | None, **given: Any) -> None:
    """Prove a lower and an upper bound on the Kreiss constant of the matrix in FILE.

    The matrix must be asymptotically stable, and have at most 400 states. FILE is read as by
    kreiss analyze. With a descriptor matrix E, the proof is of inv(E) A as rounded to doubles.
    """
    # Imported here, so that kreiss verify runs none of the code that it is to check.
    from kreisslib.certificates.prover.proof import prove as find_proof
    from kreisslib.cli.reading import is_discrete, notes_on, read_system

    options.require_output(out, [".json"], [file])
    with display.progress_bar(total=1) as show:
        show(0, "reading")
        model = read_system(file, given)
        discrete = is_discrete(file, model, given["discrete"])
        show(0, "")
        proof = find_proof(model.A, model.B, model.C, discrete=discrete, rtol=given["rtol"])
    if out:
        proof.save(out)
    result = {"file": file, "out": out, "discrete": discrete, "uses_bc": given["use_bc"]}
    result |= {"lower": proof.lower, "upper": proof.upper, "curves": proof.curves}
    display.publish(result | {"notes": notes_on(model)}, given["as_json"], _print_summary)


@click.command(short_help="Check a proof, in exact arithmetic.")
@click.argument("file", metavar="PROOF.json")
def verify(file: str) -> None:
    """Check a proof and print the statement that it proves, or exit with 1 and say why not.

    The checker is the one file kreisslib/certificates/verify.py, which also runs by itself.
    """
    try:
        with display.progress_bar(total=1):
            report("checking the outline")
            statement = checker.verify(file, lambda share: report("checking the curves", share))
    except (ValueError, OSError, MemoryError) as error:
        click.echo(f"Not proved: {str(error) or 'out of memory'}", err=True)
        sys.exit(NOT_PROVED)
    click.echo(statement)
