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
from ranvier._io.external.xdf_chunks import whole_chunks
from ranvier._io.link.gaps import stamp_gaps
from ranvier._io.shared.limits import check_rate, check_shape
from ranvier._io.shared.lsl_units import scale
from ranvier._io.shared.names import distinct
from ranvier._io.shared.rates import settle_rate
from ranvier._io.shared.request import Request

_ELECTRICAL = ("EEG", "EMG", "EOG", "EXG")
_FASTEST_CUES = 20.0  # Hz
_MARKING = re.compile(r"(?i)(marker|event|trigger|trg|stim)s?")

Stream = dict[str, Any]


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


def _nominal_rate(stream: Stream) -> float:
    return float(_field(stream["info"], "nominal_srate"))


def _is_electrical(stream: Stream) -> bool:
    return _field(stream["info"], "type").upper() in _ELECTRICAL


def _is_numeric(stream: Stream) -> bool:
    return bool(_field(stream["info"], "channel_format") != "string")


def _fullness(stream: Stream) -> float:
    """Its share of the samples that its rate promises. Senders of markers state any rate."""
    stamps, rate = stream["time_stamps"], _nominal_rate(stream)
    if len(stamps) < 2:
        return 0.0
    return float(len(stamps) / (np.ptp(stamps) * rate + 1))


def _is_marking(stream: Stream) -> bool:
    info = stream["info"]
    if not _is_numeric(stream) or _MARKING.fullmatch(_field(info, "type")):
        return True
    one_code = int(_field(info, "channel_count")) == 1 and "int" in _field(info, "channel_format")
    return one_code and not _is_electrical(stream) and _fullness(stream) < 0.05


def _signals(streams: list[Stream], request: Request) -> list[Stream]:
    """A stream of numbers with no rate may be markers, so it needs a reason to count as signal."""

    def is_likely(stream: Stream) -> bool:
        if _is_numeric(stream) and _field(stream["info"], "name") == request.variable:
            return True
        return not _is_marking(stream) and (_nominal_rate(stream) > 0 or _is_electrical(stream))

    return list(filter(is_likely, streams)) or [s for s in streams if not _is_marking(s)]


def _choose_stream(signals: list[Stream], request: Request) -> Stream:
    names = [_field(stream["info"], "name") for stream in signals]
    if request.variable is not None:
        if names.count(request.variable) != 1:
            raise ValueError(f"{request.variable!r} is not just one of its signals, {names}")
        return signals[names.index(request.variable)]
    if not signals:
        raise ValueError("it has no stream of numbers at a steady rate")

    def rank(at: int) -> tuple[bool, int]:
        size = signals[at]["time_series"].size
        return size > 0 and _is_electrical(signals[at]), size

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
    times, series = np.asarray(stream["time_stamps"]), stream["time_series"]
    if _is_numeric(stream) and _nominal_rate(stream) >= _FASTEST_CUES and _fullness(stream) > 0.5:
        # A code with every sample is 0 where nothing happens, and may last for several.
        new = np.diff(series, axis=0, prepend=0).any(axis=1) & series.any(axis=1)
        times, series = times[new], series[new]
    outside = times - np.clip(times, stamps[0], stamps[-1])
    onsets = np.round(np.interp(times, stamps, np.arange(len(stamps)) / fs) + outside, 9)
    return [
        Event(onset, " ".join(v if isinstance(v, str) else f"{v:.15g}" for v in values))
        for onset, values in zip(onsets.tolist(), series, strict=True)
    ]


def _scale(channel: Any, role: Role, request: Request) -> tuple[str, float]:
    if role is not Role.SIGNAL:
        return scale(_field(channel, "unit"), "other")
    if request.units is not None:
        return _field(channel, "unit"), 1.0
    return scale(_field(channel, "unit"), _field(channel, "type"))


def _rate(stream: Stream, stamps: Floats, request: Request) -> float:
    if not np.isfinite(stamps).all():
        raise ValueError("its timestamps are damaged")
    nominal = _nominal_rate(stream)
    return settle_rate(
        request,
        stated=check_rate(nominal, "nominal rate") if nominal else None,
        stated_by="its stream's nominal rate",
        seconds=stamps - stamps[0] if len(stamps) else None,
    )


def _recording(streams: list[Stream], request: Request) -> Recording:
    signals = _signals(streams, request)
    stream = _choose_stream(signals, request)
    marking = [other for other in streams if not any(other is signal for signal in signals)]
    info, stamps = stream["info"], np.asarray(stream["time_stamps"], float)
    fs, n = _rate(stream, stamps, request), int(_field(info, "channel_count"))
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
        events = [e for other in marking for e in _markers(other, even, fs)]
    for values, name, role in zip(series, names, roles, strict=True):
        if role in (Role.MARKER, Role.LABEL):
            events += code_events(np.nan_to_num(values), fs, name=name, warn=request.warn)
        elif role is Role.FILLED:
            filled |= values > 0
    scales = [_scale(described[row], roles[row], request) for row in rows]
    if any(unit for unit, _ in scales):
        request.origins["units"] = "its stream's header"
    request.origins["events"] = "its streams of markers" if marking else "its marker channels"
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
    data = whole_chunks(request)
    with refusals("pyxdf"):
        return _recording(_load(pyxdf, data), request)
