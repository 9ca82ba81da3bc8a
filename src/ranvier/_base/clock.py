"""The one clock of sources and live loops, so that a test can put its own in its place.

Use these through the module, as ``clock.now()``. Times are those of ``time.perf_counter``.
"""

import threading
import time

now = time.perf_counter
sleep = time.sleep


def wait(event: threading.Event, seconds: float) -> bool:
    """Sleep, unless the event is set meanwhile. Returns whether it is."""
    return event.wait(seconds)
