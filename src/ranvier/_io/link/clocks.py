"""When samples were taken, going by when the promptest of them came."""

import math
from bisect import bisect
from collections import deque
from collections.abc import Callable

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier._io.link.limits import AGREEMENT, FOREIGN, LONGEST_STALL, RESTART
from ranvier._io.link.true_rate import TrueRate

# Seconds for which a delay must go unbeaten to be believed, and before that in which a shorter one
# still counts. They are short, so that a device's clock may run a little fast or slow.
_STANDING, _MEMORY = 1.0, 0.5
_LATEST = 1e10  # seconds; Unix time will take centuries to get there


def steps(stamps: Floats, before: float) -> Floats:
    """To each from the one before. It is on every sample's path, and ``np.diff`` takes longer."""
    return stamps - np.concatenate(([before], stamps[:-1]))


class _LeastDelay:
    """The least of the recent delays. It is not forgotten while a link is catching up."""

    def __init__(self) -> None:
        self._delays: deque[tuple[float, float]] = deque()  # (when, delay), both rising

    def add(self, delay: float, now: float) -> float:
        delays = self._delays
        while delays and delays[-1][1] >= delay:
            delays.pop()
        delays.append((now, delay))
        if n_standing := bisect(delays, (now - _STANDING, math.inf)):
            horizon = delays[n_standing - 1][0] - _MEMORY
            while delays[0][0] < horizon:
                delays.popleft()
        return delays[0][1]


class SampleClock:
    """Times for samples that are evenly spaced, and were taken before they arrived.

    Attributes
    ----------
    rate : float
        The stated rate, until the arrivals prove another.
    """

    def __init__(self, fs: float) -> None:
        self._fs = self.rate = fs
        self._true_rate: TrueRate | None = None
        self._origins, self._origin = _LeastDelay(), math.nan  # the time of sample 0
        self._count = 0
        self._latest = -math.inf

    def due(self, lost: Indices | Floats) -> Floats:
        """When the next samples would come at the promptest. NaN until some have been stamped."""
        return np.asarray(self._origin + (self._count + (lost + 1).cumsum()) / self.rate)

    def stamp(self, lost: Indices, arrival: float) -> Floats:
        """The times of samples that came together, given how many are missing before each."""
        self._follow_rate(len(lost), int(lost.sum()), arrival)
        numbers = self._count + (lost + 1).cumsum()
        self._count = int(numbers[-1])
        self._origin = self._origins.add(arrival - self._count / self.rate, arrival)
        times: Floats = np.maximum(self._origin + numbers / self.rate, self._latest)
        self._latest = times[-1]
        return times

    def _follow_rate(self, delivered: int, lost: int, arrival: float) -> None:
        self._true_rate = self._true_rate or TrueRate(arrival)
        if ratio := self._true_rate.add(delivered / self.rate, lost / self.rate, arrival):
            measured = ratio * self.rate
            self.rate = self._fs if abs(measured / self._fs - 1) < AGREEMENT else measured
            self._true_rate, self._origins = None, _LeastDelay()


class ContinuousClock:
    """Takes out the steps in stamps that come from setting their clock."""

    def __init__(self, fs: float, now: float) -> None:
        self._fs, self._arrival = fs, now
        self._last: tuple[float, float] | None = None  # as given, and as returned

    def joined(self, stamps: Floats, arrival: float) -> Floats:
        given, returned = self._last or (stamps[0], stamps[0] if abs(stamps[0]) < _LATEST else 0)
        elapsed, self._arrival = arrival - self._arrival, arrival
        with np.errstate(invalid="ignore"):
            pauses = steps(stamps, given)
        possible = (pauses > -RESTART) & (pauses < elapsed + LONGEST_STALL)
        if possible.all():
            result = stamps - given + returned
        else:
            pauses[~possible] = 1 / self._fs
            if not possible[0]:
                pauses[0] = max(elapsed - pauses[1:].sum(), 1 / self._fs)
            result = returned + pauses.cumsum()
        self._last = stamps[-1], result[-1]
        return np.asarray(result)


class ForeignClock:
    """Stamps that should be by our clock, but may be in Unix time or count from zero.

    They are left alone while they agree with their arrivals. Once they do not, ``tell`` is given
    the seconds by which they are behind, and from then on the promptest arrivals set their origin.
    It serves for samples and for markers alike.

    A congested link also makes stamps seem old, but sooner than a clock drifts. So stamps that have
    agreed are foreign only by as much of their age as drift could explain.
    """

    def __init__(self, tell: Callable[[float], None]) -> None:
        self._tell, self._is_foreign = tell, False
        self._ages, self._last = _LeastDelay(), -math.inf
        self._drift, self._arrival = math.inf, math.inf

    def rebased(self, stamps: Floats, arrival: float, unread: float = 0.0) -> Floats:
        """``unread`` is for how many seconds before ``arrival`` they may have lain waiting."""
        newest = float(stamps[-1])
        if newest < self._last - RESTART:
            self._ages, self._drift = _LeastDelay(), math.inf
        self._last = newest
        age = self._ages.add(arrival - newest, arrival)
        elapsed = min(max(arrival - self._arrival, 0), _STANDING)
        self._drift, self._arrival = min(self._drift + AGREEMENT * elapsed, age), arrival
        agrees = -FOREIGN < age < LONGEST_STALL + unread and self._drift < FOREIGN + unread
        if not self._is_foreign and not agrees:
            self._is_foreign = True
            self._tell(age)
        return stamps + age if self._is_foreign else stamps
