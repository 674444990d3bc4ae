"""Run the examples of the manual's pages: ``python -P tests/manual.py [--pictures] PAGE...``.

It needs only an installed kreisslib, so it can try a wheel. Each page runs in an empty folder, with
a copy of ``examples/`` unless it is a tutorial. Its Python blocks share one namespace, and run in
order with its ``kreiss`` commands; only a tutorial's ``kreiss reproduce`` is run. A YAML block that
begins with ``# NAME.yaml`` is saved under that name.

Where a ``print`` has a comment that begins with a number, True or False, the output must agree to
the digits given. In a ``console`` block, so must the lines under each command. Each picture under
``images/`` must be one that the page draws. ``<!-- not run -->`` above a block exempts it.
"""

import argparse
import ast
import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from matplotlib import pyplot

from kreisslib.cli import main as kreiss

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]

BLOCK = re.compile(r"(<!-- not run.*-->\s*)?^```(\w*)\n((?s:.*?))^```", re.M)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/)?kreiss (\w+ .*)\n((?:(?!\$ ).*\n)*)", re.M)
VALUE = r"-?(?:[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?|inf)|True|False"
VALUES = re.compile(rf"(?<![\w.])(?:{VALUE})")
CLAIM = re.compile(rf"#\s*((?:(?:{VALUE})(?:\.\.\.|…)?,? ?)+)")


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for exempt, language, code in found if not exempt]


def agrees(shown, printed):
    """Tell whether ``shown`` is ``printed`` to within one unit of its last digit."""
    if shown == printed or not (shown[-1].isdigit() and printed[-1].isdigit()):
        return shown == printed
    return abs(Decimal(shown) - Decimal(printed)) < Decimal(1).scaleb(Decimal(shown).as_tuple()[2])


def run_python(code, page, namespace):
    lines = code.splitlines()
    for statement in ast.parse(code).body:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(ast.Module([statement], []), page.name, "exec"), namespace)
        last = lines[statement.end_lineno - 1]
        if output.getvalue() and (claim := CLAIM.search(last)):
            shown, printed = VALUES.findall(claim[1]), VALUES.findall(output.getvalue())
            assert len(printed) >= len(shown), (last, printed)
            assert all(map(agrees, shown, printed)), (last, printed)


def run_commands(code, is_transcript, with_workflow):
    for line in re.split(
        r"^(?=\$ )" if is_transcript else r"^", code.replace("\\\n", ""), flags=re.M
    ):
        if not (match := COMMAND.match(line)):
            continue
        arguments = shlex.split(re.split(r" [>|] ", match[1])[0], comments=True)
        if arguments[0] == "reproduce":
            if with_workflow:
                command = [sys.executable, "-m", "kreisslib", *arguments]
                run = subprocess.run(command, capture_output=True, text=True)
                assert run.returncode == 0, run.stderr
            continue
        result = CliRunner().invoke(kreiss, arguments, catch_exceptions=False)
        assert result.exit_code == (2 if match[2].startswith("Error:") else 0), result.output
        if is_transcript and match[2].strip():
            # A bracket's ends and a maximiser vary with the BLAS in their last digits.
            shown, printed = match[2], result.output
            assert VALUES.sub("", shown).split() == VALUES.sub("", printed).split(), printed
            expected, found = (
                [*map(float, re.findall(r"-?[0-9]+\.[0-9]+", text))] for text in (shown, printed)
            )
            np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-12, err_msg=printed)


def run_page(page, folder):
    """Run a page's examples in ``folder``. Return the file drawn for each of its pictures."""
    is_tutorial = page.name.startswith("tutorial")
    if not is_tutorial:
        shutil.copytree(ROOT / "examples", folder / "examples")
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(folder):
        for language, code in blocks(page):
            if language == "python":
                run_python(code, page, namespace)
            elif language == "yaml" and (name := re.match(r"# (\w+\.yaml)\n", code)):
                Path(name[1]).write_text(code, encoding="utf-8")
            elif language in ("sh", "console"):
                run_commands(code, language == "console", is_tutorial)
    pyplot.close("all")
    pictures = re.findall(r"\]\((images/\S+)\)", page.read_text(encoding="utf-8"))
    drawn = {page.parent / name: next(folder.rglob(Path(name).name), None) for name in pictures}
    assert all(drawn.values()), f"{page.name} shows a picture that it does not draw: {drawn}"
    return drawn


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("pages", nargs="+", type=Path)
    parser.add_argument("--pictures", action="store_true", help="renew the pages' pictures")
    options = parser.parse_args()
    pyplot.switch_backend("agg")
    for page in options.pages:
        with tempfile.TemporaryDirectory() as folder:
            for shown, drawn in run_page(page.resolve(), Path(folder)).items():
                if options.pictures:
                    shutil.copyfile(drawn, shown)
        print(f"{page.name}: passed")


if __name__ == "__main__":
    main()
