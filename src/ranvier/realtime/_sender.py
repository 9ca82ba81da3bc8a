"""Writing decisions for a reader that may be slow, without making the loop wait."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from ranvier._base import clock
from ranvier._base.pipes import wait_until
from ranvier.realtime._decision import LiveDecision, is_stop, limits_of
from ranvier.realtime._freshness import FreshQueue

_PRUNE_EVERY = 0.05  # seconds
_LAST_CHANCE = 1.0  # seconds that a reader is given at the end


class Sender:
    """Calls ``write`` whenever ``is_ready``, on a thread that lives while decisions are waiting.

    They age as they do in their loop, and their ``latency`` includes the wait. An error of either
    function is raised by the next `send`.
    """

    def __init__(self, write: Callable[[LiveDecision], None], is_ready: Callable[[], bool]) -> None:
        self._write = write
        self._is_ready = is_ready
        self._queue: FreshQueue[LiveDecision] = FreshQueue()
        self._lock = threading.Lock()
        self._error: Exception | None = None
        self.is_busy = False

    @property
    def skipped(self) -> int:
        return self._queue.skipped

    def send(self, decision: LiveDecision) -> None:
        limits = limits_of(decision)
        if decision.label is None:  # it is never too late to stop
            limits = replace(limits, expired=math.inf)
        now = clock.now()
        with self._lock:
            if self._error is not None:
                raise self._error
            if is_stop(decision):
                self._queue.drop_newest_if(is_stop)
            self._queue.append(decision, now - decision.latency, limits)
            self._queue.prune(now)
            if not self.is_busy:
                self.is_busy = True
                threading.Thread(target=self._run, name="ranvier-output", daemon=True).start()

    def flush(self) -> LiveDecision | None:
        """Wait a little for the reader. Gives the newest of what it has still not taken, if any."""
        if wait_until(lambda: not self.is_busy, _LAST_CHANCE):
            return None
        with self._lock:
            self._queue.prune(clock.now())
            self._queue.keep_newest(1)
            return self._next() if self._queue else None

    def _next(self) -> LiveDecision:
        decision, born = self._queue.pop()
        return replace(decision, latency=clock.now() - born)

    def _run(self) -> None:
        try:
            while self._has_more():
                if wait_until(self._is_ready, _PRUNE_EVERY):
                    self._write_next()
        except Exception as error:
            with self._lock:
                self._error = error
                self.is_busy = False

    def _has_more(self) -> bool:
        with self._lock:
            self._queue.prune(clock.now())
            self.is_busy = bool(self._queue)
            return self.is_busy

    def _write_next(self) -> None:
        with self._lock:
            self._queue.prune(clock.now())
            if not self._queue:
                return
            decision = self._next()
        self._write(decision)
