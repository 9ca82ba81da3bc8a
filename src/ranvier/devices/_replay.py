import math
from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from ranvier._base.arguments import nearest
from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier._data.recording import Recording
from ranvier._io import read_in_parts
from ranvier.devices._paced import PacedSource
from ranvier.devices._source import Block

_VALUES_AT_ONCE = 2**18  # of a long file: few enough that reading them delays no block


def _resolution(x: Floats, is_all: bool) -> float | None:
    """1 for whole numbers. A flat opening says nothing of what follows."""
    return 1.0 if np.array_equal(x, np.round(x)) and (is_all or np.ptp(x)) else None


class Replay(PacedSource):
    """A file with its events. A gap in it is a loss, and is not waited out."""

    def __init__(
        self,
        path: str,
        *,
        speed: float = 1.0,
        fs: float | None = None,
        label_column: str | int | None = None,
        units: str | None = None,
        variable: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self._set_speed(speed)
        self.path = path
        self._read = partial(
            read_in_parts,
            path,
            _VALUES_AT_ONCE,
            fs=fs,
            label_column=label_column,
            units=units,
            variable=variable,
            encoding=encoding,
        )

    def connect(self) -> None:
        parts = self._read()
        opening = parts.opening
        if not opening.data.size:
            raise ValueError("the file to replay holds no signal")
        is_all = opening.data.shape[1] == parts.n_samples
        resolutions = [_resolution(x, is_all) for x in opening.data]
        self.describe(opening.fs, opening.channel_names, opening.units, resolutions)
        self.info = opening.info
        self._later = parts.later
        self._gaps = deque(parts.gaps)
        self._n_samples = parts.n_samples
        self._start_clock()
        self._take(opening)

    def _take(self, part: Recording) -> None:
        """The part that begins at the present position."""
        self._data = part.data
        self._first = self._position
        self._events = deque(part.events)

    def _events_in(self, start: int, stop: int) -> list[Event]:
        """In these samples of the part, whose last has all that remain."""
        is_last = stop == self._data.shape[1]
        events = []
        while self._events and (is_last or nearest(self._events[0].onset * self.fs) < stop):
            event = self._events.popleft()
            events.append(replace(event, onset=event.onset - start / self.fs))
        return events

    def receive(self, timeout: float) -> list[Block]:
        if self._position == self._n_samples:
            raise EOFError("the file has ended")
        if self._position == self._first + self._data.shape[1]:
            self._take(next(self._later))
        if not (n := self._due(timeout)):
            return []
        lost = 0
        while self._gaps and self._gaps[0].sample == self._position:
            seconds = self._gaps.popleft().duration
            lost += max(nearest(seconds * self.fs), 1) if math.isfinite(seconds) else 1
        if self._gaps:
            n = min(n, self._gaps[0].sample - self._position)
        start = self._position - self._first
        data = self._data[:, start : start + n].copy()
        stop = start + data.shape[1]
        timestamps = self._advance(stop - start)
        return [Block(data, timestamps, lost=lost, events=self._events_in(start, stop))]
