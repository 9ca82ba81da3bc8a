"""Recordings that are taken a stretch at a time."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ranvier._base.arguments import nearest
from ranvier._base.types import Floats
from ranvier._data.events import Event, Gap
from ranvier._data.recording import Recording


@dataclass
class Stored:
    """A whole `Recording`, but for its data: ``samples(first, end)`` fetches some of that."""

    samples: Callable[[int, int], Floats]
    n_samples: int
    fs: float
    channel_names: list[str]
    units: list[str]
    events: list[Event]  # in order, as are the gaps
    gaps: list[Gap]
    info: dict[str, Any]
    is_on_disk: bool = True

    @property
    def duration(self) -> float:
        return self.n_samples / self.fs

    @staticmethod
    def in_memory(recording: Recording) -> "Stored":
        data = recording.data

        def samples(first: int, end: int) -> Floats:
            # A view would keep the whole alive.
            return data if end - first == data.shape[1] else data[:, first:end].copy()

        return Stored(
            samples,
            data.shape[1],
            events=sorted(recording.events, key=lambda event: event.onset),
            gaps=recording.gaps,
            info=recording.info,
            is_on_disk=False,
            **recording._description(),
        )

    def stretch(self, first: int, end: int | None) -> Recording:
        """From sample ``first`` up to ``end``, or to the last if that is None or beyond it."""
        last = self.n_samples if end is None else min(end, self.n_samples)
        if self.n_samples and last == self.n_samples:
            end = None  # so that events after the last sample belong to some stretch
        low = bisect_left(self.gaps, first + 1, key=lambda gap: gap.sample)
        high = bisect_left(self.gaps, last, key=lambda gap: gap.sample)
        return Recording(
            self.samples(min(first, last), last),
            self.fs,
            self.channel_names,
            units=self.units,
            events=events_between(self.events, self.fs, first, end),
            gaps=[replace(gap, sample=gap.sample - first) for gap in self.gaps[low:high]],
            info=self.info,
        )


@dataclass(frozen=True)
class Parts:
    """A recording as consecutive stretches. Only ``gaps`` has the gaps that fall between two."""

    n_samples: int
    events: list[Event]
    gaps: list[Gap]
    opening: Recording  # which may be all of it
    later: Iterator[Recording]


def events_between(events: Sequence[Event], fs: float, first: int, end: int | None) -> list[Event]:
    """Of events in order, those that begin in these samples, with onsets after the first."""

    def sample(event: Event) -> int:
        return nearest(event.onset * fs)

    high = len(events) if end is None else bisect_left(events, end, key=sample)
    if not first:
        return list(events[:high])
    inside = events[bisect_left(events, first, key=sample) : high]
    return [replace(event, onset=event.onset - first / fs) for event in inside]


def bounds(stored: Stored, start: float | None, stop: float | None) -> tuple[int, int | None]:
    """The samples for those seconds. A file of events alone has no end to be past."""
    first = nearest((start or 0) * stored.fs)
    end = None if stop is None else nearest(stop * stored.fs)
    if first and stored.channel_names and first >= stored.n_samples:
        raise ValueError(f"it lasts {stored.duration:g} s, and start is {start:g} s")
    if end is not None and end <= first:
        raise ValueError(
            f"from {start or 0:g} to {stop:g} s there is no sample at {stored.fs:g} Hz"
        )
    return first, end
