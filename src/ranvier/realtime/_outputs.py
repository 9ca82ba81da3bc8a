"""Callbacks that pass decisions on to other programs."""

import json
import sys
import time
from dataclasses import asdict
from typing import TextIO

from ranvier._base import clock
from ranvier.devices._lsl import library
from ranvier.realtime._loop import LiveDecision


def _json(decision: LiveDecision) -> str:
    """Other programs do not share our clock, so the timestamp becomes Unix time."""
    unix = decision.timestamp + time.time() - clock.now()
    return json.dumps(
        asdict(decision) | {"timestamp": round(unix, 6), "latency": round(decision.latency, 6)}
    )


class JsonLines:
    """Writes each decision's fields as a line of JSON, at once, by default to standard output."""

    def __init__(self, file: TextIO | None = None) -> None:
        if file is not None and not hasattr(file, "write"):
            raise TypeError(f"file must be an open text file, got {file!r}")
        self._file = file

    def __call__(self, decision: LiveDecision) -> None:
        print(_json(decision), file=self._file or sys.stdout, flush=True)


class LslOutlet:
    """Sends that JSON as a Lab Streaming Layer marker, stamped with the decision's last sample."""

    def __init__(self, name: str = "Ranvier") -> None:
        self._lsl = lsl = library()
        info = lsl.StreamInfo(
            name, "Markers", 1, lsl.IRREGULAR_RATE, lsl.cf_string, f"ranvier-{name}"
        )
        self._outlet = lsl.StreamOutlet(info)

    def __call__(self, decision: LiveDecision) -> None:
        stamp = decision.timestamp + self._lsl.local_clock() - clock.now()
        self._outlet.push_sample([_json(decision)], stamp)
