"""Placing events that have a timestamp among a source's samples."""

import math
from dataclasses import replace

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier.devices import Block, Source


class Marks:
    """What `Source.mark` was given. Each waits for the block that reaches its time."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._given = source._readership.marks
        self._waiting: list[Event] = []
        self._last_times: Floats = np.empty(0)  # of the latest block
        self._n_samples = 0  # up to its end, lost ones included

    def attach(self, block: Block) -> None:
        self._last_times = block.timestamps
        self._n_samples += block.lost + len(block.timestamps)
        if due := self._due():
            block.events = block.events + due

    def any_before(self, timestamp: float) -> bool:
        """Whether a mark up to that time is still without its signal."""
        self._collect()
        latest = self._last_times[-1] if len(self._last_times) else math.inf
        return any(latest < mark.onset <= timestamp for mark in self._waiting)

    def finish(self) -> tuple[list[Event], list[Event]]:
        """The marks that no block took: those within the signal, and those after its end.

        The first have onsets from the first sample of all.
        """
        self._collect()
        start = (self._n_samples - len(self._last_times)) / self._source.fs
        due = self._due() if len(self._last_times) else []
        after, self._waiting = self._waiting, []
        return [replace(mark, onset=start + mark.onset) for mark in due], after

    def _collect(self) -> None:
        while self._given:
            self._waiting.append(self._given.popleft())

    def _due(self) -> list[Event]:
        """With onsets from the start of the latest block."""
        self._collect()
        if not self._waiting:
            return []
        end = self._last_times[-1]
        due = [mark for mark in self._waiting if mark.onset <= end]
        self._waiting = [mark for mark in self._waiting if mark.onset > end]
        return [replace(mark, onset=self._onset(mark.onset)) for mark in due]

    def _onset(self, timestamp: float) -> float:
        source = self._source
        following = int(self._last_times.searchsorted(timestamp))
        speed = source.speed if source.speed < math.inf else 1
        early = (self._last_times[following] - timestamp) * speed
        return float(following / source.fs - early)
