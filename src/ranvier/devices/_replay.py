import math
from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np

from ranvier._base.arguments import nearest
from ranvier._data.recording import Recording
from ranvier._io import read
from ranvier.devices._paced import PacedSource
from ranvier.devices._source import Block


class Replay(PacedSource):
    """A file with its events. A gap in it is a loss, and is not waited out."""

    def __init__(
        self,
        path: str,
        *,
        speed: float = 1.0,
        fs: float | None = None,
        label_column: str | int | None = None,
    ) -> None:
        self._set_speed(speed)
        self.path = path
        self._read = partial(read, path, fs=fs, label_column=label_column)

    def connect(self) -> None:
        recording: Recording = self._read()
        if not recording.data.size:
            raise ValueError("the file to replay holds no signal")
        whole = [1.0 if np.array_equal(x, np.round(x)) else None for x in recording.data]
        self.describe(recording.fs, recording.channel_names, recording.units, whole)
        self.info = recording.info
        self._data = recording.data
        self._events = deque(recording.events)
        self._gaps = deque(recording.gaps)
        self._start_clock()

    def receive(self, timeout: float) -> list[Block]:
        start, total = self._position, self._data.shape[1]
        if start == total:
            raise EOFError("the file has ended")
        if not (n := self._due(timeout)):
            return []
        lost = 0
        while self._gaps and self._gaps[0].sample == start:
            seconds = self._gaps.popleft().duration
            lost += max(nearest(seconds * self.fs), 1) if math.isfinite(seconds) else 1
        stop = min(start + n, self._gaps[0].sample if self._gaps else total)
        events = []
        while self._events and (stop == total or nearest(self._events[0].onset * self.fs) < stop):
            event = self._events.popleft()
            events.append(replace(event, onset=event.onset - start / self.fs))
        return [
            Block(
                self._data[:, start:stop].copy(),
                self._advance(stop - start),
                lost=lost,
                events=events,
            )
        ]
