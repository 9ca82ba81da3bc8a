"""What BIDS side files add to a recording of any format: events, and its channels' kinds."""

import math
import re
from pathlib import Path

import numpy as np

from ranvier._data.events import FILLED, Event, Gap
from ranvier._data.gaps import close_up
from ranvier._data.recording import Recording
from ranvier._data.state_events import code_events
from ranvier._io.shared.bids_files import side_files, side_text, sidecar_rate
from ranvier._io.shared.limits import MOST_CHANNELS
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.request import Request

Row = dict[str, str]  # without the cells that are empty or "n/a"

_LABELS = ("trial_type", "value", "event_type", "type", "stim_type")
_TIMING = ("onset", "duration", "sample", "response_time")
_NOT_SIGNAL = ("TRIG", "SYSCLOCK", "LATENCY", "ACCEL", "ANGACCEL", "GYRO", "MAGN", "ORNT")
# Converters copy the marks of a recording's joins, which its reader has made into gaps.
_JOIN = re.compile(rf"((EDGE|BAD) )?boundary|New Segment/?|{FILLED}")
_CELL = re.compile(r'(?:"([^"]*)"|([^\t]*))\t')
_SAME_RATE = 1e-3  # sidecars round it


def _cells(line: str) -> list[str]:
    """A lone quote is only text, as it is among a speller's symbols."""
    return [quoted or bare.strip() for quoted, bare in _CELL.findall(f"{line}\t")]


def _rows(path: Path, needed: str) -> list[Row]:
    lines = [_cells(line) for line in re.split(r"[\r\n]+", side_text(path)) if line.strip()]
    columns = [name.lower() for name in lines[0][:MOST_CHANNELS]] if lines else [needed]
    if needed not in columns:
        raise ValueError(f"{path.name} has no column {needed!r} between tabs")
    return [
        {
            name: cell
            for name, cell in zip(columns, line, strict=False)
            if cell.lower() not in ("", "n/a", "nan")
        }
        for line in lines[1:]
    ]


def _seconds(row: Row, column: str, path: Path) -> float:
    text = row.get(column, "0")
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not abs(seconds) < 1e12:
        raise ValueError(f"{path.name} has {text[:40]!r} as an event's {column}")
    return seconds


def _label_columns(rows: list[Row], path: Path, request: Request) -> list[str]:
    """The columns to try for each event's label. One that tells events apart comes first."""
    present = list(dict.fromkeys(name for row in rows for name in row))
    if request.label_column is not None:
        if (wanted := str(request.label_column).lower()) not in present:
            raise ValueError(f"label_column= is none of the columns of {path.name}, {present[:20]}")
        return [wanted]
    columns = [name for name in _LABELS if name in present]
    columns = columns or [name for name in present if name not in _TIMING][:1]
    rows = [row for row in rows if not any(_JOIN.fullmatch(row.get(n, "")) for n in columns)]
    kinds = {name: {row[name] for row in rows if name in row} for name in columns}
    columns.sort(key=lambda name: len(kinds[name]) <= 1)
    if columns[:2] == ["trial_type", "value"]:
        pairs = {(r["trial_type"], r["value"]) for r in rows if "trial_type" in r and "value" in r}
        if len(pairs) > len(kinds["trial_type"]):
            request.warn(
                f"the labels are from trial_type in {path.name}, whose column value tells more "
                "events apart; choose either with label_column="
            )
    return columns


def _listed_events(path: Path, request: Request) -> list[Event]:
    rows = _rows(path, "onset")
    columns, events = _label_columns(rows, path, request), []
    for row in rows:
        label = next((row[name] for name in columns if name in row), "event")
        if "onset" not in row:
            request.warn(f"left out the events of {path.name} that have no onset")
        elif not _JOIN.fullmatch(label):
            duration = max(_seconds(row, "duration", path), 0.0)
            events.append(Event(_seconds(row, "onset", path), label, duration=duration))
    return events


def side_events(request: Request, gaps: list[Gap], fs: float, n_samples: int) -> list[Event]:
    """Those of the events table, in order, for a whole recording with these gaps.

    Where there are any they replace the file's own, which they usually repeat under better names.
    """
    if not (tables := side_files(request.path, "events.tsv")):
        return []
    events = _listed_events(table := tables[0], request)
    # The table's onsets count missing signal, but for what EEGLAB has cut out of its own times.
    if request.path.suffix.lower() != ".set":
        known = [gap for gap in gaps if np.isfinite(gap.duration)]
        lengths = np.array([gap.duration for gap in known])
        stops = np.array([gap.sample / fs for gap in known]) + np.cumsum(lengths)
        events = close_up(events, stops - lengths, stops)
    if n := sum(event.onset > n_samples / fs for event in events):
        request.warn(f"{n} of the events in {table.name} lie after its end; are they in seconds?")
    if events:
        request.origins["events"] = table.name
    return sorted(events, key=lambda event: event.onset)


def _with_channels(recording: Recording, path: Path, request: Request) -> Recording:
    listed = {row.get("name"): row for row in _rows(path, "name")}
    names = recording.channel_names
    rows = [listed.get(name, {}) for name in names]
    for at, row in enumerate(rows):
        # A file's own unit goes with its calibration, so the table only fills in for it.
        if "units" in row and not recording.units[at] and request.units is None:
            recording.units[at], gain = scale(row["units"], "other")
            recording.data[at] *= gain
            request.origins["units"] = path.name
    if bad := [row["name"] for row in rows if row.get("status", "").lower() == "bad"]:
        recording.info["bad_channels"] = bad

    kinds = [row.get("type", "").upper() for row in rows]
    kept = [at for at, kind in enumerate(kinds) if kind not in _NOT_SIGNAL]
    if request.channels is not None or len(kept) in (0, len(names)):
        return recording
    if not recording.events and not side_files(request.path, "events.tsv"):
        for values, name, kind in zip(recording.data, names, kinds, strict=True):
            if kind == "TRIG":
                recording.events += code_events(
                    values, recording.fs, from_start=False, name=name, warn=request.warn
                )
                request.origins["events"] = f"the trigger channel that {path.name} names"
    others = [name for name, kind in zip(names, kinds, strict=True) if kind in _NOT_SIGNAL]
    recording.info["other_channels"] = [*recording.info.get("other_channels", []), *others]
    return recording.pick(kept)


def with_side_files(recording: Recording, request: Request) -> Recording:
    """The recording, which may be changed in place, with what the side files of its path say.

    It may be a stretch, so the events table is left to `side_events`.
    """
    if stated := sidecar_rate(request.path):
        rate, sidecar = stated
        if abs(rate / recording.fs - 1) > _SAME_RATE:
            request.warn(f"read it at {recording.fs:g} Hz, although {sidecar} says {rate:g} Hz")
    if tables := side_files(request.path, "channels.tsv"):
        recording = _with_channels(recording, tables[0], request)
    return recording
