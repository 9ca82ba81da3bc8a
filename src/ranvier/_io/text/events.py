"""A table's events, from its columns of labels and markers and from its notes."""

from dataclasses import replace

import numpy as np

from ranvier._data.events import Event
from ranvier._data.roles import Role
from ranvier._data.state_events import code_events, label_events
from ranvier._io.shared.request import Request
from ranvier._io.text.fields import Field
from ranvier._io.text.table import Table


def _apart(events: list[Event], joiner: str) -> list[Event]:
    return [replace(e, label=code) for e in events for code in str(e.label).split(joiner)]


def events_of(
    fields: list[Field],
    names: list[str],
    table: Table,
    rows: np.ndarray,
    fs: float,
    request: Request,
) -> list[Event]:
    """``rows`` are those of the table that are samples."""
    places = np.searchsorted(table.line_numbers[rows], [number for number, _ in table.notes])
    places = np.minimum(places, max(len(rows) - 1, 0))
    events = [Event(at / fs, n[1]) for at, n in zip(places.tolist(), table.notes, strict=True)]
    origins = ["the notes in its rows"] * bool(events)
    for field, name, column in zip(fields, names, table.columns, strict=True):
        if field.role is Role.LABEL:
            events += label_events(column.labels()[rows], fs)
        elif field.role is not Role.MARKER:
            continue
        elif column.first_word:
            marks = [e for e in label_events(column.labels()[rows], fs) if e.label != "0"]
            events += _apart(marks, field.joiner) if field.joiner else marks
        else:
            codes = np.nan_to_num(column.numbers[rows])
            events += code_events(codes, fs, name=name, warn=request.warn)
        origins.append(f"the column {name!r}")
    if origins:
        request.origins["events"] = " and ".join(origins)
    return events
