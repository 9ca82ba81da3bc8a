"""Watching any source for a rate that is not the one it states."""

import math
from collections.abc import Sequence
from typing import Protocol

from ranvier._base import clock
from ranvier._base.types import Floats
from ranvier._io.link.true_rate import TrueRate

_BACKLOG = 1.0  # seconds of signal in one block


class _Block(Protocol):
    data: Floats
    lost: int


class RateWatch:
    """Make it just before connecting, and tell it of each call to ``receive``."""

    def __init__(self) -> None:
        self._answered = clock.now()
        self._true_rate: TrueRate | None = TrueRate(self._answered)
        self._away = 0.0
        self._was_empty = False

    def check(self, blocks: Sequence[_Block], asked: float, fs: float, speed: float) -> str | None:
        """A warning, at most once. ``blocks`` are the answer to a call that began at ``asked``."""
        if self._true_rate is None or speed == math.inf:
            return None
        now, delivered = clock.now(), sum(block.data.shape[-1] for block in blocks)
        # Time counts against the source only while the reader waits for it. A source that is sped
        # up may be too much for the computer, and then it hands out its backlog in large blocks.
        overloaded = speed > 1 and delivered >= _BACKLOG * fs and not self._was_empty
        self._away = self._away + (now if overloaded else asked) - self._answered if blocks else 0.0
        self._answered, self._was_empty = now, not blocks
        if not blocks:
            return None
        lost, pace = sum(block.lost for block in blocks), fs * speed
        ratio = self._true_rate.add(delivered / pace, lost / pace, now, self._away)
        if ratio is None:
            return None
        self._true_rate = None
        return (
            f"the source states a rate of {fs:g} Hz but delivers about {ratio * fs:.0f} Hz, so "
            "times and frequencies in its signal will be wrong; check its settings and its link"
        )
