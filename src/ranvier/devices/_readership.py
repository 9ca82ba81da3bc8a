"""What a source shares with the loop or recording that reads it."""

import threading
import warnings
from collections import deque

from ranvier._data.events import Event

_IN_USE = (
    "a loop or a recording is already reading this source, and each reader would get only part of "
    "the signal; to record while decoding, use LiveLoop(..., record=PATH)"
)
_CLAIMING = threading.Lock()
_MOST_WAITING_MARKS = 100_000


class Readership:
    """It is one object, so that a user's subclass of `Source` may name its attributes freely.

    ``marks`` are events that wait for the reader, with timestamps for onsets.
    """

    def __init__(self) -> None:
        self.marks: deque[Event] = deque(maxlen=_MOST_WAITING_MARKS)
        self._thread: threading.Thread | None = None
        self._warnings: deque[str] | None = None

    def claim(self, thread: threading.Thread, its_warnings: deque[str]) -> None:
        with _CLAIMING:
            if self._thread is not None:
                raise RuntimeError(_IN_USE)
            self._thread = thread
        self._warnings = its_warnings

    def release(self) -> None:
        self._warnings = None
        self._thread = None

    def refuse_other_threads(self) -> None:
        if self._thread not in (None, threading.current_thread()):
            raise RuntimeError(_IN_USE)

    def warn(self, message: str) -> None:
        if (waiting := self._warnings) is None:
            warnings.warn(message, stacklevel=3)
        else:
            waiting.append(message)
