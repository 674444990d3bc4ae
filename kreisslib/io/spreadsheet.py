"""Excel workbooks. Each sheet is a table, named after the sheet.

The parts of openpyxl's reader are called one by one. ``load_workbook`` does not show what is
hidden unless it builds every cell of every merged range, and it warns of styles that it drops.
"""

import re
import zipfile
from dataclasses import dataclass, field, replace
from typing import IO, Any

from kreisslib.io.contents import MAX_CELLS, Variable, damage_reported, printable
from kreisslib.io.decoding import plain_characters
from kreisslib.io.delimited import unfolded
from kreisslib.io.meaning import is_setting, mentions
from kreisslib.io.rows import Cell, Dialect, Row
from kreisslib.io.table import read_table

_TRUE, _FALSE = ("1", "true"), ("0", "false")
_ANNOTATIONS = re.compile(r"xl/[\w/]*(?:[cC]omments?|drawing)[0-9]*\.xml")
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it again"


@dataclass
class _Sheet:
    """The cells by row and column; the formulas' stored results by address; what is hidden."""

    name: str
    is_hidden: bool
    cells: dict[int, dict[int, Cell]] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    hidden: list[str] = field(default_factory=list)


def _cell(value: Any, is_date: bool) -> Cell:
    # Whole numbers stay int: their spelling helps to tell row numbers from entries.
    if isinstance(value, int | float) and not isinstance(value, bool):
        return "a date" if is_date else value
    return plain_characters(str(value)).strip()


def _is_hidden(dimension: dict[str, str]) -> bool:
    size = dimension.get("ht", dimension.get("width", "1"))
    return dimension.get("hidden") in _TRUE or float(size) == 0


def _fill(sheet: _Sheet, source: IO[bytes], strings: list[str], dates: set[int]) -> None:
    from openpyxl.utils import get_column_letter as letter
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> None:
            cell = super().parse_cell(element)
            value, row, column = cell["value"], cell["row"], cell["column"]
            if element.find(FORMULA_TAG) is not None:
                # A result that is the empty string has a type, and no value.
                is_blank = value is None and cell["data_type"] == "str"
                sheet.results[f"{letter(column)}{row}"] = "" if is_blank else value
            if value is not None:
                sheet.cells.setdefault(row, {})[column] = _cell(value, cell["style_id"] in dates)

        def parse_extensions(self, element: Any) -> None:
            """Skip what holds no number."""

        parse_formatting = parse_extensions

    parser = Parser(source, strings, data_only=True)
    for _ in parser.parse():
        pass
    used = sorted({column for cells in sheet.cells.values() for column in cells})
    for span in filter(_is_hidden, parser.column_dimensions.values()):
        inside = range(int(span["min"]), int(span.get("max", span["min"])) + 1)
        sheet.hidden += [f"column {letter(column)}" for column in used if column in inside]
    rows = parser.row_dimensions
    sheet.hidden += [f"row {k}" for k in sheet.cells if _is_hidden(rows.get(str(k), {}))]


def _sheets(stream: IO[bytes], archive: zipfile.ZipFile) -> tuple[list[_Sheet], dict[str, str]]:
    """Return the sheets, and the workbook's settings for calculation as they are written."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import Stylesheet
    from openpyxl.xml.functions import fromstring

    reader = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    dates = set()
    if "xl/styles.xml" in archive.namelist():
        dates = Stylesheet.from_tree(fromstring(archive.read("xl/styles.xml"))).date_formats
    sheets = []
    for entry in reader.parser.sheets:
        if "chartsheet" not in (part := reader.parser.rels[entry.id]).Type:
            sheets.append(_Sheet(entry.name.strip(), entry.state not in ("visible", None)))
            with archive.open(part.target) as source:
                _fill(sheets[-1], source, reader.shared_strings, dates)
    # openpyxl takes a fullCalcOnLoad that is absent as set.
    settings = fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    return sheets, {} if settings is None else dict(settings.attrib)


def _tables(sheet: _Sheet, settings: dict[str, str], decimal: str | None) -> list[Variable]:
    # A program that cannot calculate stores 0 or nothing, and leaves the work to the next one.
    is_pending = settings.get("fullCalcOnLoad") in _TRUE or any(
        settings.get(key) in _FALSE for key in ("calcOnSave", "calcCompleted")
    )
    for place, result in sheet.results.items():
        if result is None or (is_pending and result == 0):
            cause = f"cell {place} holds a formula with no stored result"
            cause += "" if result is None else ", only the 0 that stands in for one"
            return [Variable.closed(sheet.name, f"{cause}; {_RECALCULATE}")]
    notes = []
    if sheet.results and (is_pending or settings.get("calcMode") == "manual"):
        notes.append(
            f"the stored result of the formula in cell {next(iter(sheet.results))} was used, "
            f"and it may be stale; {_RECALCULATE}"
        )
    if sheet.hidden:
        listed = ", ".join(sheet.hidden[:6]) + (", ..." if sheet.hidden[6:] else "")
        notes.append(f"hidden or filtered cells were read with the rest: {listed}")
    used = {column for cells in sheet.cells.values() for column in cells}
    columns = range(min(used, default=1), max(used, default=0) + 1)
    if len(columns) * len(sheet.cells) > MAX_CELLS:
        return [Variable.closed(sheet.name, f"spreads over more than {MAX_CELLS:,} cells")]
    rows = [
        Row(f"sheet row {number}", [cells.get(column, "") for column in columns])
        for number, cells in sorted(sheet.cells.items())
    ]
    tables = read_table(rows, Dialect(decimal, ";"), sheet.name)
    tables = unfolded(rows, tables, decimal, sheet.name) or tables
    prose = [row.text for row in rows if row.words > row.labels or not row.width]
    said = mentions("\n".join([sheet.name, *prose]))
    return [replace(table, notes=[*notes, *table.notes]) for table in tables] + said


def _asides(archive: zipfile.ZipFile) -> list[Variable]:
    """Return what stands in no cell: named constants, and the text of comments and boxes."""
    from openpyxl.xml.functions import fromstring

    names = fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}definedName")
    named = [(entry.get("name", ""), entry.text or "") for entry in names]
    texts = [
        "".join(paragraph.itertext())
        for part in filter(_ANNOTATIONS.fullmatch, archive.namelist())
        for paragraph in fromstring(archive.read(part)).iter()
        if paragraph.tag.endswith(("}text", "}p"))
    ]
    settings = [Variable.remark(name, text) for name, text in named if is_setting(name)]
    return settings + mentions("\n".join(texts))


def read_workbook(
    stream: IO[bytes], archive: zipfile.ZipFile, decimal: str | None
) -> list[Variable]:
    """Return the matrices on the sheets of an ``.xlsx`` file, using formulas' stored results."""
    with damage_reported("Excel workbook"):
        sheets, settings = _sheets(stream, archive)
        asides = _asides(archive)
    found = [(sheet, _tables(sheet, settings, decimal)) for sheet in sheets]
    counts = [sum(table.text is None for table in tables) for _, tables in found]
    variables = []
    for (sheet, tables), count in zip(found, counts, strict=True):
        for table in tables:
            if 1 < count < sum(counts) and table.name:
                table = replace(table, name=f"{sheet.name}.{table.name}")
            if sheet.is_hidden and table.text is None:
                note = f"the sheet {printable(sheet.name)} is hidden"
                table = replace(table, is_hidden=True, notes=[note, *table.notes])
            variables.append(table)
    return variables + asides
