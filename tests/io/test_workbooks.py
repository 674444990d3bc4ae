"""What a workbook hides or has not computed."""

import io
import re
import zipfile

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from kreisslib.io import FileWarning, load_matrix
from kreisslib.io.models import read_model

A = [[-2, 7], [0, -3]]


def book(**sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return workbook


def saved(workbook, *edits):
    """Return the bytes of a workbook, with patterns in its XML replaced."""
    old, new = io.BytesIO(), io.BytesIO()
    workbook.save(old)
    with zipfile.ZipFile(old) as source, zipfile.ZipFile(new, "w") as target:
        for name in source.namelist():
            content = source.read(name).decode()
            for pattern, replacement in edits:
                content = re.sub(pattern, replacement, content)
            target.writestr(name, content)
    return new.getvalue()


def with_result(result, settings):
    edits = (r"<v ?/>|<v></v>", f"<v>{result}</v>"), (r"<calcPr[^>]*>", f"<calcPr {settings}/>")
    return saved(book(data=[[-2, "=C9"], [0, -3]]), *edits)


@pytest.mark.parametrize("settings", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'])
def test_a_result_that_awaits_calculation(write, settings):
    with pytest.raises(ValueError, match="cell B1 holds a formula with no stored result"):
        load_matrix(write(with_result(0, settings)))
    with pytest.warns(FileWarning, match="cell B1 .* may be stale"):
        assert_array_equal(load_matrix(write(with_result(7, settings))), A)


@pytest.mark.filterwarnings("error")
def test_a_calculated_zero_and_a_calculated_blank_are_results(write):
    assert load_matrix(write(with_result(0, 'calcId="191029"')))[0, 1] == 0
    edits = ('<c r="C1"', '<c r="C1" t="str"'), ('fullCalcOnLoad="1"', "")
    assert_array_equal(load_matrix(write(saved(book(data=[[-2, 7, '=""'], [0, -3]]), *edits))), A)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_visible_sheet_wins_and_the_hidden_one_is_named(write, state):
    workbook = book(A=[[1, 2], [3, 4]], current=A)
    workbook["A"].sheet_state = state
    with pytest.warns(FileWarning, match="sheet A is hidden"):
        assert_array_equal(load_matrix(write(saved(workbook))), A)
    with pytest.warns(FileWarning, match="sheet A is hidden"):
        assert load_matrix(write(saved(workbook)), variable="A")[0, 0] == 1


def test_hidden_rows_and_columns_are_named(write):
    workbook = book(data=[[-2, 7, 1], [0, -3, 1], [1, 1, 1]])
    workbook["data"].row_dimensions[3].hidden = True
    workbook["data"].column_dimensions.group("C", "F", hidden=True)
    with pytest.warns(FileWarning, match="hidden or filtered .*: column C, row 3$"):
        assert load_matrix(write(saved(workbook))).shape == (3, 3)
    workbook["data"].delete_cols(3)
    with pytest.raises(ValueError, match=r"3 by 2 is not square; hidden .* row 3"):
        load_matrix(write(saved(workbook)))


def test_a_sample_time_on_any_sheet(write):
    for sheets in {"data": [["Ts", 0.2], [], *A]}, {"A": A, "notes": [["Re", 50], ["Ts", 0.2]]}:
        model = read_model(write(saved(book(**sheets))))
        assert_array_equal(model.A, A)
        assert model.sampling == "Ts = 0.2"


@pytest.mark.filterwarnings("error")
def test_styles_and_extensions_earn_no_warning(write):
    extension = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    edits = ("</worksheet>", extension), ("<cellStyles.*</cellStyles>", "")
    assert_array_equal(load_matrix(write(saved(book(data=A), *edits))), A)


def test_cells_far_apart_are_refused(write):
    workbook = book(data=[[1]] * 1000)
    workbook["data"]["XFD1048576"] = 1
    with pytest.raises(ValueError, match="spreads over more than"):
        load_matrix(write(saved(workbook)))
