"""How old a source's signal already is when it arrives."""

import math
from collections.abc import Callable

from ranvier._io.link.limits import AGREEMENT, FOREIGN
from ranvier.devices import Block

# Seconds in a second. A lag that changes by less than these has come to stay.
_GAINING, _LOSING = 0.03, 0.1


class Backlog:
    """Compares each block's lag, from its last timestamp to its arrival, with the usual one.

    Timestamps may drift, and step after a loss that nobody counted. So that neither ends the
    decisions for good, the usual lag follows a slow change, and takes on a step that stays.

    ``span`` is the lag in seconds by which a link counts as behind, and for which it is watched.
    """

    def __init__(self, span: float, warn: Callable[[str], None]) -> None:
        self._span = span
        self._warn = warn
        self._first_arrival = self._arrival = math.inf
        self._has_our_clock = False  # timestamps that have never met their arrival tell nothing
        self._usual_lag = math.inf
        self._watched_since: float | None = None  # while it is behind
        self._least_lag = self._earlier_least_lag = math.inf  # in this span, and the one before
        self._was_losing = False

    def add(self, block: Block) -> None:
        lag = block.arrival - float(block.timestamps[-1])
        elapsed = min(max(block.arrival - self._arrival, 0), self._span)
        self._arrival = block.arrival
        self._first_arrival = min(self._first_arrival, block.arrival)
        if lag - self._usual_lag > self._span and self._has_our_clock:
            self._watch(lag)
        else:
            self._watched_since = None
            self._usual_lag = min(self._usual_lag + AGREEMENT * elapsed, lag)
            self._has_our_clock |= abs(lag) < FOREIGN

    def born(self, timestamp: float) -> float:
        """When the sample with this timestamp, of the latest block, should have arrived."""
        # A source may begin with a long chunk, and has shown no usual lag by then.
        if not self._has_our_clock or self._arrival - self._first_arrival <= self._span:
            return self._arrival
        return min(self._arrival, timestamp + self._usual_lag)

    def _watch(self, lag: float) -> None:
        if self._watched_since is None:
            self._watched_since = self._arrival
            self._least_lag = self._earlier_least_lag = math.inf
        elif (watched := self._arrival - self._watched_since) > self._span:
            self._review((self._least_lag - self._earlier_least_lag) / watched)
            self._watched_since = self._arrival
            self._earlier_least_lag, self._least_lag = self._least_lag, math.inf
        self._least_lag = min(self._least_lag, lag)

    def _review(self, change: float) -> None:
        behind = self._least_lag - self._usual_lag
        if -_GAINING < change < _LOSING:
            self._usual_lag = self._least_lag
            self._warn(
                f"the signal has stayed {behind:.1f} s behind its timestamps, which is now taken "
                "for a step in their clock; if it is a real delay, decisions are that much too old"
            )
        elif change > 0 and not self._was_losing:
            self._was_losing = True
            self._warn(
                "the signal is falling behind its timestamps, and gives only stops until it has "
                "caught up; if the timestamps are at fault, max_age=math.inf ignores them"
            )
