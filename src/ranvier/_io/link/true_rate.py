"""Comparing the signal that a source delivers with the time that passes."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

_WINDOW = 1.0  # seconds
_DRIFT = 0.03  # seconds a second, within which a source is keeping time
_PROOF = 0.5  # seconds that it must gain or lose, not counting its worst window
_FEWEST_WINDOWS = 4
_MOST_AWAY = 0.75  # of the time; a reader that is away for more may be working off a backlog


class _Point(NamedTuple):
    lag: float  # seconds by which the signal is behind the clock
    time: float
    signal: float  # seconds
    away: float


_NONE = _Point(math.inf, 0.0, 0.0, 0.0)


class TrueRate:
    """Finds a source that keeps falling behind the clock, or keeps running ahead of it.

    Only the promptest moment of each second counts, which leaves bursts out. A stall or a loss
    moves the lag once, and a backlog only wins back what it fell behind, so neither is a rate.
    """

    def __init__(self, start: float) -> None:
        self._window_start = self._least_lag = start
        self._delivered = self._lost = 0.0
        self._slow = self._fast = _NONE  # the window's promptest, by each measure
        self._falling_behind: list[_Point] = []
        self._running_ahead: list[_Point] = []

    def add(self, delivered: float, lost: float, now: float, away: float = 0.0) -> float | None:
        """The true rate over the stated one, once they clearly differ.

        ``delivered`` and ``lost`` are seconds of signal at the stated rate. ``away`` is how long
        the reader has not been waiting for it, in all, since it last found nothing to read.
        """
        ratio = None
        if now - self._window_start >= _WINDOW and self._slow is not _NONE:
            ratio = self._end_window()
        if self._slow is _NONE:
            self._window_start = now
        self._delivered += delivered
        self._lost += lost
        # Each measure gives the source the benefit of the doubt.
        signal = self._delivered + self._lost
        self._slow = min(self._slow, _Point(now - away - signal, now, signal, away))
        self._fast = min(self._fast, _Point(now - self._delivered, now, self._delivered, away))
        return ratio

    def _end_window(self) -> float | None:
        slow, fast = self._slow, self._fast
        self._slow = self._fast = _NONE
        behind, ahead = self._falling_behind, self._running_ahead
        if behind and slow.lag - behind[-1].lag < _DRIFT * _WINDOW:
            behind.clear()
        if ahead and (
            self._least_lag - fast.lag < _DRIFT * _WINDOW
            or fast.away - ahead[-1].away > _MOST_AWAY * (fast.time - ahead[-1].time)
        ):
            ahead.clear()
        behind.append(slow)
        ahead.append(fast)
        self._least_lag = min(self._least_lag, fast.lag)
        return _ratio(behind) or _ratio(ahead)


def _ratio(points: list[_Point]) -> float | None:
    """Of signal to time, if these points prove that it is not 1."""
    if len(points) < _FEWEST_WINDOWS:
        return None
    changes = [abs(after.lag - before.lag) for before, after in pairwise(points)]
    if sum(changes) - max(changes) < _PROOF:
        return None
    ratio = median(
        (after.signal - before.signal) / max(after.time - before.time, 1e-9)
        for before, after in pairwise(points)
    )
    points.clear()
    return ratio if abs(ratio - 1) > _DRIFT else None
