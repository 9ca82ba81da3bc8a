"""A clock on which work takes no time, so that a busy machine changes no result."""

import threading


class SteppedClock:
    """Time stands still until ``n_threads`` are waiting on it, then jumps to the first one's end.

    Once an event that was waited for is set, the threads are winding up, and each goes on alone.
    """

    def __init__(self, n_threads):
        self._n_threads, self._time = n_threads, 1000.0
        self._changed, self._ends, self._events = threading.Condition(), {}, set()

    def now(self):
        return self._time

    def sleep(self, seconds):
        self.wait(None, seconds)

    def wait(self, event, seconds):
        with self._changed:
            self._events |= {event} - {None}
            # A real wait takes some time, and loops that poll count on it.
            end = self._ends[threading.get_ident()] = self._time + max(seconds, 1e-6)
            while self._time < end and not (event and event.is_set()):
                winding_up = any(known.is_set() for known in self._events)
                all_wait = len(self._ends) >= (1 if winding_up else self._n_threads)
                if all_wait and min(self._ends.values()) > self._time:
                    self._time = min(self._ends.values())
                    self._changed.notify_all()
                else:
                    self._changed.wait(0.01)  # setting an event does not notify us
            del self._ends[threading.get_ident()]
        return bool(event and event.is_set())
