"""Choosing what a loop's consumer gets next: a fresh decision, a stop, or nothing yet."""

import math
from collections.abc import Iterator

from ranvier._base import clock
from ranvier.devices import Block
from ranvier.realtime._acquisition import POLL, Acquisition
from ranvier.realtime._backlog import Backlog
from ranvier.realtime._decision import LiveDecision, stop_at
from ranvier.realtime._feed import Feed, Placed
from ranvier.realtime._freshness import AgeLimits, FreshQueue
from ranvier.realtime._health import ChannelWatch


class Dispatch:
    """Iterating decodes on that thread, and gives each decision with its sample in the source.

    Parameters
    ----------
    limits : AgeLimits
        Of a decision.
    overdue : float
        The seconds without signal after which a stop is given, and given again.
    deadline : float
        The latency that counts as missed.
    end : float
        How many of the source's samples to decode.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        feed: Feed,
        *,
        limits: AgeLimits,
        overdue: float,
        deadline: float,
        end: float,
    ) -> None:
        self._acquisition = acquisition
        self._report = acquisition.report
        self._feed = feed
        self._limits = limits
        self._only_newest_counts = limits.outdated < math.inf
        self._overdue = overdue
        self._deadline = deadline
        self._end = end
        self._watch = ChannelWatch(acquisition.source, feed.rows)
        self._unwatched: list[Block] = []
        # What is faster than real time has no link, and may simply be too much for the computer.
        has_link = acquisition.source.speed <= 1 and limits.expired < math.inf
        self._backlog = Backlog(overdue if has_link else math.inf, acquisition.warn)
        self._ready: FreshQueue[Placed] = FreshQueue()
        self._has_ended = False
        self._last_stop = -math.inf
        self._valid_until = math.inf  # of the last decision given
        self._is_skipping = False  # whether any has been skipped since then

    def __iter__(self) -> Iterator[tuple[LiveDecision, float]]:
        try:
            while not self._acquisition.stopping.is_set():
                self._decode_what_has_come()
                now = clock.now()
                self._skip_old(now)
                if self._acquisition.stopping.is_set():
                    return
                if self._ready:
                    yield self._timed(*self._ready.pop(), now)
                elif self._has_ended:
                    break
                elif now >= self._stop_due():
                    yield self._stop(now)
            if self._has_ended and not self._feed.has_decoded(self._end):
                self._acquisition.raise_failure()
        except Exception:
            yield self._stop(clock.now())
            raise

    def _decode_what_has_come(self) -> None:
        if not self._ready:
            self._watch_channels()
        # Otherwise nothing is taken before it is needed, so that the buffer bounds what waits.
        skips = self._only_newest_counts
        if self._has_ended or (self._ready and not skips):
            return
        timeout = 0 if self._ready else min(max(self._stop_due() - clock.now(), 0), POLL)
        try:
            blocks = self._acquisition.take(timeout, whole=skips)
        except EOFError:
            self._has_ended = True
            return
        began = clock.now()
        for block in blocks:
            self._decode(block)
        if skips and clock.now() - began > self._limits.expired:
            self._acquisition.drop_all_but_newest("the decoder is slower than the signal")

    def _decode(self, block: Block) -> None:
        if self._has_ended:
            return
        self._backlog.add(block)
        for placed in self._feed.decide(block):
            if placed.index < self._end:
                born = self._backlog.born(placed.timestamp + self._feed.delay)
                self._ready.append(placed, born, self._limits)
        self._has_ended = self._feed.has_decoded(self._end)
        self._watch_channels()
        self._unwatched.append(block)

    def _watch_channels(self) -> None:
        """A block is looked at after its decisions are out, if there is a moment for it."""
        if self._unwatched:
            self._watch.add(self._unwatched.pop().data)

    def _skip_old(self, now: float) -> None:
        ready = self._ready
        ready.prune(now)
        is_overdue = now >= self._acquisition.silent_since + self._overdue
        if is_overdue and self._only_newest_counts and not self._has_ended:
            ready.keep_newest(0)
        if ready.skipped == self._report.skipped:
            return
        if not self._report.skipped:
            self._acquisition.warn(
                "some decisions were too old to act on, and were skipped; the report counts them"
            )
        self._report.skipped = ready.skipped
        self._is_skipping = self._only_newest_counts  # between events, there is nothing to stop

    def _stop_due(self) -> float:
        """When signal is overdue, or when it comes but gives nothing fresh."""
        due = self._acquisition.silent_since + self._overdue
        if self._is_skipping:
            due = min(due, self._valid_until)
        return max(due, self._last_stop + self._overdue)

    def _stop(self, now: float) -> tuple[LiveDecision, float]:
        self._last_stop = now
        self._valid_until = now
        self._report.decisions += 1
        stop = stop_at(self._feed.n_decoded, now, self._limits)
        return stop, max(min(self._feed.n_received, self._end) - 1, 0)

    def _timed(self, placed: Placed, born: float, now: float) -> tuple[LiveDecision, float]:
        latency = now - placed.arrival
        self._report.decisions += 1
        self._report.missed_deadlines += latency > self._deadline
        self._report.latencies.append(latency)
        self._valid_until = born + self._limits.expired
        self._is_skipping = False
        made = placed.decision
        decision = LiveDecision(
            made.label,
            made.confidence,
            made.speed,
            made.sample,
            made.held,
            placed.timestamp,
            latency,
        )
        decision._limits = self._limits
        return decision, placed.index
