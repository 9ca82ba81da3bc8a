"""Tables of text with a row for each sample, plain or as a device's software exports them."""

import re
from typing import TextIO

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Gap
from ranvier._data.gaps import merged
from ranvier._data.recording import Recording, cut
from ranvier._data.roles import Role, choose, left_out
from ranvier._io.shared.crosscheck import rows_in_users_units
from ranvier._io.shared.limits import MOST_TEXT_BYTES, check_size
from ranvier._io.shared.names import distinct, find_column
from ranvier._io.shared.rates import second_copies
from ranvier._io.shared.request import Request
from ranvier._io.text import layouts, streams, timing
from ranvier._io.text.dialect import Dialect, lines, open_text, opening_of
from ranvier._io.text.events import events_of
from ranvier._io.text.fields import Field, Layout
from ranvier._io.text.serial_log import SerialLog
from ranvier._io.text.table import Table

_MISSPELT_NUMBER = re.compile(r"[-+(−]?\d[\d.,'\s]*(?:[)-]|[munµμ]?V)?")


def _settle(fields: list[Field], table: Table, request: Request) -> list[str]:
    """Corrects the roles by the request and by what the columns hold, and gives the names."""
    if request.label_column is not None:
        given = [
            field.name or f"{'ch' if field.role is Role.SIGNAL else 'column'}{at + 1}"
            for at, field in enumerate(fields)
        ]
        for field in fields:
            field.role = Role.OTHER if field.role is Role.LABEL else field.role
        field = fields[find_column(request.label_column, given)]
        field.name, field.role = field.name or "label", Role.LABEL
    for at, (field, column) in enumerate(zip(fields, table.columns, strict=False)):
        if field.role is Role.SIGNAL and column.recent and np.isnan(column.numbers).all():
            word = column.first_word[1][:40] if column.first_word else ""
            if _MISSPELT_NUMBER.fullmatch(word):
                table.numbers(at)  # which raises, and names the line
            cause = f"holds {word!r} and no numbers; label_column= makes events of it"
            request.warn(f"left out column {at + 1}, which {cause if word else 'is empty'}")
            field.role = Role.OTHER
    for at, field in enumerate(fields):
        if not field.name and field.role is not Role.SIGNAL:
            field.name = f"column{at + 1}"
    numbers = np.cumsum([field.role is Role.SIGNAL for field in fields])
    return distinct((f.name or f"ch{n}" for f, n in zip(fields, numbers, strict=True)), request)


def _whole_rows(table: Table, fields: list[Field], chosen: list[int], request: Request) -> int:
    n = len(table.line_numbers)
    unused = len(fields) - 1 not in chosen and fields[-1].role in (Role.OTHER, Role.MOTION)
    if table.unfinished and not unused and not table.columns[-1].ends_whole():
        request.warn(
            f"left out line {table.line_numbers[-1]}, which has no line end and may be cut off; "
            "add a line end if it is whole"
        )
        table.columns[-1].forget_word(n - 1)
        return n - 1
    return n


def _parse(file: TextIO, request: Request) -> tuple[Dialect, Table, Layout]:
    opening = opening_of(lines(file))
    exports = layouts.candidates(opening)
    if log := SerialLog.of(opening, request.path.suffix.lower() == ".log"):
        dialect, rows = log.dialect, log.rows(lines(file), request)
    else:
        opening = layouts.section_of(exports, lines(file)) or opening
        dialect, rows = layouts.dialect_of(opening, exports), lines(file)
    table = Table(rows, dialect, request)
    return dialect, table, layouts.recognise(exports, dialect, table, request)


def _scales(fields: list[Field], names: list[str], request: Request) -> list[tuple[float, str]]:
    """The gain of each of these channels, and its unit then."""
    scales = [
        (own.gain * MICROVOLTS[own.unit], "µV") if own.unit in MICROVOLTS else (own.gain, own.unit)
        for own in fields
    ]
    if request.units is not None:
        for row in rows_in_users_units(names):
            scales[row] = 1.0, fields[row].unit
    return scales


def _made_up_rows(fields: list[Field], table: Table, rows: np.ndarray) -> np.ndarray:
    """Those that the maker's software put in the place of lost ones."""
    lost = np.zeros(len(rows), bool)
    for field, column in zip(fields, table.columns, strict=True):
        if field.role is Role.FILLED:
            lost |= column.numbers[rows] > 0
        elif field.role is Role.VALID:
            lost |= column.numbers[rows] == 0
    return lost


def _blank_rows(data: Floats, numbers: np.ndarray, is_signal: bool, request: Request) -> np.ndarray:
    """Where every channel is blank. It warns of rows where only some are."""
    blank = ~np.isfinite(data)
    whole = np.asarray(blank.all(axis=0)) & is_signal
    if len(partly := np.flatnonzero(blank.any(axis=0) & ~whole)):
        line = numbers[partly[0]]
        request.warn(f"{len(partly)} rows have a blank, NaN or infinite value; one is line {line}")
    return whole


def read_table(file: TextIO, request: Request) -> Recording:
    dialect, table, layout = _parse(file, request)
    fields = layout.fields
    names = _settle(fields, table, request)
    chosen = choose(names, [field.role for field in fields], request.channels)
    n = _whole_rows(table, fields, chosen, request) if len(table.line_numbers) else 0
    own_rate = None
    if layout.is_stacked and chosen:
        chosen, length = streams.one_stacked(fields, names, chosen, table, request)
        n, own_rate = min(n, length), fields[chosen[0]].fs
    channels = [names[at] for at in chosen]
    scales = _scales([fields[at] for at in chosen], channels, request)
    units = [unit for _, unit in scales]
    if any(units):
        request.origins["units"] = layout.units_from
    clock = timing.stated(dialect, table, own_rate, layout.fs)
    if not n:
        return Recording(np.empty((len(chosen), 0)), clock.rate((), request), channels, units=units)

    table.check_decimal_marks(chosen)
    data = np.empty((len(chosen), n))
    for row, at, (gain, _) in zip(data, chosen, scales, strict=True):
        np.multiply(table.numbers(at)[:n], gain, out=row)
    timing.add_columns(clock, fields, names, table, n, request)
    rows = np.flatnonzero(~second_copies(request, data, clock.seconds, clock.counts))
    if len(rows) < n:
        data = data.take(rows, axis=1)
        clock.keep(rows)
    fs = clock.rate(layout.likely_rates, request)
    gaps, stale = clock.gaps(fs, len(rows))
    line_numbers = table.line_numbers[rows]
    gaps += [Gap(at, np.nan) for at in np.searchsorted(line_numbers, table.pauses).tolist()]
    recording = Recording(
        data,
        fs,
        channels,
        events=events_of(fields, names, table, rows, fs, request),
        units=units,
        gaps=merged(gaps, len(rows)),
        info=left_out(names, chosen) if request.channels is None else {},
    )
    rates = {fs} if layout.is_stacked else {fields[at].fs or fs for at in chosen}
    if len(rates) > 1:
        raise ValueError(f"the channels differ in rate: they are at {sorted(rates)} Hz")
    if rates != {fs}:
        return streams.slower(recording, rates.pop())
    is_signal = any(fields[at].role is Role.SIGNAL for at in chosen)
    blank = _blank_rows(data, line_numbers, is_signal, request)
    return cut(recording, blank | stale | _made_up_rows(fields, table, rows))


def read(request: Request) -> Recording:
    check_size(request.path, MOST_TEXT_BYTES)
    with open_text(request) as file:
        return read_table(file, request)
