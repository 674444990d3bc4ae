"""Delimited text as spreadsheets, pandas, R and people write it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from kreisslib.io import load_matrix, load_plant
from kreisslib.io.models import read_model

# test_notes.py checks the warnings that many of these forms earn.
pytestmark = pytest.mark.filterwarnings("ignore::kreisslib.io.FileWarning")

A = [[-0.5, 2400.0], [0.0, -3.0]]
Z = [[-1 + 2j, 30], [-4j, -2.5 - 1j]]

REAL = {
    "comma": "-0.5,2400\n0,-3\n",
    "no final line end": "-.5,2.4e3\n0,-3.",
    "comma and space": "-0.5, 2400\n0, -3\n",
    "comma and tab": "-0.5,\t2400\n0,\t-3\n",
    "trailing commas": "-0.5,2400,\n0,-3,\n,,\n",
    "offset from the corner": ",,\n,-0.5,2400\n,0,-3\n",
    "spaces": "  -0.5   2400\n\n     0     -3  \n",
    "tabs": "-0.5\t2400\n0\t-3\n",
    "tabs that align": "-0.5\t2400\n0\t\t-3\n",
    "leading tabs": "\t-0.5\t2400\n\t0\t-3\n",
    "semicolons with points": "-0.5;2400\n0;-3\n",
    "semicolons with commas": "-0,5;2400\n0;-3\n",
    "semicolons that end rows": "-0.5 2400;\n0 -3;\n",
    "commas and final semicolons": "-0.5,2400;\n0,-3;\n",
    "one line": "-0.5 2400; 0 -3",
    "spaces with commas": "-0,5 2400\n0 -3\n",
    "tabs with commas": "-0,5\t2,4E+03\n0\t-3\n",
    "quoted decimal commas": '"-0,5",2400\n0,-3\n',
    "grouping by points": "-0,50;2.400,00\n0,00;-3,00\n",
    "grouping by points alone": "-0,5;2.400\n0;-3\n",
    "grouping by commas": '-0.5,"2,400"\n0,-3\n',
    "grouping by narrow spaces": "-0,5;2\u202f400\n0;-3\n",
    "grouping by apostrophes": "-0.5;2\u2019400\n0;-3\n",
    "separator hint": "sep=;\n-0,5;2400\n0;-3\n",
    "Markdown": "| a | b |\n|---|--:|\n| -0.5 | 2400 |\n| 0 | -3 |\n",
    "Fortran": " -5.0D-01 0.24d+04\n 0.0Q0 -3.0E+000\n",
    "powers of ten": "-5×10⁻¹,2.4*10^3\n0,-3\n",
    "fractions and percentages": "-1/2,2400\n0%,-300 %\n",
    "typographic signs": "\u22120.5\u00a02400\n0 \u20133\n",
    "full-width forms": "－０．５，２４００\n０，－３\n",
    "kept as text": '\'-0.5,="2400"\n0,-3\n',
    "comments": "# wing\n% Mach 0.8\n-0.5 2400  # first row\n0 -3\n",
    "title with numbers": "Flutter model, Mach 0.8; run 12\n-0.5,2400\n0,-3\n",
    "title of a number and a word": "Reynolds,5000\n-0.5,2400\n0,-3\n",
    "title above a header": "Reynolds,5000\nMach,0.8\nu,v\n-0.5,2400\n0,-3\n",
    "parameters": "a = 0.25\nRe = 5000\n-0.5 2400\n0 -3\n",
    "footer": "-0.5,2400\n0,-3\nExported 2024-03-01 by version 2\n",
    "header with units": "u [m/s],v [1/s]\n-0.5,2400\n0,-3\n",
    "header over two lines": '"u\n(m/s)",v\n-0.5,2400\n0,-3\n',
    "header of i and j": "i,j\n-0.5,2400\n0,-3\n",
    "row labels": "u,-0.5,2400\nv,0,-3\n",
    "row labels of several words": "pitch rate -0.5 2400\nyaw 0 -3\n",
    "both labels": "state,u,v\nu,-0.5,2400\nv,0,-3\n",
    "text rows and numbered columns": ",0,1\nu,-0.5,2400\nv,0,-3\n",
    "numbered rows and text columns": ",u,v\n10,-0.5,2400\n20,0,-3\n",
    "numbered from one": ";1;2\n1;-0,5;2400\n2;0;-3\n",
    "numbered with a corner": "index,0,1\n0,-0.5,2400\n1,0,-3\n",
    "numbered under a hash": "#,u,v\n1,-0.5,2400\n2,0,-3\n",
    "columns in another order": ",v,u\nu,2400,-0.5\nv,-3,0\n",
    "the same with labels on the right": "v,u,state\n2400,-0.5,u\n-3,0,v\n",
    "coordinates as labels": ",0.25,0.75\n0.25,-0.5,2400\n0.75,0,-3\n",
    "pandas without index": "0,1\n-0.5,2400.0\n0.0,-3.0\n",
    "pandas without header": "0,-0.5,2400.0\n1,0.0,-3.0\n",
    "pandas print": "     0       1\n0 -0.5  2400.0\n1  0.0    -3.0\n\n[2 rows x 2 columns]\n",
    "R write.csv": '"","V1","V2"\n"1",-0.5,2400\n"2",0,-3\n',
    "R write.table": '"V1" "V2"\n"1" -0.5 2400\n"2" 0 -3\n',
    "R print": "     [,1] [,2]\n[1,] -0.5 2400\n[2,]  0.0   -3\n",
    "size first": "2\n-0.5 2400\n0 -3\n",
    "size first, twice": "2 2\n-0.5 2400.\n0. -3.\n",
    "labels on the right": "u,v,state\n-0.5,2400,u\n0,-3,v\n",
    "a point before an exponent": "-0,5;2.4E+03\n0;-3\n",
    "full Fortran fields": "-0.500E+00 0.240E+04\n 0.000E+00-0.300E+01\n",
    "whole lines in one column": '"-0.5,2400"\n"0,-3"\n',
    "ruled": "+------+------+\n| -0.5 | 2400 |\n+------+------+\n| 0 | -3 |\n+------+------+\n",
    "between bars": "| -0.5 2400 |\n| 0 -3 |\n",
    "tall brackets": "⎡-0.5  2400⎤\n⎢          ⎥\n⎣ 0    -3  ⎦\n",
    "column of remarks": "u,v,remark\n-0.5,2400,checked\n0,-3,new\n",
}
COMPLEX = {
    "i": "-1+2i,30\n-4i,-2.5-i\n",
    "brackets": "(-1+2j) (30+0j)\n(-0-4j) (-2.5-1j)\n",
    "old NumPy": "(-1+2j) (30+0j)\n(0+-4j) (-2.5+-1j)\n",
    "spaced": "-1 + 2i   30 + 0i\n 0 - 4i  -2.5 - 1i\n",
    "spaced on one side": "-1 +2i   30 +0i\n 0 -4i  -2.5 -1i\n",
    "spaced in cells": "-1 + 2 i, 30\n-4 i, -2.5 - 1 i\n",
    "imaginary alone": "-1+2i 30\n-4i -2.5-1i\n",
    "Julia": "2×2 Matrix{ComplexF64}:\n -1.0+2.0im  30.0+0.0im\n 0.0-4.0im  -2.5-1.0im\n",
    "Maple": "-1+2*I,30\n-4*I,-2.5-I\n",
    "Fortran": " ( -1.0, 2.0D0) (30.0,0.0)\n (0.0,-4.0) (-2.5,-1.0)\n",
    "decimal commas": "-1+2i;30\n-4i;-2,5-1i\n",
}
REFUSED = {
    "1,2\n3\n": "line 2: row 2 has 1 value, not 2",
    "1,2,3\n4,5,6,7\n8,9,1\n": "row 2 has 4 values, not 3",
    "1,2\n3,\n": "row 2, column 2 is empty",
    ",2,3\n4,5,6\n7,8,9\n": "row 1, column 1 is empty",
    ",2,3\n2,5,6\n3,6,9\n": "row 1, column 1 is empty",
    "1\t\t3\n4\t\t6\n": "row 1, column 2 is empty",
    "x,2,3\n4,5,6\n7,8,9\n": "row 1, column 1 is not a number: 'x'",
    "title\n1,inf\n3,4\n": "line 2: row 1, column 2 is not finite",
    "1,1e999\n3,4\n": "row 1, column 2 is not finite",
    "#DIV/0!,2\n3,4\n": "row 1, column 1 is not a number",
    "1,(2.5)\n3,4\n": "row 1, column 2 is not a number",
    "1,10²\n3,4\n": "row 1, column 2 is not a number",
    "1,1_000\n3,4\n": "row 1, column 2 is not a number",
    "1;02. Mai\n3;4\n": "row 1, column 2 is not a number",
    "1,2,3\n4,5,6\n": "2 by 3 is not square",
    "1,2\n3,4\n5,6\n": "3 by 2 is not square",
    "0,1\n2,3\n4,5\n": "3 by 2 is not square",
    "1,2,n/a\n4,5,n/a\n": "row 1, column 3 is not a number",
    "1;1,234\n3;4\n": "may be 1234 or 1.234",
    "1;1.234\n3;4\n": "may be 1.234 or 1234",
    "1\t1.500\n3\t4\n": "may be 1.5 or 1500",
    "1,5;2.5\n3;4\n": "decimal points and decimal commas are mixed",
    "1 1 -1\n1 2 5\n2 1 4\n2 2 -3\n": "4 by 3 is not square; if it lists rows, columns and values",
    "0,1,2\n3,4,5\n6,7,8\n9,10,11\n": "4 by 3 is not square",
    '"1,5"\n"2,5"\n': "2 by 1 is not square",
    "-1.5,150\n0,x|2\n": "line 1: '-1.5,150' is not a row of numbers",
    "1.5_dp 2.0_dp\n": "no numbers that can be read; line 1 is '1.5_dp 2.0_dp'",
    "x1,x10,x2\n1,2,3\n4,5,6\n7,8,9\n": "out of order",
    ",u,v,Total\nu,1,2,3\nv,3,4,7\nTotal,4,6,10\n": "line 4 holds totals",
    "row,col,value\n1,1,-1\n1,2,5\n2,2,-3\n": "Matrix Market",
    "1,2\n3,4\nand then, later on\n5,6\n7,8\n": "line 3: the text .* interrupts",
    "u,v\n": "holds no numbers",
    " \n": "the file is empty",
    "1,2\0\n3,4\n": "line 1 holds the control character",
}


@pytest.mark.parametrize("form", REAL)
def test_real_forms(write, form):
    matrix = load_matrix(write(REAL[form]))
    assert matrix.dtype == float
    assert_array_equal(matrix, A)


@pytest.mark.parametrize("form", COMPLEX)
def test_complex_forms(write, form):
    assert_array_equal(load_matrix(write(COMPLEX[form])), Z)


@pytest.mark.parametrize("text", REFUSED)
def test_refusals_name_the_file_and_the_cause(write, text):
    with pytest.raises(ValueError, match=rf"matrix\.txt: .*{REFUSED[text]}"):
        load_matrix(write(text))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"],
)
def test_encodings_and_line_ends(write, encoding, line_end):
    text = "Größen für Flügel\n-0,5;2400\n0;-3\n".replace("\n", line_end)
    assert_array_equal(load_matrix(write(text.encode(encoding), "WING.CSV")), A)


def test_the_decimal_mark_can_be_named(write):
    path = write("1;1,234\n3;4\n")
    assert load_matrix(path, decimal="comma")[0, 1] == 1.234
    assert load_matrix(path, decimal="point")[0, 1] == 1234
    with pytest.raises(ValueError, match="decimal must be"):
        load_matrix(path, decimal="dot")


def test_a_square_table_keeps_edges_that_look_like_labels(write):
    assert_array_equal(load_matrix(write("0,1,2\n1,0.5,3\n2,4,0.5\n"))[0], [0, 1, 2])


def test_one_number_and_three_digit_exponents(write):
    assert_array_equal(load_matrix(write("-2\n")), [[-2]])
    assert load_matrix(write("1.2345-101 1\n1 1\n"))[0, 0] == 1.2345e-101


def test_what_was_inferred_is_reported(write):
    assert "column numbers" in read_model(write(REAL["pandas without index"])).notes[0]
    assert "Reynolds 5000" in read_model(write(REAL["title above a header"])).notes[0]


def test_unlabelled_rows_under_unsorted_names_get_a_note(write):
    assert "columns' order, 'v u'" in read_model(write("v,u\n1,2\n3,4\n")).notes[0]
    assert not read_model(write("u,v\n1,2\n3,4\n")).notes


def test_a_plant_from_titled_blocks(write):
    plant = load_plant(write("Matrix A:\n-0.5,2400\n0,-3\n\nB\n0,\n1,\n\nC\n1,0\n0,1\n1,1\n"))
    assert_array_equal(plant.A, A)
    assert_array_equal(plant.B, [[0], [1]])
    assert_array_equal(plant.C, [[1, 0], [0, 1], [1, 1]])


@pytest.mark.parametrize("header", ["", "a large table\n"])
def test_large_tables_keep_every_digit_on_either_path(write, header):
    matrix = np.random.default_rng(0).standard_normal((80, 80))
    text = header + "\n".join(",".join(map(repr, row)) for row in matrix.tolist())
    assert_array_equal(load_matrix(write(text)), matrix)


@st.composite
def tables(draw):
    """Draw a matrix, its cells, and a function that lays cells out with titles and labels."""
    n = draw(st.integers(2, 4))
    entry = st.one_of(st.integers(-2, 4), st.integers(-999, 999).map(lambda k: k / 4))
    matrix = draw(st.lists(st.lists(entry, min_size=n, max_size=n), min_size=n, max_size=n))
    separator = draw(st.sampled_from([",", ";", "\t", " ", ", "]))
    mark = draw(st.sampled_from(".," if separator in ";\t" else "."))
    title = draw(st.sampled_from(["", "Jacobian\n", "Run 7 at Re 5000\n", "Re,5000\n\n"]))
    across, down = draw(st.booleans()), draw(st.booleans())

    def lay_out(cells):
        rows = [[f"q{i}"] * down + row for i, row in enumerate(cells)]
        rows = [["name"] * down + [f"q{j}" for j in range(n)]] * across + rows
        return title + "".join(separator.join(row) + "\n" for row in rows)

    return matrix, [[str(x).replace(".", mark) for x in row] for row in matrix], lay_out


@settings(max_examples=int(__import__("os").environ.get("N", 150)))
@given(tables(), st.sampled_from(["", "oops", "NaN", "#REF!", "1.2.3", "..."]), st.integers(0, 15))
def test_layouts_are_read_and_one_bad_cell_is_always_refused(tmp_path_factory, table, bad, place):
    matrix, cells, lay_out = table
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_text(lay_out(cells))
    assert_allclose(load_matrix(path), matrix, rtol=0)
    cells[place // 4 % len(cells)][place % len(cells)] = bad
    path.write_text(lay_out(cells))
    with pytest.raises(ValueError, match=r"table\.csv"):
        load_matrix(path)


@pytest.mark.parametrize(
    "text", ["0,1,2\n-1,5,0\n0,-2,7\n1,0,-3\n", "0,-1,5,0\n1,0,-2,7\n2,1,0,-3\n"]
)
def test_whole_numbers_with_one_edge_counted_from_zero(write, text):
    model = read_model(write(text))
    assert_array_equal(model.A, [[-1, 5, 0], [0, -2, 7], [1, 0, -3]])
    assert "numbers" in model.notes[0]
