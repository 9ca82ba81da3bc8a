"""Taking out what was never recorded, so that time counts only real samples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import nearest
from ranvier._data.events import FILLED, IN_GAP, Event, Gap

_HARDLY = 0.02  # seconds


def _removed_before(times: ArrayLike, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The spans are in order and apart."""
    total = np.cumsum(np.append(0, stops - starts))
    begun = np.searchsorted(starts, times, "right")
    return np.asarray(total[begun] - np.maximum(np.append(-np.inf, stops)[begun] - times, 0))


def close_up(events: list[Event], starts: ArrayLike, stops: ArrayLike) -> list[Event]:
    """The events with these spans of seconds removed.

    One that began inside a span moves to the join. If it ended there too it is relabelled, because
    the signal at the join is not what followed it.
    """
    starts, stops = np.asarray(starts, float), np.asarray(stops, float)
    onsets, durations = np.reshape([(e.onset, e.duration) for e in events], (-1, 2)).T
    before = _removed_before(onsets, starts, stops)
    within = _removed_before(onsets + durations, starts, stops) - before

    def less(seconds: float, removed: float) -> float:
        return max(round(seconds - removed, 9), 0.0) if removed else seconds

    moved = np.append(-np.inf, stops)[np.searchsorted(starts, onsets, "right")] - onsets
    lost = (moved > _HARDLY) & (moved >= durations)
    labels = [
        f"{IN_GAP}{e.label}" if far and e.label != FILLED else e.label
        for e, far in zip(events, lost, strict=True)
    ]
    return [
        Event(less(event.onset, early), label, duration=less(event.duration, inner))
        for event, label, early, inner in zip(
            events, labels, before.tolist(), within.tolist(), strict=True
        )
    ]


def spans_of(filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first sample of each run of true values, and the sample after its last."""
    edges = np.flatnonzero(np.diff(filled, prepend=False, append=False))
    return edges[::2], edges[1::2]


def gaps_after_cut(
    earlier: list[Gap], starts: np.ndarray, stops: np.ndarray, fs: float, n_left: int
) -> list[Gap]:
    """The gaps in the ``n_left`` samples that remain once these spans are taken out."""
    gaps = [Gap(a, (b - a) / fs) for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
    gaps += earlier
    places = np.array([gap.sample for gap in gaps])
    places -= _removed_before(places, starts, stops).astype(int)
    moved = (replace(gap, sample=at) for gap, at in zip(gaps, places.tolist(), strict=True))
    return merged(moved, n_left)


def merged(gaps: Iterable[Gap], n_samples: int) -> list[Gap]:
    """One gap for each place, and none at either end."""
    durations: dict[int, float] = {}
    for gap in gaps:
        if 0 < gap.sample < n_samples:
            durations[gap.sample] = durations.get(gap.sample, 0.0) + gap.duration
    return [Gap(sample, duration) for sample, duration in durations.items()]


def joined(starts: ArrayLike, stops: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Spans of samples in order and apart: those that touch become one, and empty ones go."""
    starts, stops = np.asarray(starts, np.int64), np.asarray(stops, np.int64)
    order = np.argsort(starts)
    order = order[starts[order] < stops[order]]
    if not len(order):
        return starts[order], stops[order]
    starts, reach = starts[order], np.maximum.accumulate(stops[order])
    apart = starts[1:] > reach[:-1]
    return starts[np.append(True, apart)], reach[np.append(apart, True)]


def filled_spans(events: list[Event], fs: float, n_samples: int) -> tuple[np.ndarray, np.ndarray]:
    """The spans of samples that lie under a `FILLED` event."""
    marks = [event for event in events if event.label == FILLED]
    starts = [nearest(mark.onset * fs) for mark in marks]
    stops = [
        min(start + nearest(mark.duration * fs), n_samples)
        for start, mark in zip(starts, marks, strict=True)
    ]
    return joined([max(start, 0) for start in starts], stops)


def covered(starts: np.ndarray, stops: np.ndarray, first: int, end: int) -> np.ndarray:
    """Which samples from ``first`` up to ``end`` lie in these spans, which are `joined`."""
    near = slice(np.searchsorted(stops, first, "right"), np.searchsorted(starts, end))
    edges = np.column_stack([starts[near], stops[near]]).ravel().clip(first, end)
    lengths = np.diff(edges, prepend=first, append=end)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def take_filled(events: list[Event], fs: float, n_samples: int) -> tuple[list[Event], np.ndarray]:
    """The other events, and which samples lie under a `FILLED` one."""
    filled = covered(*filled_spans(events, fs, n_samples), 0, n_samples)
    return [event for event in events if event.label != FILLED], filled
