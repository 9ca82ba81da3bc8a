"""Following a counter live, as samples come in pieces of any sizes."""

from typing import NamedTuple

from ranvier._io.link.counters import Counter

_REORDERING = 3  # a packet up to this many places behind its turn is a repeat, or was overtaken
_MOST_REPEATS = 8  # packets in a row; after more, the counter is taken to have stopped


class Packet(NamedTuple):
    start: int
    stop: int
    lost: int | None  # the samples missing before it, or None if it is to be left out


class CounterWatch:
    """Leaves out a packet that does not advance the counter.

    That is right whatever the cause. A copy is no sample. A Daisy's row that lacks its first packet
    is half stale, and the next count shows it missing. If nearly a lap was really lost, the time
    shows a whole lap missing, which includes the packet left out.

    Attributes
    ----------
    is_running : bool
        Whether the counts advance. Some software leaves them all zero.
    """

    def __init__(self, counter: Counter) -> None:
        self.counter = counter
        self.is_running = False
        self._last: int | None = None
        self._repeated = 0  # samples since the counter advanced

    def packets(self, counts: list[int], final: bool) -> list[Packet]:
        """The whole packets at the start of ``counts``. Give the rest again with what follows."""
        found, start = [], 0
        while start < len(counts):
            count, stop = counts[start], start + 1
            whole = start + self.counter.size(count)
            while stop < min(whole, len(counts)) and counts[stop] == count:
                stop += 1
            if stop == len(counts) and stop < whole and not final:
                break
            found.append(Packet(start, stop, self._lost_before(count, stop - start)))
            start = stop
        return found

    def _lost_before(self, count: int, size: int) -> int | None:
        counter = self.counter
        if self._last is None:
            self._last = count
            return 0
        missing = counter.missing(self._last, count)
        if missing < counter.lap - _REORDERING * counter.samples:
            # While it stood still, the samples were let through.
            lost = missing if self.is_running else max(missing - self._repeated, 0)
            self._last, self._repeated, self.is_running = count, 0, True
            return lost
        self._repeated += size
        if self.is_running and self._repeated <= _MOST_REPEATS * counter.samples:
            return None
        left_out = self._repeated - size if self.is_running else 0
        self._last, self.is_running = count, False
        return left_out
