"""Whether the program at the other end of a pipe, terminal or port is taking what we write."""

import os
import select
import stat
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

_FIRST_POLL, _LONGEST_POLL = 5e-5, 0.005  # seconds
_UNSENT_BY_TCP = 0x894B  # SIOCOUTQNSD; TIOCOUTQ would count what is still on its way too


def can_take(descriptor: int, *, when_empty: bool = False) -> bool:
    """Whether a line can be written at once. A reader that has gone is for the write to report.

    A pipe holds minutes of decisions, so ``when_empty`` waits until all before have been read.
    """
    if sys.platform == "win32":
        return True
    poller = select.poll()
    poller.register(descriptor, select.POLLOUT)
    found = poller.poll(0)
    if not found:
        return False
    if not when_empty or found[0][1] != select.POLLOUT:
        return True
    return not _holds_unread(descriptor)


def _holds_unread(descriptor: int) -> bool:
    """As far as the system tells. It does not for a terminal, or for another computer's end."""
    if sys.platform == "win32":
        return False
    import fcntl
    import termios

    mode = os.fstat(descriptor).st_mode
    requests = [termios.FIONREAD] if stat.S_ISFIFO(mode) else []
    if stat.S_ISSOCK(mode) and sys.platform == "linux":
        requests = [_UNSENT_BY_TCP, termios.TIOCOUTQ]
    for request in requests:
        with suppress(OSError):
            return any(fcntl.ioctl(descriptor, request, bytes(4)))
    return False


def has_room(file: TextIO, *, when_empty: bool = False) -> bool:
    try:
        descriptor = file.fileno()
    except (AttributeError, ValueError):  # it is in memory
        return True
    return can_take(descriptor, when_empty=when_empty)


def wait_until(is_ready: Callable[[], bool], seconds: float) -> bool:
    """It waits on another program, and so by real time and not by `clock`."""
    due = time.monotonic() + seconds
    pause = _FIRST_POLL
    while not is_ready():
        if (left := due - time.monotonic()) <= 0:
            return False
        time.sleep(min(pause, left))
        pause = min(2 * pause, _LONGEST_POLL)
    return True
