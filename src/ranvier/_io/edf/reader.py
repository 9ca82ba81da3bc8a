"""EDF, EDF+, BDF and BDF+: a header, then records that each hold a stretch of every signal.

Opening a file reads its annotations, markers and counters. The signal waits until it is asked for.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import FILLED, Event, Gap
from ranvier._data.gaps import (
    close_up,
    covered,
    filled_spans,
    gaps_after_cut,
    joined,
    merged,
    spans_of,
)
from ranvier._data.roles import Role, left_out
from ranvier._io.edf.annotations import read_annotations, take_speller
from ranvier._io.edf.channels import Channel, channels_of, chosen_rows, marks_losses
from ranvier._io.edf.header import read_header
from ranvier._io.edf.markers import triggers_of
from ranvier._io.edf.records import Records, Scale
from ranvier._io.link.gaps import counter_gaps
from ranvier._io.shared.crosscheck import rows_in_users_units
from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request
from ranvier._io.shared.stretches import Stored

_COUNTS_AT_ONCE = 2**21


def _factors(chosen: list[Channel], request: Request) -> list[float | None]:
    """To µV. None for what is no voltage, and for what the user's unit will convert later."""
    stated = set(rows_in_users_units([c.name for c in chosen]) if request.units else ())
    return [None if at in stated else MICROVOLTS.get(c.unit) for at, c in enumerate(chosen)]


class _Samples:
    """The chosen channels' values, without the spans that were only filled in."""

    def __init__(
        self,
        records: Records,
        channels: list[Channel],
        filled: tuple[np.ndarray, np.ndarray],
        request: Request,
    ) -> None:
        self._records, self._filled = records, filled
        self._signals = [channel.signal for channel in channels]
        self._scales = [
            Scale(signal, factor or 1, request)
            for signal, factor in zip(self._signals, _factors(channels, request), strict=True)
        ]
        starts, stops = filled
        self._n_removed = np.cumsum(np.append(0, stops - starts))  # before each span, and in all
        self._joins = starts - self._n_removed[:-1]

    def _in_file(self, sample: int) -> int:
        return sample + int(self._n_removed[np.searchsorted(self._joins, sample, "right")])

    def __call__(self, first: int, end: int) -> Floats:
        try:
            check_shape(len(self._signals), end - first)
        except ValueError as error:
            raise ValueError(f"{error}; read a part of it with start= and stop=") from None
        out = np.empty((len(self._signals), end - first))
        if not out.size:
            return out
        at, n_done = self._in_file(first), 0
        for block in self._records.blocks(self._signals, at, self._in_file(end - 1) + 1):
            is_filled = covered(*self._filled, at, at + len(block[0]))
            n_kept = len(is_filled) - int(np.count_nonzero(is_filled))
            kept = slice(None) if n_kept == len(is_filled) else ~is_filled
            for row, stored, scale in zip(out, block, self._scales, strict=True):
                row[n_done : n_done + n_kept] = scale(stored[kept])
            at += len(is_filled)
            n_done += n_kept
        return out


def _losses(
    channel: Channel, records: Records, request: Request
) -> tuple[list[Gap], list[np.ndarray]]:
    """The gaps that a counter shows, and the (2, spans) of samples that stand in for lost ones."""
    n_samples = records.count * channel.signal.n_samples
    scale = Scale(channel.signal, 1, request)
    gaps, spans = [], []
    # Equal pieces, since a short last one might not show where the counter wraps.
    edges = np.linspace(0, n_samples, math.ceil(n_samples / _COUNTS_AT_ONCE) + 1).astype(int)
    for start, end in pairwise(edges.tolist()):
        first = max(start - 1, 0)  # to see a jump between two pieces
        blocks = records.blocks([channel.signal], first, end)
        values = np.round(scale(np.concatenate([block[0] for block in blocks])))
        if channel.role is Role.FILLED:
            is_filled = values != 0
        elif channel.role is Role.VALID:
            is_filled = (values == 0) & values.any()
        else:
            found, is_filled = counter_gaps(values, channel.fs)
            gaps += [replace(gap, sample=first + gap.sample) for gap in found]
        spans.append(first + np.array(spans_of(is_filled)))
    return gaps, spans


def _marked(
    channels: list[Channel], records: Records, request: Request
) -> tuple[list[Event], list[str]]:
    """The events of the marker channels, and the origin of each one's."""
    events, origins = [], []
    for channel in (c for c in channels if c.role in (Role.MARKER, Role.LABEL)):
        found = triggers_of(channel, records, request)
        events += found.events
        if found.events:
            origins.append(", ".join(filter(None, [f"the channel {channel.name!r}", found.how])))
        if found.doubt and channel.name not in (request.channels or ()):
            request.warn(f"{channel.name!r} {found.doubt}")
    return events, origins


def _note_origins(chosen: list[Channel], of_events: list[str], request: Request) -> None:
    if chosen:
        request.origins["rate"] = "its header"
    if any(channel.unit for channel in chosen):
        request.origins["units"] = "its header"
    if of_events:
        request.origins["events"] = " and ".join(of_events)


def read(request: Request) -> Stored:
    with request.path.open("rb") as file:
        header = read_header(file)
    records = Records(header, request)
    channels = channels_of(header, request)
    names = [channel.name for channel in channels]
    rows = chosen_rows(channels, request)
    chosen = [channels[row] for row in rows]
    fs = chosen[0].fs if chosen else request.fs or 1.0
    n_in_file = records.count * chosen[0].signal.n_samples if chosen else 0

    tracks = [records.texts(s) for s in header.signals if s.holds_annotations and s.n_samples]
    annotations, gaps = read_annotations(tracks, header, fs, request)
    annotations, info = take_speller(annotations)
    spans = [np.array(filled_spans(annotations, fs, n_in_file))]
    annotations = [event for event in annotations if event.label != FILLED]
    marked, origins = _marked(channels, records, request)
    _note_origins(chosen, ["its annotations"] * bool(annotations) + origins, request)
    events = sorted(annotations + marked, key=lambda event: event.onset)

    for channel in channels if chosen and marks_losses(names, header) else ():
        if channel.fs == fs and channel.role in (Role.COUNTER, Role.FILLED, Role.VALID):
            found, stale = _losses(channel, records, request)
            gaps += found
            spans += stale
    starts, stops = joined(*np.hstack(spans))
    n_samples = n_in_file - int((stops - starts).sum())
    gaps = merged(gaps, n_in_file)
    if len(starts):
        events = sorted(close_up(events, starts / fs, stops / fs), key=lambda event: event.onset)
        gaps = gaps_after_cut(gaps, starts, stops, fs, n_samples)

    factors = _factors(chosen, request)
    return Stored(
        _Samples(records, chosen, (starts, stops), request),
        n_samples,
        fs,
        [channel.name for channel in chosen],
        units=["µV" if factor else c.unit for c, factor in zip(chosen, factors, strict=True)],
        events=events,
        gaps=sorted(gaps, key=lambda gap: gap.sample),
        info=info | (left_out(names, rows) if request.channels is None else {}),
    )
