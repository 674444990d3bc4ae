import csv
import math
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

from experiments.common.csvfile import read_rows, read_table, write_rows, write_table
from experiments.dag.calls import to_json
from experiments.report.markup import Column, Table
from experiments.report.regression import BASELINE
from experiments.report.tables import TABLES, layout

NAME = "[x]* </td><script>a&b</script> 50% $x_1^2$ #3 {y} \\input{z} ~ | `q` --"
TABLE = Table(
    [Column("name", "Name"), Column("value", "Value", ".3g")],
    [{"name": NAME, "value": v} for v in (1.2e-7, -math.inf, math.nan)],
    title=NAME,
)


def test_csv_keeps_every_digit_and_every_type(tmp_path):
    rows = [{"x": np.float64(0.1) + 0.2, "y": -math.inf, "n": -3, "ok": np.True_, "text": 'a,"b"'}]
    write_rows(tmp_path / "t.csv", [*rows, {"x": 1e-300}])
    first, second = read_rows(tmp_path / "t.csv")
    assert first == rows[0]
    assert first["ok"] is True
    assert second == {"x": 1e-300, "y": None, "n": None, "ok": None, "text": None}


def test_joined_tables_keep_every_digit_and_their_whole_numbers(tmp_path):
    values = np.random.default_rng(0).lognormal(sigma=30, size=200)
    write_rows(tmp_path / "a.csv", [{"x": x, "n": 3} for x in values])
    write_rows(tmp_path / "b.csv", [{"x": math.nan, "name": "NA"}])
    write_table(tmp_path / "both.csv", read_table(tmp_path / "a.csv", tmp_path / "b.csv"))
    lines = (tmp_path / "both.csv").read_text().splitlines()
    assert lines == ["x,n,name", *(f"{x!r},3," for x in values.tolist()), ",,NA"]


@pytest.mark.parametrize("name", ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "'quoted"])
def test_a_name_is_never_a_spreadsheet_formula(tmp_path, name):
    write_rows(tmp_path / "t.csv", [{"plant": name}])
    with (tmp_path / "t.csv").open() as stream:
        assert list(csv.reader(stream))[1] == [f"'{name}"]
    assert read_rows(tmp_path / "t.csv") == [{"plant": name}]


def test_a_name_is_text_in_html():
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(TABLE.html())
    assert tags == {"table", "caption", "thead", "tbody", "tr", "th", "td"}
    assert texts.count(NAME) == 4
    assert "<" not in to_json({"title": NAME})


def test_a_name_is_text_in_markdown():
    markdown_it = pytest.importorskip("markdown_it")
    tokens = markdown_it.MarkdownIt().enable("table").parse(TABLE.markdown())
    cells = [token.children for token in tokens if token.type == "inline"]
    assert sum([(t.type, t.content) for t in cell] == [("text", NAME)] for cell in cells) == 3


def test_a_name_is_text_in_latex():
    source = TABLE.latex()
    assert r"50\% \$x\_1\textasciicircum{}2\$ \#3 \{y\} \textbackslash{}input\{z\}" in source
    assert r"& $1.2\times10^{-7}$ \\" in source
    assert r"& $-\infty$ \\" in source
    assert r"& -- \\" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_compiles(tmp_path):
    tables = [TABLE, *(layout(name, BASELINE / f"{name}.csv") for name in TABLES)]
    body = "\n".join(table.latex() for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs,array,longtable}"
    (tmp_path / "all.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.parametrize(
    ("value", "text"), [(1.2301, "1.24"), (1.1, "1.10"), (999.1, "1.00e3"), (math.inf, "inf")]
)
def test_a_printed_upper_bound_is_still_one(value, text):
    assert Column("upper", "Upper", "#.3g", bound=True).text({"upper": value}) == text


def test_a_printed_lower_bound_is_still_one():
    assert Column("limit", "Limit", "#.5g", floor=True).text({"limit": 10.708988}) == "10.708"
