"""Keeping old decisions from those who would act on them."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

from ranvier.devices import Block

Item = TypeVar("Item")

_CATCHING_UP = 0.1  # seconds that a link must gain in a second to count as doing so


@dataclass(frozen=True, slots=True)
class AgeLimits:
    """The ages in seconds at which a decision gives way to the newest, and is of no more use."""

    outdated: float
    expired: float


KEEP_ALL = AgeLimits(math.inf, math.inf)


class FreshQueue(Generic[Item]):
    """First in, first out, until the first is too old. ``skipped`` counts those left out."""

    def __init__(self) -> None:
        self._entries: deque[tuple[Item, float, AgeLimits]] = deque()
        self.skipped = 0

    def __bool__(self) -> bool:
        return bool(self._entries)

    def append(self, item: Item, born: float, limits: AgeLimits) -> None:
        self._entries.append((item, born, limits))

    def pop(self) -> Item:
        return self._entries.popleft()[0]

    def prune(self, now: float) -> None:
        entries = self._entries
        while entries:
            _, born, limits = entries[0]
            if len(entries) > 1 and now - born > limits.outdated:
                self.keep_newest(1)
            elif now - born > limits.expired:
                self.keep_newest(len(entries) - 1)
            else:
                return

    def keep_newest(self, n_kept: int) -> None:
        while len(self._entries) > n_kept:
            self._entries.popleft()
            self.skipped += 1


class Backlog:
    """Tells how old the signal is that a link held back, and now delivers in a rush.

    At other times a decision's age counts from its block's arrival. Timestamps are not trusted
    further than this, because a source's may drift, which would make every decision seem old.
    """

    def __init__(self, silence: float) -> None:
        self._silence = silence
        self._last_arrival = math.inf
        self._usual_lag = 0.0
        self._review: tuple[float, float] | None = None  # while catching up: an arrival and its lag

    def add(self, block: Block) -> None:
        lag = block.arrival - float(block.timestamps[-1])
        if block.arrival - self._last_arrival > self._silence:
            self._review = block.arrival, lag
        elif self._review and (elapsed := block.arrival - self._review[0]) > self._silence:
            is_gaining = self._review[1] - lag > _CATCHING_UP * elapsed
            self._review = (block.arrival, lag) if is_gaining else None
        if not self._review:
            self._usual_lag = lag
        self._last_arrival = block.arrival

    def born(self, timestamp: float) -> float:
        """When the sample with this timestamp, of the latest block, should have arrived."""
        if not self._review:
            return self._last_arrival
        return min(self._last_arrival, timestamp + self._usual_lag)
