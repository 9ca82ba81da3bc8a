"""The cells of a workbook's sheets, from the library that suits its format."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ranvier._base.extras import require
from ranvier._io.text.workbook_size import check_workbook

Rows = Iterator[list[Any]]  # from the sheet's first, with "" for an empty cell
Sheets = dict[str, Callable[[], Rows]]  # loaded when called, so that one at a time is in memory
Opener = Callable[[Path], Sheets]

_ZIP = b"PK"
_EXCEL_97 = (b"\xd0\xcf\x11\xe0", b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")  # and older


def _zipped(calamine: Any, path: Path) -> Sheets:
    check_workbook(path)
    with path.open("rb") as file:
        workbook = calamine.CalamineWorkbook.from_filelike(file)

    def rows(name: str) -> Rows:
        sheet = workbook.get_sheet_by_name(name)
        # The library gives the empty rows above the table, but not the empty columns beside it.
        yield from sheet.iter_rows() if sheet.height else []

    return {name: partial(rows, name) for name in workbook.sheet_names}


def _excel_97(xlrd: Any, path: Path) -> Sheets:
    """Calamine would fill a rectangle out to any column that a damaged cell names."""
    workbook = xlrd.open_workbook(
        file_contents=path.read_bytes(), on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return moment.time() if cell.value < 1 else moment
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(name: str) -> Rows:
        sheet = workbook.sheet_by_name(name)
        if workbook.on_demand:  # which the oldest versions do not allow
            workbook.unload_sheet(name)
        first = next((at for at in range(sheet.ncols) if _has_cells(sheet, at)), 0)
        for row in sheet.get_rows():
            yield [*map(value, row), *[""] * (sheet.ncols - len(row))][first:]

    return {name: partial(rows, name) for name in workbook.sheet_names()}


def _has_cells(sheet: Any, column: int) -> bool:
    rows = (row for row in range(sheet.nrows) if column < sheet.row_len(row))
    return any(sheet.cell_value(row, column) != "" for row in rows)


def opener_of(path: Path) -> Opener | None:
    """By content, since programs save one format, or mere text, under another's ending."""
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith(_ZIP):
        return partial(_zipped, require("python_calamine", "spreadsheet"))
    if start.startswith(_EXCEL_97):
        return partial(_excel_97, require("xlrd", "spreadsheet"))
    return None
