"""Times for samples that come without any, and what silences and counters say was lost."""

from collections import deque

import numpy as np

from ranvier._base.types import Floats, Indices

_MEMORY = 2.0  # seconds; short, so that a device's clock may run a little fast or slow
SILENCE = 0.3  # seconds; longer than any link holds packets back in normal use


class SampleClock:
    """Samples are evenly spaced, and taken before they arrive, so the promptest set the time."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._count = 0
        self._latest = -np.inf
        self._origins: deque[tuple[float, float]] = deque()  # arrivals, with rising origins

    def unexplained(self, n_samples: int, arrival: float) -> int:
        """How many more than these should have come, if they end a silence."""
        if not self._origins:
            return 0
        missing = (arrival - self._origins[-1][0]) * self._fs - n_samples
        return round(missing) if missing > SILENCE * self._fs else 0

    def stamp(self, lost: Indices, arrival: float) -> Floats:
        """The times of samples that came together, given how many are missing before each."""
        numbers = self._count + np.cumsum(lost + 1)
        self._count = int(numbers[-1])
        origin, origins = arrival - self._count / self._fs, self._origins
        while origins and origins[-1][1] >= origin:
            origins.pop()
        origins.append((arrival, origin))
        while origins[0][0] < arrival - _MEMORY:
            origins.popleft()
        times: Floats = np.maximum(origins[0][1] + numbers / self._fs, self._latest)
        self._latest = times[-1]
        return times


def lost_by_time(times: Floats, previous: float | None, fs: float, slack: float) -> Indices:
    """Before each sample, where its time is over ``slack`` seconds later than its turn."""
    late = np.diff(times, prepend=times[0] if previous is None else previous) - 1 / fs
    late = np.clip(np.nan_to_num(late), 0, 2**31 / fs)
    return np.where(late > max(slack, 0.5 / fs), np.round(late * fs), 0).astype(np.intp)


def lost_by_counter(counts: Floats, previous: float | None, period: int, step: int = 1) -> Indices:
    """Before each sample. Whole laps of the counter go unseen."""
    steps = np.diff(counts, prepend=counts[0] - step if previous is None else previous)
    return np.asarray(np.nan_to_num(steps - step) % period // step, np.intp)
