"""Run the examples of the README and the manual, in a folder that holds ``examples/``.

The Python blocks of a page share one namespace, and run in order with its ``kreiss analyze`` and
``kreiss design`` commands. Where a ``print`` has a comment that begins with a number, True or
False, the output must agree to the digits given. In a ``console`` block, so must the lines under
each command. ``<!-- not run -->`` on the line above a block exempts it.
"""

import ast
import contextlib
import io
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner
from matplotlib import pyplot

from kreisslib.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]

BLOCK = re.compile(r"(<!-- not run.*-->\s*)?^```(\w*)\n((?s:.*?))^```", re.M)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/)?kreiss ((?:analyze|design) .*)\n((?:(?!\$ ).*\n)*)", re.M)
VALUE = r"-?(?:[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?|inf)|True|False"
VALUES = re.compile(rf"(?<![\w.])(?:{VALUE})")
CLAIM = re.compile(rf"#\s*((?:(?:{VALUE})(?:\.\.\.|…)?,? ?)+)")


def blocks(page):
    return [
        (language, code)
        for exempt, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not exempt and (language == "python" or COMMAND.search(code))
    ]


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


def run_commands(code, is_transcript):
    for line in re.split(
        r"^(?=\$ )" if is_transcript else r"^", code.replace("\\\n", ""), flags=re.M
    ):
        if not (match := COMMAND.match(line)):
            continue
        arguments = shlex.split(re.split(r" [>|] ", match[1])[0], comments=True)
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == (2 if match[2].startswith("Error:") else 0), result.output
        if is_transcript and match[2].strip():
            # A bracket's ends and a maximiser vary with the BLAS in their last digits.
            shown, printed = match[2], result.output
            assert VALUES.sub("", shown).split() == VALUES.sub("", printed).split(), printed
            expected, found = (
                [*map(float, re.findall(r"-?[0-9]+\.[0-9]+", text))] for text in (shown, printed)
            )
            assert found == pytest.approx(expected, rel=1e-4), printed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "python":
            run_python(code, page, namespace)
        else:
            run_commands(code, is_transcript=language == "console")
    pyplot.close("all")


def test_a_wrong_number_in_an_example_is_caught():
    run_python("print(2 / 3, 1 < 2)  # 0.667 True", ROOT, {})
    with pytest.raises(AssertionError):
        run_python("print(2 / 3)  # 0.665", ROOT, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(
        r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", re.sub("`.*?`", "", text)
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert anchor in slugs, f"{name}#{anchor}"
