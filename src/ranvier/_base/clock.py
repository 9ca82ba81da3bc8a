"""The one clock of sources and live loops, so that a test can put its own in its place.

Use these through the module, as ``clock.now()``. Times are those of ``time.perf_counter``.
"""

import math
import threading
import time
from collections.abc import Callable

from ranvier._base.arguments import number

_FURTHEST = 86_400.0  # seconds ahead; any further, and a time is by another clock

now = time.perf_counter
sleep = time.sleep


def wait(event: threading.Event, seconds: float) -> bool:
    """Sleep, unless the event is set meanwhile. Returns whether it is."""
    return event.wait(seconds)


def wait_for(changed: threading.Condition, is_ready: Callable[[], bool], seconds: float) -> bool:
    """Wait on a condition that is held until ``is_ready()``, which may take infinite seconds."""
    return changed.wait_for(is_ready, None if seconds == math.inf else seconds)


def ahead_of(other: Callable[[], float]) -> float:
    """By how many seconds `now` is ahead of another clock of this computer."""
    readings = [(now(), other(), now()) for _ in range(3)]
    # The thread may be set aside between two readings, but hardly three times running.
    before, theirs, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return (before + after) / 2 - theirs


def given_time(timestamp: float | None) -> float:
    """A user's ``timestamp`` argument, which is the present by default."""
    when = now() if timestamp is None else number(timestamp, "timestamp")
    if when > now() + _FURTHEST:
        raise ValueError(f"timestamp must be a time of time.perf_counter, got {when}")
    return when
