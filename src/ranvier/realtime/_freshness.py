"""Keeping old decisions from those who would act on them."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")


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

    def pop(self) -> tuple[Item, float]:
        """The oldest, and when it was born."""
        return self._entries.popleft()[:2]

    def drop_newest_if(self, is_replaced: Callable[[Item], bool]) -> None:
        if self._entries and is_replaced(self._entries[-1][0]):
            self._entries.pop()
            self.skipped += 1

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
