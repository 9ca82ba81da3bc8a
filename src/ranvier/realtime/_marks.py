"""Placing events that have a timestamp among a source's samples."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier.devices import Block, Source

_ANOTHER_CLOCK = 60.0  # seconds between timestamps and their arrival that no link explains
_RECENT = 10.0  # seconds from an arrival, within which a mark is by our own clock


class Marks:
    """What `Source.mark` was given. Each waits for the block that reaches its time."""

    def __init__(self, source: Source, warn: Callable[[str], None]) -> None:
        self._source = source
        self._warn = warn
        self._speed = source.speed if source.speed < math.inf else 1
        self._given = source._readership.marks
        self._waiting: list[Event] = []
        self._times: Floats = np.empty(0)  # of the latest block
        self._arrival = math.nan
        self._n_samples = 0  # up to its end, lost ones included
        self._has_warned = False

    def attach(self, block: Block) -> None:
        self._times = block.timestamps
        self._arrival = block.arrival
        self._n_samples += block.lost + len(block.timestamps)
        if due := self._due():
            block.events = block.events + due

    def any_before(self, timestamp: float) -> bool:
        """Whether a mark up to that time is still without its signal."""
        self._collect()
        if not len(self._times):
            return False
        return any(mark.onset <= timestamp and not self._is_due(mark) for mark in self._waiting)

    def finish(self) -> tuple[list[Event], list[Event]]:
        """The marks that no block took: those within the signal, and those after its end.

        The first have onsets from the first sample of all.
        """
        self._collect()
        start = (self._n_samples - len(self._times)) / self._source.fs
        due = self._due() if len(self._times) else []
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
        due = [mark for mark in self._waiting if self._is_due(mark)]
        self._waiting = [mark for mark in self._waiting if not self._is_due(mark)]
        return [replace(mark, onset=self._onset(mark)) for mark in due]

    def _goes_by_arrival(self, mark: Event) -> bool:
        """Whether the mark is by our clock and the source's timestamps are not."""
        agree = abs(self._arrival - self._times[-1]) < _ANOTHER_CLOCK
        is_paced = self._source.speed < math.inf
        return is_paced and not agree and abs(self._arrival - mark.onset) < _RECENT

    def _is_due(self, mark: Event) -> bool:
        return bool(
            mark.onset <= (self._arrival if self._goes_by_arrival(mark) else self._times[-1])
        )

    def _onset(self, mark: Event) -> float:
        if self._goes_by_arrival(mark):
            self._warn_once()
            following, its_time = len(self._times) - 1, self._arrival
        else:
            following = int(self._times.searchsorted(mark.onset))
            its_time = self._times[following]
        return float(following / self._source.fs - (its_time - mark.onset) * self._speed)

    def _warn_once(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._warn(
                "the source's timestamps are not by time.perf_counter, so events are placed by "
                "the arrival of its samples"
            )
