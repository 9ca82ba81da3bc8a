"""Channels stacked over time, with events and stretches of activity."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import nearest, number, positive
from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier._data.recording import Recording, ours
from ranvier._data.signal import rate_of
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CHANNELS = 1024


def _recording(
    x: ArrayLike, fs: float | None, names: Iterable[str] | None, events: Iterable[Event] | None
) -> Recording:
    x = ours(x)
    if (rate := rate_of(x, fs, "x")) is None:
        raise ValueError("give fs; only a Recording carries its own")
    data = np.atleast_2d(_inputs.array(x, "x", "(channels, samples)", 1, 2, gaps=True))
    if len(data) > _MOST_CHANNELS:
        raise ValueError(
            f"x must be (channels, samples) with at most {_MOST_CHANNELS} channels, got shape "
            f"{data.shape}; is it transposed?"
        )
    if not isinstance(x, Recording):
        return Recording(data, rate, names, events=() if events is None else events)
    return Recording(
        data,
        rate,
        x.channel_names if names is None else names,
        events=x.events if events is None else events,
        units=x.units,
    )


def _stretches(activity: ArrayLike, n_channels: int) -> Floats:
    spans = _inputs.array(activity, "activity", "(channels, 2)", 1, 2, gaps=True)
    if spans.shape not in ((2,), (n_channels, 2)):
        raise ValueError(f"activity must be ({n_channels}, 2) or (2,), got shape {spans.shape}")
    spans = np.broadcast_to(spans, (n_channels, 2))
    if (wrong := ~(np.isnan(spans).all(axis=1) | (spans[:, 0] <= spans[:, 1]))).any():
        raise ValueError(
            "activity must have an onset and then an offset, or NaN for both; channel "
            f"{wrong.argmax()} has {spans[wrong][0].tolist()}"
        )
    return spans


def _centered(row: Floats) -> Floats:
    present = row[~np.isnan(row)]
    return row.astype(np.float64) - (np.median(present) if present.size else 0)


def _spacing(rows: Floats) -> float:
    """A round distance that holds nearly all of a typical row, whatever spikes or dead rows."""
    sizes = [np.abs(row[~np.isnan(row)]) for row in rows]
    reaches = [np.percentile(size, 99.5) or size.max() for size in sizes if size.any()]
    if not reaches:
        return 1.0
    needed = 2 * np.percentile(reaches, 75)
    steps = 10 ** np.floor(np.log10(needed)) * np.array([1, 1.5, 2, 3, 5, 7.5, 10, 15])
    return float(steps[steps >= needed][0])


def _draw_events(ax: Axes, events: list[Event], start: float, stop: float) -> list[_canvas.Entry]:
    shown = [e for e in events if e.onset <= stop and e.onset + e.duration >= start]
    # Styles go by all the labels, to stay the same from one stretch of a recording to the next.
    labels = list(dict.fromkeys(str(event.label) for event in events))
    groups = {
        label: [e for e in shown if str(e.label) == label] for label in labels[: _canvas.N_STYLES]
    }
    if len(labels) > _canvas.N_STYLES:
        groups = {"events": shown}
    entries, across = [], ax.get_xaxis_transform()
    for index, (label, own) in enumerate(groups.items()):
        if not own:
            continue
        look = _canvas.style(index)
        lines = ax.vlines([e.onset for e in own], 0, 1, transform=across, lw=1, zorder=1, **look)
        entries.append((lines, label))
        if lasting := [(e.onset, e.duration) for e in own if e.duration > 0]:
            ax.broken_barh(lasting, (0.99, 0.01), transform=across, facecolor=look["color"])
    return entries


def signals(
    x: ArrayLike,
    fs: float | None = None,
    *,
    channel_names: Iterable[str] | None = None,
    start: float = 0.0,
    stop: float | None = None,
    events: Iterable[Event] | None = None,
    activity: ArrayLike | None = None,
    spacing: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each channel about its median, the first at the top. Those of one unit share a scale.

    Parameters
    ----------
    x : Recording, or (channels, samples) or (samples,) array
        A NaN leaves a gap.
    fs, channel_names, events
        By default the recording's. An event is a line, and its duration a bar along the top.
    start, stop : seconds
        The part to draw.
    activity : (channels, 2) array
        Each channel's onset and offset in seconds, or NaN for none, as from
        `ranvier.detection.emg_activity`. One pair stands for all channels.
    spacing : float
        The distance between rows, in the signal's unit.
    """
    recording = _recording(x, fs, channel_names, events)
    (n, length), fs, units = recording.data.shape, recording.fs, np.array(recording.units)
    first = max(nearest(number(start, "start") * fs), 0)
    end = length if stop is None else min(nearest(number(stop, "stop") * fs), length)
    if end <= first:
        raise ValueError(
            f"start={start} and stop={stop} hold none of the {recording.duration:g} s of signal"
        )
    spans = np.empty((0, 2)) if activity is None else _stretches(activity, n)
    rows = np.array([_centered(row) for row in recording.data[:, first:end]])
    spacings = {
        unit: _spacing(rows[units == unit]) if spacing is None else positive(spacing, "spacing")
        for unit in dict.fromkeys(recording.units)
    }

    ax = _canvas.axes(ax, 10, min(max(0.5 * n + 1, 3), max(0.16 * n, 7), 20))
    times = np.arange(first, end) / fs
    for index, (row, unit) in enumerate(zip(rows, recording.units, strict=True)):
        # The y axis runs downwards, so subtracting keeps positive up.
        ax.plot(times, index - row / spacings[unit], color="0.15", linewidth=0.6)
    entries = _draw_events(ax, recording.events, first / fs, end / fs)
    if len(active := np.flatnonzero(~np.isnan(spans[:, 0]))):
        onsets, offsets = spans[active].T
        bars = ax.barh(active, offsets - onsets, 0.9, left=onsets, color="#F0E442", alpha=0.6)
        entries.append((bars[0], "activity"))
    if entries:
        _canvas.legend(ax, entries)
    ax.set(xlim=(first / fs, end / fs), ylim=(n, -1 - 0.01 * n), xlabel="Time (s)")
    apart = " or ".join(f"{size:g} {unit}".strip() for unit, size in spacings.items())
    ax.set_ylabel(f"Channel (rows {apart} apart)", parse_math=False)
    _canvas.name_ticks(ax, "y", recording.channel_names)
    return ax
