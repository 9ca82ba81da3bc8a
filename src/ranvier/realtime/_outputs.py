"""Callbacks that pass decisions on to other programs."""

import atexit
import json
import math
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from typing import Self, TextIO

from ranvier._base import clock
from ranvier._base.pipes import has_room, wait_until
from ranvier.devices._lsl import library
from ranvier.devices._lsl_markers import OWN_SOURCE_ID
from ranvier.realtime._decision import LiveDecision, limits_of
from ranvier.realtime._sender import Sender

_PROMPT = 0.002  # seconds in which a reader that keeps up takes a line
_LSL_LINGER = 0.2  # seconds


def as_json(decision: LiveDecision) -> str:
    """Other programs do not share our clock, so the timestamp becomes Unix time."""
    unix = decision.timestamp + time.time() - clock.now()
    return json.dumps(
        asdict(decision) | {"timestamp": round(unix, 6), "latency": round(decision.latency, 6)}
    )


class Output:
    """A callback for `LiveLoop.run`. Close it, or use it as a context manager."""

    def __call__(self, decision: LiveDecision) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Send what is waiting, for up to a second, and let go."""
        self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _halt(self) -> None:
        """The loop has ended, so stop whatever its last decision may have set moving."""

    def _flush(self) -> None:
        """Give the reader a moment to take what is waiting."""

    def _n_unsent(self) -> int:
        return 0


class Several(Output):
    """Passes each decision to all of ``outputs``, in their order."""

    def __init__(self) -> None:
        self.outputs: list[Output] = []

    def __call__(self, decision: LiveDecision) -> None:
        for output in self.outputs:
            output(decision)

    def _halt(self) -> None:
        for output in self.outputs:
            output._halt()

    def _n_unsent(self) -> int:
        return sum(output._n_unsent() for output in self.outputs)


class JsonLines(Output):
    """Writes each decision's fields as a line of JSON, at once.

    A pipe is given a line only when it has taken the one before. Meanwhile decisions are skipped
    as their loop would skip them, and ``latency`` includes the wait. If the loop skips none, a
    full pipe makes it wait.

    Parameters
    ----------
    file : open text file
        By default standard output. It is not closed.
    """

    def __init__(self, file: TextIO | None = None) -> None:
        if file is not None and not hasattr(file, "write"):
            raise TypeError(f"file must be an open text file, got {file!r}")
        self._file = file
        self._sender = Sender(self._write, self._has_read_all)
        self._flushes_at_exit = False

    def __call__(self, decision: LiveDecision) -> None:
        if limits_of(decision).expired == math.inf:
            # Waiting here, and not in the write, leaves nothing buffered after Ctrl-C.
            wait_until(self._has_room, math.inf)
            self._write(decision)
        elif not self._sender.is_busy and wait_until(self._has_read_all, _PROMPT):
            self._write(decision)
        else:
            self._sender.send(decision)
            if not self._flushes_at_exit:
                self._flushes_at_exit = True
                atexit.register(self._flush)

    def _flush(self) -> None:
        atexit.unregister(self._flush)
        self._flushes_at_exit = False
        last = self._sender.flush()
        with suppress(OSError, ValueError):  # the reader has gone, or the file was closed
            if last is not None and self._has_room():
                self._write(last)

    def _n_unsent(self) -> int:
        return self._sender.skipped

    def _has_room(self) -> bool:
        return has_room(self._file or sys.stdout)

    def _has_read_all(self) -> bool:
        return has_room(self._file or sys.stdout, when_empty=True)

    def _write(self, decision: LiveDecision) -> None:
        # In one piece, so that no other thread's text comes before its end.
        print(as_json(decision) + "\n", end="", file=self._file or sys.stdout, flush=True)


class LslOutlet(Output):
    """Sends that JSON as a Lab Streaming Layer marker, stamped with the decision's last sample.

    Parameters
    ----------
    name : str
        Of the stream.
    """

    def __init__(self, name: str = "Ranvier") -> None:
        self._lsl = lsl = library()
        info = lsl.StreamInfo(
            name, "Markers", 1, lsl.IRREGULAR_RATE, lsl.cf_string, OWN_SOURCE_ID + name
        )
        self._outlet = lsl.StreamOutlet(info)

    def __call__(self, decision: LiveDecision) -> None:
        stamp = decision.timestamp - clock.ahead_of(self._lsl.local_clock)
        self._outlet.push_sample([as_json(decision)], stamp)

    def _flush(self) -> None:
        # liblsl sends on a thread of its own, and drops what is unsent when the outlet goes.
        if self._outlet.have_consumers():
            time.sleep(_LSL_LINGER)
