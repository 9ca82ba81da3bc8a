"""A clock for a whole live loop: its reader, its recorder and its consumer take turns by it."""

import math
import threading

from ranvier._base import clock

KEEP_TIME = {"ranvier-acquisition", "ranvier-recorder"}


class Lockstep:
    """Time passes only when this thread and the loop's are all waiting, and then to the next end.

    Unlike `SteppedClock`, waiting for a block counts, so a decision's age is exact.
    """

    def __init__(self, monkeypatch):
        self._time, self._owner = 1000.0, threading.current_thread()
        self._changed, self._waits = threading.Condition(), {}
        monkeypatch.setattr(clock, "now", lambda: self._time)
        monkeypatch.setattr(clock, "sleep", lambda seconds: self._wait(lambda: False, seconds))
        monkeypatch.setattr(clock, "wait", lambda event, seconds: self._wait(event.is_set, seconds))
        monkeypatch.setattr(clock, "wait_for", self._wait_for)
        join = threading.Thread.join

        def join_in_turn(thread, timeout=None):
            if thread.name in KEEP_TIME:
                self._wait(lambda: not thread.is_alive(), math.inf)
            join(thread, timeout)

        monkeypatch.setattr(threading.Thread, "join", join_in_turn)

    def _wait_for(self, condition, is_ready, seconds):
        condition.release()
        try:
            self._wait(is_ready, seconds)
        finally:
            condition.acquire()
        return is_ready()

    def _wait(self, is_ready, seconds):
        me = threading.current_thread()
        with self._changed:
            # A real wait takes some time, and loops that poll count on it.
            end = self._time + max(seconds, 1e-6)
            self._waits[me] = end, is_ready
            self._changed.notify_all()
            while self._time < end and not is_ready():
                if self._all_wait():
                    self._time = min(end for end, _ in self._waits.values())
                    assert self._time < math.inf, "every thread waits for another"
                    self._changed.notify_all()
                else:
                    self._changed.wait(0.01)  # the end of a thread does not notify us
            del self._waits[me]
        return is_ready()

    def _all_wait(self):
        threads = [t for t in threading.enumerate() if t.name in KEEP_TIME] + [self._owner]
        if not all(thread in self._waits for thread in threads):
            return False
        return not any(end <= self._time or is_ready() for end, is_ready in self._waits.values())
