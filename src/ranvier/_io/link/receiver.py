"""Telling a stall from a loss, live."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier._io.link.clocks import ContinuousClock, SampleClock, steps
from ranvier._io.link.counters import Counter
from ranvier._io.link.limits import JITTER, LONGEST_STALL, SILENCE
from ranvier._io.link.packets import CounterWatch

# All in seconds.
_STRIDE = 0.1  # of signal that the clock takes at a time, so that it follows drift in a backlog
_PAUSE = 0.02  # shorter ones between samples do not add up to a silence
_GAIN = 0.02  # a link that has won back less than this is not catching up
_SETTLING = 0.25  # for which the delay must stand to be a loss, while samples flow
_PATIENCE = 1.0  # the same, while they come in bursts; and the longest wait for another
_RECENT = 0.1  # in which a burst that is still going on would show
_LONGEST_HOLD = 2.0

# Samples wait as the columns of a table. These rows come first, and then the signal.
_STAMP, _ARRIVAL, _LOST, _COUNT, _NUMBER, _QUIET, _SIGNAL = range(7)


@dataclass
class Samples:
    """Consecutive samples that a `Receiver` passes on."""

    data: Floats  # (channels, samples)
    stamps: Floats  # as given, but those that were held back have the time at which they were due
    lost: Indices  # before each
    arrival: float  # of the last
    marks: list[tuple[int, Any]]  # (sample, label)


class Receiver:
    """Passes samples on with the number lost before each.

    Samples pass at once, except those that end a silence. They wait until the link has either
    caught up, or has stayed behind for long enough to show how much it lost.

    Parameters
    ----------
    counter : `Counter`, optional
        Of the ``counts`` that `feed` is given. It is exact but for whole laps, which time tells.
    lap : int
        Without a counter, the size of the smallest loss that the driver cannot count itself.
    silence : float
        Seconds without samples after which some may be missing.
    """

    def __init__(
        self,
        fs: float,
        now: float,
        *,
        counter: Counter | None = None,
        lap: int = 1,
        silence: float = SILENCE,
    ) -> None:
        self._fs, self._own_lap, self._silence = fs, lap, max(silence, 0.5 / fs)
        self._watch = None if counter is None else CounterWatch(counter)
        self._stamps, self._clock = ContinuousClock(fs, now), SampleClock(fs)
        self._partial: Floats = np.empty((0, 0))  # of a packet that has not all come
        self._waiting: Floats = np.empty((0, 0))
        self._passed: list[Floats] = []
        self._marks: deque[tuple[int, Any]] = deque()
        self._n_fed = 0
        self._last_stamp, self._last_quiet = np.nan, 0.0
        self._last_passed = -np.inf  # its stamp
        self._counter_failed = False  # at the first waiting sample

    @property
    def is_holding(self) -> bool:
        return bool(self._waiting.size)

    def feed(
        self,
        data: Floats,
        stamps: Floats,
        arrival: float,
        *,
        counts: Floats | None = None,
        lost: Indices | None = None,
        marks: Iterable[tuple[int, Any]] = (),
    ) -> None:
        """One or more samples. ``stamps`` are seconds on any clock, and ``arrival`` is on ours.

        ``lost`` is what the driver knows to be missing before each. A mark on a sample that is left
        out goes to the next.
        """
        table = np.zeros((_SIGNAL + len(data), len(stamps)))
        table[_SIGNAL:], table[_ARRIVAL] = data, arrival
        table[_STAMP] = self._stamps.joined(stamps, arrival)
        table[_NUMBER] = self._n_fed + np.arange(len(stamps))
        self._marks.extend((self._n_fed + at, label) for at, label in marks)
        self._n_fed += len(stamps)
        if lost is not None:
            table[_LOST] = lost
        if counts is not None:
            table[_COUNT] = np.where(np.abs(counts) < 2**53, counts, 0)
        self._partial = _joined(self._partial, table)
        self._admit(final=False)

    def take(self, now: float, final: bool = False) -> Samples | None:
        """Those that are ready. ``final`` says that no more will come, so that none is held."""
        if final and self._partial.size:
            self._admit(final=True)
        while self._waiting.size:
            idle = np.inf if final else now - self._waiting[_ARRIVAL, -1]
            if not self._advance(idle):
                break
        if not self._passed:
            return None
        table, self._passed = np.concatenate(self._passed, axis=1), []
        marks = []
        while self._marks and self._marks[0][0] <= table[_NUMBER, -1]:
            number, label = self._marks.popleft()
            marks.append((int(table[_NUMBER].searchsorted(number)), label))
        stamps = np.minimum.accumulate(table[_STAMP, ::-1])[::-1]
        lost = table[_LOST].astype(np.intp)
        return Samples(table[_SIGNAL:], stamps, lost, float(table[_ARRIVAL, -1]), marks)

    def _admit(self, final: bool) -> None:
        """Moves whole packets to the waiting samples."""
        table, n_whole = self._partial, self._partial.shape[1]
        if self._watch is not None:
            packets = self._watch.packets(table[_COUNT].astype(np.int64).tolist(), final)
            n_whole, kept = packets[-1].stop if packets else 0, list[int]()
            for start, stop, lost in packets:
                if lost is None:
                    continue
                kept += range(start, stop)
                table[_LOST, start] = lost
                if stop - start > 1:  # its stamps may be spread over the time since the last packet
                    ago = np.arange(stop - start)[::-1] / self._clock.rate
                    table[_STAMP, start:stop] = table[_STAMP, stop - 1] - ago
            table = table[:, :n_whole] if len(kept) == n_whole else table[:, kept]
        self._partial = self._partial[:, n_whole:]
        if table.size:
            table[_QUIET] = self._quiet(table[_STAMP])
            self._waiting = _joined(self._waiting, table)

    def _quiet(self, stamps: Floats) -> Floats:
        """The silence before each sample. Some software spreads one over several stamps."""
        pauses = steps(stamps, self._last_stamp) - 1 / self._fs
        is_long = pauses > min(max(_PAUSE, 3 / self._fs), self._silence)
        quiet: Floats = np.zeros(len(stamps))
        if is_long.any():
            total = self._last_quiet + np.cumsum(np.where(is_long, pauses, 0))
            quiet = total - np.maximum.accumulate(np.where(is_long, 0, total))
        self._last_stamp, self._last_quiet = stamps[-1], quiet[-1]
        return quiet

    @property
    def _counter(self) -> Counter | None:
        watch = self._watch
        return watch.counter if watch and watch.is_running and not self._counter_failed else None

    @property
    def _lap(self) -> int:
        return self._counter.lap if self._counter else self._own_lap

    @property
    def _harmless_delay(self) -> float:
        """Seconds by which the link may stay behind without having lost anything uncounted."""
        jitter = max(min(self._silence, JITTER), self._silence / 3)
        return max(jitter, self._lap / self._clock.rate - self._lap_margin)

    @property
    def _lap_margin(self) -> float:
        """Seconds by which a delay may fall short of a lap. A link only ever adds to it."""
        lap = self._lap / self._clock.rate
        return max(min(JITTER, lap / 2), lap / 4)

    def _lateness(self, table: Floats) -> Floats:
        return np.asarray(table[_STAMP] - self._clock.due(table[_LOST]))

    def _advance(self, idle: float) -> bool:
        """Passes some samples on, or settles a doubt about the first. False if it must wait."""
        table = self._waiting[:, : int(_STRIDE * self._fs) + 1]
        if self._last_passed == -np.inf:
            self._pass(1)  # the first sets the clock
            return True
        if not (table[_QUIET].any() or table[_LOST].any()):
            self._pass(table.shape[1])
            return True
        late = self._lateness(table)
        after_silence = (table[_QUIET] > self._silence) & (late > self._harmless_delay)
        too_early = (table[_LOST] > JITTER * self._fs) & (late < -JITTER) & bool(self._watch)
        if self._watch and too_early[0]:
            return self._settle_count(-late[0], self._watch.counter.lap, idle)
        if after_silence[0]:
            return self._settle_silence(idle)
        doubtful = np.flatnonzero(after_silence | too_early)
        self._pass(int(doubtful[0]) if len(doubtful) else len(late))
        return True

    def _settle_count(self, early: float, lap: int, idle: float) -> bool:
        """The counter has jumped by more than there was time for."""
        lost = self._waiting[_LOST]
        if len(lost) < 2 and idle < _PATIENCE:
            return False
        if len(lost) > 1 and (lost[0] + lost[1]) % lap == 0:
            lost[:2] = 0  # one count was damaged
        elif early > min(0.5 * lap / self._clock.rate, LONGEST_STALL):
            lost[0], self._counter_failed = 0, True  # it began again, so only the time can tell
        else:
            self._pass(1)
        return True

    def _settle_silence(self, idle: float) -> bool:
        """The first sample is late. Those after it show whether the link makes that up."""
        stamps = self._waiting[_STAMP]
        if len(beyond := np.flatnonzero(stamps > stamps[0] + _LONGEST_HOLD)):
            idle = stamps[beyond[0]] - stamps[beyond[0] - 1]
        table = self._waiting[:, : beyond[0] if len(beyond) else None]
        late, quiet = self._lateness(table), table[_QUIET]
        if (late <= self._harmless_delay).any():
            self._pass(int(np.argmax(late <= self._harmless_delay)) + 1, held_back=True)
            return True
        # Within a silence that is spread over stamps, they have yet to show all of it.
        spread = (quiet[:-1] > 0) & (quiet[1:] > 0)
        late[:-1][spread] = np.inf
        if self._has_settled(table, late, idle):
            missing = min((late.min() + self._lap_margin) * self._clock.rate, 2**31)
            table[_LOST, 0] += missing // self._lap * self._lap
            self._pass(int(np.argmax(np.isfinite(late))) + 1, held_back=True)
        elif len(beyond):
            # It is still catching up. A loss that remains is put later than it happened.
            self._pass(table.shape[1], held_back=True)
            self._waiting[_QUIET, 0] = np.inf
        else:
            return False
        return True

    def _has_settled(self, table: Floats, late: Floats, idle: float) -> bool:
        """Whether the link has stopped catching up. ``idle`` seconds have passed since the last."""
        if idle >= _PATIENCE:
            return True
        stamps = table[_STAMP]
        best = int(np.argmax(late <= late.min() + _GAIN))
        standing = stamps.max() - stamps[best]
        age = stamps.max() + idle - stamps
        recent, earlier = age < _RECENT, (age >= _RECENT) & (age < 2 * _RECENT)
        in_burst = recent.any() and late[recent].min() < late[earlier].min(initial=np.inf) - _GAIN
        if (table[_QUIET, best + 1 :] > self._silence).any():
            # It comes in fits, and the next may make more up.
            return bool(standing >= _PATIENCE and not in_burst)
        return bool(standing >= (_PATIENCE if in_burst else _SETTLING))

    def _pass(self, n_samples: int, held_back: bool = False) -> None:
        table, self._waiting = self._waiting[:, :n_samples], self._waiting[:, n_samples:]
        lost, stamps, rate = table[_LOST].astype(np.intp), table[_STAMP], self._clock.rate
        numbers = (lost + 1).cumsum()
        promptest = (stamps + (numbers[-1] - numbers) / rate).min()  # as the last would have come
        due = self._clock.stamp(lost, float(promptest))
        # A sample that came on the heels of another was taken before its stamp.
        bunched = steps(stamps, self._last_passed) < 0.25 / rate
        self._last_passed = stamps[-1]
        table[_STAMP] = np.where(bunched | held_back, np.minimum(due, stamps), stamps)
        self._passed.append(table)
        self._counter_failed = False


def _joined(first: Floats, second: Floats) -> Floats:
    return np.concatenate([first, second], axis=1) if first.size else second
