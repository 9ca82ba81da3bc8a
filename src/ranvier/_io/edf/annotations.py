"""EDF+ annotations: ``+onset [15 duration] 14 text 14 ... 00``, with bytes in hexadecimal.

The first in each record has no text, and gives the time of that record.
"""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ranvier._data.events import Event, Gap
from ranvier._data.gaps import close_up
from ranvier._data.stored_layout import from_json
from ranvier._io.edf.header import Header, decoded
from ranvier._io.edf.marks import SPELLER
from ranvier._io.shared.request import Request

_SECONDS = rb"(?:\d{1,15}(?:\.\d*)?|\.\d+)(?:[eE]-\d{1,2})?"
_TIMING = re.compile(rb"([+-]%b)(?:\x15(-?%b)?)?" % (_SECONDS, _SECONDS))


def _parse(raw: bytes, events: list[Event], request: Request) -> float:
    """Adds one record's annotations to ``events``, and gives its time, or NaN."""
    stamp = math.nan
    for position, entry in enumerate(filter(None, raw.rstrip(b"\0").split(b"\0"))):
        first, *texts = entry.split(b"\x14")
        if not (timing := _TIMING.fullmatch(first)) or not texts or texts.pop().strip():
            if entry.strip():
                request.warn("left out annotations that are damaged")
            continue
        if position == 0 and not any(texts[:1]):
            stamp = float(timing[1])
            # Nihon Kohden leaves out the 00 between the record's time and the next annotation.
            if len(texts) > 2 and (following := _TIMING.fullmatch(texts[1])):
                timing, texts = following, texts[2:]
        onset, duration = float(timing[1]), max(float(timing[2] or 0), 0.0)
        events += [Event(onset, decoded(text), duration=duration) for text in texts if text]
    return stamp


def read_annotations(
    tracks: Sequence[Iterable[bytes]], header: Header, fs: float, request: Request
) -> tuple[list[Event], list[Gap]]:
    """From each annotation signal's records: the events, and the gaps between records."""
    events: list[Event] = []
    times = np.empty(0)
    for number, track in enumerate(tracks):
        stamps = np.fromiter((_parse(raw, events, request) for raw in track), float)
        if number == 0:
            times = stamps
    seconds = float(header.record_seconds)
    if header.interrupted and seconds and (not tracks or np.isnan(times).any()):
        raise ValueError("it is marked as interrupted, but not every record has its time")
    if not len(times) or not seconds:
        return events, []
    if not np.isnan(start := float(times[0])) and start:
        events = [Event(round(e.onset - start, 9), e.label, duration=e.duration) for e in events]
        times -= start

    pauses = np.round(np.diff(times) - seconds, 9)
    if not header.interrupted and not (pauses > -0.5 / fs).all():
        return events, []  # it says that it is continuous, and these times cannot say otherwise
    if (pauses <= -0.5 / fs).any():
        raise ValueError(f"its record {pauses.argmin() + 2} begins before the one before it ends")
    after = np.flatnonzero(pauses >= 0.5 / fs)
    gaps = [Gap(round((at + 1) * seconds * fs), float(pauses[at])) for at in after.tolist()]
    return close_up(events, times[after] + seconds, times[after + 1]), gaps


def take_speller(events: list[Event]) -> tuple[list[Event], dict[str, Any]]:
    """The other events, and the speller's layout for `Recording.info`."""
    others, info = [], {}
    for event in events:
        try:
            layout = event.label.startswith(SPELLER) and json.loads(event.label[len(SPELLER) :])
        except (ValueError, RecursionError):
            layout = None
        if isinstance(layout, dict):
            info["speller"] = from_json(layout)
        else:
            others.append(event)
    return others, info
