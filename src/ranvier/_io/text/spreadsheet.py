"""A sheet of a workbook, read as the table of text that it would be saved as."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from ranvier._data.channels import find_channels
from ranvier._data.recording import Recording
from ranvier._io.shared.limits import MOST_TEXT_BYTES, check_size
from ranvier._io.shared.request import Request
from ranvier._io.text import reader
from ranvier._io.text.workbooks import Rows, Sheets, opener_of

_JUDGED_ROWS = 200
_SPACES = str.maketrans('\t\n\r"', "   '")


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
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


def _opening(rows: Rows) -> list[list[Any]]:
    return list(islice((row for row in rows if any(cell != "" for cell in row)), _JUDGED_ROWS))


def _has_numbers(rows: list[list[Any]]) -> bool:
    """In more rows than a page of notes has."""
    n_numeric = sum(any(isinstance(cell, float | int) for cell in row) for row in rows)
    return len(rows) >= 8 and 2 * n_numeric > len(rows)


def _chosen(sheets: Sheets, wanted: str | None) -> str:
    names = list(sheets)
    if wanted is not None:
        try:
            return names[find_channels([wanted], names)[0]]
        except ValueError:
            raise ValueError(f"variable={wanted!r} is none of its sheets, {names}") from None
    filled, tables = [], []
    for name in names if len(names) > 1 else []:
        opening = _opening(sheets[name]())
        filled += [name] * bool(opening)
        tables += [name] * _has_numbers(opening)
    found = tables or filled or names[:1]
    if len(found) != 1:
        raise ValueError(f"choose one of its sheets, {found}, with variable=")
    return found[0]


def _as_text(rows: Rows) -> io.TextIOWrapper:
    """Each line has the number of its row."""
    text = io.BytesIO()
    for row in rows:
        text.write(("\t".join(map(_text, row)) + "\n").encode(errors="replace"))
        if text.tell() > MOST_TEXT_BYTES:  # one long text may be shared by many cells
            raise ValueError(f"its sheet holds more than the limit, {MOST_TEXT_BYTES:,} bytes")
    return io.TextIOWrapper(text, "utf-8")


def read(request: Request) -> Recording:
    check_size(request.path, MOST_TEXT_BYTES)
    if (open_sheets := opener_of(request.path)) is None:
        return reader.read(request)
    with _refusing():
        sheets = open_sheets(request.path)
        text = _as_text(sheets[_chosen(sheets, request.variable)]())
    del sheets
    return reader.read_table(text, request)
