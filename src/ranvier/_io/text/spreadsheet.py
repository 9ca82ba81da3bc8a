"""A sheet of a workbook, read as the table of text that it would be saved as."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from ranvier._base.extras import require
from ranvier._data.channels import find_channels
from ranvier._data.recording import Recording
from ranvier._io.shared.limits import MOST_TEXT_BYTES, check_size
from ranvier._io.shared.request import Request
from ranvier._io.text.reader import read_table
from ranvier._io.text.workbook_size import check_workbook

_SPACES = str.maketrans('\t\n\r"', "   '")


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library's Rust is no Exception
        raise ValueError(f"it is damaged, locked or no workbook: {error}") from None


def _text(cell: Any) -> str:
    if isinstance(cell, float | int):
        return repr(cell + 0).removesuffix(".0")  # and True is 1
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, date):  # as the library gives a time that falls on midnight
        return f"{cell}T00:00:00"
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return str(cell).translate(_SPACES)


def _has_numbers(sheet: Any) -> bool:
    """In more rows than a page of notes has."""
    if sheet.height < 8:
        return False
    rows = sheet.to_python(nrows=200)
    return 2 * sum(any(isinstance(cell, float | int) for cell in row) for row in rows) > len(rows)


def _sheet(workbook: Any, wanted: str | None) -> Any:
    names = workbook.sheet_names
    if wanted is not None:
        try:
            at = find_channels([wanted], names)[0]
        except ValueError:
            raise ValueError(f"variable={wanted!r} is none of its sheets, {names}") from None
        return workbook.get_sheet_by_index(at)
    # Only names are kept, so that one sheet at a time is in memory.
    filled, tables = [], []
    for name in names if len(names) > 1 else []:
        sheet = workbook.get_sheet_by_name(name)
        filled += [name] * bool(sheet.height)
        tables += [name] * _has_numbers(sheet)
    found = tables or filled or names[:1]
    if len(found) != 1:
        raise ValueError(f"choose one of its sheets, {found}, with variable=")
    return workbook.get_sheet_by_name(found[0])


def _as_text(sheet: Any) -> io.TextIOWrapper:
    """Each line has the number of its row."""
    text = io.BytesIO()
    # The library gives the empty rows above the table, but not the empty columns beside it.
    for row in sheet.iter_rows() if sheet.height else []:
        text.write(("\t".join(map(_text, row)) + "\n").encode(errors="replace"))
        if text.tell() > MOST_TEXT_BYTES:  # one long text may be shared by many cells
            raise ValueError(f"its sheet holds more than the limit, {MOST_TEXT_BYTES:,} bytes")
    return io.TextIOWrapper(text, "utf-8")


def read(request: Request) -> Recording:
    calamine = require("python_calamine", "spreadsheet")
    check_size(request.path, MOST_TEXT_BYTES)
    with _refusing():
        if zipfile.is_zipfile(request.path):
            check_workbook(request.path)
        # By content, since programs save one format under another's ending.
        with request.path.open("rb") as file:
            workbook = calamine.CalamineWorkbook.from_filelike(file)
        text = _as_text(_sheet(workbook, request.variable))
    del workbook
    return read_table(text, request)
