"""XDF, as Lab Streaming Layer's recorder writes it, through pyxdf."""

import io
import logging
import re
from itertools import pairwise
from typing import Any

import numpy as np

from ranvier._base.extras import require
from ranvier._base.types import Floats
from ranvier._data.events import Event, Gap
from ranvier._data.recording import Recording, cut
from ranvier._data.roles import Role, choose, emotiv_role, left_out, role_of
from ranvier._data.state_events import code_events
from ranvier._io.external.refusals import refusals
from ranvier._io.link.gaps import stamp_gaps
from ranvier._io.shared.limits import check_shape, check_size
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request

_STREAM_HEADER, _SAMPLES = 2, 3
_ELECTRICAL = ("EEG", "EMG", "EOG", "EXG")

Stream = dict[str, Any]


def _count(data: bytes, at: int) -> tuple[int, int]:
    """A number that is stored after its own width, and where it ends."""
    if (width := data[at : at + 1]) not in (b"\1", b"\4", b"\10"):
        raise ValueError(f"it is damaged at byte {at}")
    return int.from_bytes(data[at + 1 : at + 1 + width[0]], "little"), at + 1 + width[0]


def _whole_chunks(request: Request) -> bytes:
    """pyxdf allocates whatever a chunk claims, so the claims are checked first."""
    check_size(request.path)
    data, at, widths = request.path.read_bytes(), 4, {}
    if not data.startswith(b"XDF:"):
        raise ValueError("it does not begin as an XDF file does")
    while at < len(data):
        size, start = _count(data, at)
        if start + size > len(data):
            request.warn("it is cut off")
            return data[:at]
        tag, stream = int.from_bytes(data[start : start + 2], "little"), data[start + 2 : start + 6]
        at = start + size
        if tag == _STREAM_HEADER:
            found = re.search(rb"<channel_count>\s*(\d{1,30})\s*<", data[start:at])
            widths[stream] = int(found[1]) if found else 0
            check_shape(widths[stream], 0)
        elif tag == _SAMPLES and not 0 <= _count(data, start + 6)[0] * widths.get(stream, 0) < size:
            raise ValueError(f"the chunk at byte {start} claims more samples than it can hold")
        if size < 2 or (tag == _SAMPLES and not widths.get(stream)):
            raise ValueError(f"it is damaged at byte {start}")
    return data


def _load(pyxdf: Any, data: bytes) -> list[Stream]:
    # pyxdf only logs the damage that it meets, and carries on from wherever it stopped.
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note)
    try:
        streams: list[Stream] = pyxdf.load_xdf(io.BytesIO(data), dejitter_timestamps=False)[0]
    finally:
        logger.removeFilter(note)
    if errors:
        raise ValueError(f"it is damaged ({errors[0]})")
    return streams


def _field(node: Any, *path: str) -> Any:
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _is_signal(stream: Stream) -> bool:
    info = stream["info"]
    return _field(info, "channel_format") != "string" and float(_field(info, "nominal_srate")) > 0


def _choose_stream(streams: list[Stream], request: Request) -> Stream:
    signals = list(filter(_is_signal, streams))
    names = [_field(stream["info"], "name") for stream in signals]
    if request.variable is not None:
        if names.count(request.variable) != 1:
            raise ValueError(f"{request.variable!r} is not just one of its signals, {names}")
        return signals[names.index(request.variable)]
    if not signals:
        raise ValueError("it has no stream of numbers at a steady rate")

    def rank(at: int) -> tuple[bool, int]:
        size = signals[at]["time_series"].size
        return size > 0 and _field(signals[at]["info"], "type").upper() in _ELECTRICAL, size

    best = max(range(len(signals)), key=rank)
    if others := names[:best] + names[best + 1 :]:
        request.warn(f"read the stream {names[best]!r}, but not {others}; ask with variable=")
    return signals[best]


def _evened(stamps: Floats, gaps: list[Gap]) -> Floats:
    """A straight line through each unbroken stretch, which takes out the jitter."""
    even = stamps.copy()
    for start, stop in pairwise([0, *(gap.sample for gap in gaps), len(stamps)]):
        if stop - start > 2:
            x, y = np.arange(stop - start) - (stop - start - 1) / 2, stamps[start:stop]
            even[start:stop] = y.mean() + x * (x @ (y - y.mean())) / (x @ x)
    return np.maximum.accumulate(even)


def _markers(stream: Stream, stamps: Floats, fs: float) -> list[Event]:
    times = np.asarray(stream["time_stamps"])
    outside = times - np.clip(times, stamps[0], stamps[-1])
    onsets = np.round(np.interp(times, stamps, np.arange(len(stamps)) / fs) + outside, 9)
    return [
        Event(onset, " ".join(v if isinstance(v, str) else f"{v:.15g}" for v in values))
        for onset, values in zip(onsets.tolist(), stream["time_series"], strict=True)
    ]


def _scale(channel: Any, role: Role) -> tuple[str, float]:
    kind = _field(channel, "type") if role is Role.SIGNAL else "other"
    return scale(_field(channel, "unit"), kind)


def _recording(streams: list[Stream], request: Request) -> Recording:
    stream = _choose_stream(streams, request)
    info, stamps = stream["info"], np.asarray(stream["time_stamps"], float)
    fs, n = float(_field(info, "nominal_srate")), int(_field(info, "channel_count"))
    series = np.reshape(stream["time_series"], (len(stamps), n)).T
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    described = described if len(described) == n else [{}] * n
    names = distinct((_field(channel, "label") for channel in described), request)
    emotiv = _field(info, "name").startswith("EmotivDataStream-EEG")
    roles = [(emotiv_role if emotiv else role_of)(name) for name in names]
    rows = choose(names, roles, request.channels)
    check_shape(len(rows), len(stamps))

    gaps, events, filled = stamp_gaps(stamps, fs), [], np.zeros(len(stamps), bool)
    if len(stamps):
        even = _evened(stamps, gaps)
        events = [e for s in streams if not _is_signal(s) for e in _markers(s, even, fs)]
    for values, role in zip(series, roles, strict=True):
        if role in (Role.MARKER, Role.LABEL):
            events += code_events(np.nan_to_num(values), fs)
        elif role is Role.FILLED:
            filled |= values > 0
    scales = [_scale(described[row], roles[row]) for row in rows]
    recording = Recording(
        series[rows] * np.reshape([gain for _, gain in scales], (-1, 1)),
        fs,
        [names[row] for row in rows],
        events=events,
        units=[unit for unit, _ in scales],
        gaps=gaps,
        info=left_out(names, rows) if request.channels is None else {},
    )
    return cut(recording, filled)


def read(request: Request) -> Recording:
    pyxdf = require("pyxdf", "xdf")
    data = _whole_chunks(request)
    with refusals("pyxdf"):
        return _recording(_load(pyxdf, data), request)
