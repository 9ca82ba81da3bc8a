"""Tables of text with a row for each sample, plain or as a device's software exports them."""

import re
from dataclasses import replace

import numpy as np

from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Event, Gap
from ranvier._data.gaps import merged
from ranvier._data.recording import Recording, cut
from ranvier._data.roles import Role, choose, left_out
from ranvier._data.state_events import code_events, label_events
from ranvier._io.link import stamps
from ranvier._io.link.gaps import combined, counter_gaps, stamp_gaps
from ranvier._io.shared.limits import MOST_TEXT_BYTES, check_size
from ranvier._io.shared.names import distinct, find_column
from ranvier._io.shared.rates import settle_rate
from ranvier._io.shared.request import Request
from ranvier._io.text.dialect import open_text, sniff
from ranvier._io.text.layouts import Field, Layout, recognise
from ranvier._io.text.table import Table

_MISSPELT_NUMBER = re.compile(r"[-+(−]?\d[\d.,'\s]*(?:[)-]|[munµμ]?V)?")


def _settle(fields: list[Field], table: Table, request: Request) -> list[str]:
    """Corrects the roles by the request and by what the columns hold, and gives the names."""
    if request.label_column is not None:
        given = [field.name or f"ch{at + 1}" for at, field in enumerate(fields)]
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
            field.name, field.role = field.name or f"column{at + 1}", Role.OTHER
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


def _timing(
    layout: Layout, names: list[str], table: Table, n: int, request: Request
) -> tuple[float, list[Gap], np.ndarray]:
    """The rate, the gaps, and which rows only stand in for a lost sample."""

    def first(role: Role) -> int | None:
        for at in (at for at, field in enumerate(layout.fields) if field.role is role):
            if np.isfinite(table.columns[at].numbers[:n]).any():
                table.numbers(
                    at
                )  # a word among them, such as "Total", marks a row that is no sample
            if np.isfinite(table.columns[at].numbers[:n]).all():
                return at
            request.warn(f"{names[at]!r} is not all numbers, so it was not searched for gaps")
        return None

    seconds = None
    if (at := first(Role.TIME)) is not None:
        seconds = stamps.in_seconds(
            table.columns[at].numbers[:n], names[at], layout.fs or request.fs
        )
    fs = settle_rate(request, stated=layout.fs, seconds=seconds, likely=layout.likely_rates)
    gaps, stale = list[Gap](), np.zeros(n, bool)
    if (at := first(Role.COUNTER)) is not None:
        gaps, stale = counter_gaps(table.columns[at].numbers[:n], fs)
    if seconds is not None:
        gaps = combined(gaps, stamp_gaps(seconds, fs), fs)
    return fs, gaps, stale


def _events(fields: list[Field], table: Table, n: int, fs: float) -> list[Event]:
    events = []
    for field, column in zip(fields, table.columns, strict=True):
        if field.role is Role.LABEL:
            events += label_events(column.labels()[:n], fs)
        elif field.role is Role.MARKER and column.first_word:
            events += [e for e in label_events(column.labels()[:n], fs) if e.label != "0"]
        elif field.role is Role.MARKER:
            events += code_events(np.nan_to_num(column.numbers[:n]), fs)
    return events


def _slower(recording: Recording, fs: float) -> Recording:
    """Only the rows that a slower stream fills."""
    rows = np.flatnonzero(~np.isnan(recording.data).all(axis=0))
    gaps = [replace(g, sample=int(np.searchsorted(rows, g.sample))) for g in recording.gaps]
    onsets = np.searchsorted(rows, [round(e.onset * recording.fs) for e in recording.events]) / fs
    return Recording(
        recording.data[:, rows],
        fs,
        recording.channel_names,
        events=[
            replace(e, onset=t) for e, t in zip(recording.events, onsets.tolist(), strict=True)
        ],
        units=recording.units,
        gaps=merged(gaps, len(rows)),
    )


def read(request: Request) -> Recording:
    check_size(request.path, MOST_TEXT_BYTES)
    with open_text(request) as file:
        dialect = sniff(file)
        table = Table(file, dialect, request)
    layout = recognise(dialect, table)
    fields = layout.fields
    names = _settle(fields, table, request)
    chosen = choose(names, [field.role for field in fields], request.channels)
    units = ["µV" if fields[at].unit in MICROVOLTS else fields[at].unit for at in chosen]
    if not len(table.line_numbers):
        fs = layout.fs or request.rate()
        return Recording(np.empty((len(chosen), 0)), fs, [names[at] for at in chosen], units=units)

    n = _whole_rows(table, fields, chosen, request)
    table.check_decimal_marks(chosen)
    data = np.empty((len(chosen), n))
    for row, at in zip(data, chosen, strict=True):
        gain = fields[at].gain * MICROVOLTS.get(fields[at].unit, 1)
        np.multiply(table.numbers(at)[:n], gain, out=row)
    fs, gaps, stale = _timing(layout, names, table, n, request)
    recording = Recording(
        data,
        fs,
        [names[at] for at in chosen],
        events=_events(fields, table, n, fs),
        units=units,
        gaps=merged(gaps, n),
        info=left_out(names, chosen) if request.channels is None else {},
    )
    if len(rates := {fields[at].fs or fs for at in chosen}) > 1:
        raise ValueError(f"the channels differ in rate: they are at {sorted(rates)} Hz")
    if rates != {fs}:
        return _slower(recording, rates.pop())

    blank = ~np.isfinite(data)
    lost = np.asarray(blank.all(axis=0)) & any(fields[at].role is Role.SIGNAL for at in chosen)
    if len(partly := np.flatnonzero(blank.any(axis=0) & ~lost)):
        line = table.line_numbers[partly[0]]
        request.warn(f"{len(partly)} rows have a blank, NaN or infinite value; one is line {line}")
    for field, column in zip(fields, table.columns, strict=True):
        if field.role is Role.FILLED:
            lost |= column.numbers[:n] > 0
    return cut(recording, lost | stale)
