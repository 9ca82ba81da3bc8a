from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import positive
from ranvier._base.extras import require
from ranvier._data.channels import MICROVOLTS
from ranvier._data.roles import Role, role_of
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request
from ranvier.devices._clock import lost_by_time
from ranvier.devices._source import Block, Source, split_at_losses

_SPELLED_UNITS = {"microvolts": "µV", "millivolts": "mV", "volts": "V"}
_SEARCH = 1.0  # seconds


def library() -> Any:
    try:
        return require("pylsl", "lsl")
    except RuntimeError:
        raise OSError(
            "pylsl finds no liblsl for this system; install it, or set PYLSL_LIB"
        ) from None


def _signals(lsl: Any) -> list[Any]:
    found = lsl.resolve_streams(_SEARCH)
    return [s for s in found if s.nominal_srate() > 0 and s.channel_format() != lsl.cf_string]


class Lsl(Source):
    """The numeric stream of that name, or the only one there is.

    A sample whose timestamp is over ``jitter`` seconds late follows a loss.
    """

    def __init__(self, name: str = "", *, timeout: float = 10.0, jitter: float = 0.1) -> None:
        self._name, self._timeout = name, positive(timeout, "timeout")
        self._jitter = positive(jitter, "jitter")
        self._inlet: Any = None

    @staticmethod
    def find() -> dict[str, str]:
        return {
            s.name(): f"{s.type()}, {s.channel_count()} channels at {s.nominal_srate():g} Hz"
            for s in _signals(library())
        }

    def connect(self) -> None:
        self._lsl = lsl = library()
        due, found = clock.now() + self._timeout, list[Any]()
        while not found and clock.now() < due:
            found = [s for s in _signals(lsl) if self._name in ("", s.name())]
        if not found:
            which = f"named {self._name!r} " * bool(self._name)
            raise TimeoutError(
                f"no LSL stream {which}with a regular rate was found in {self._timeout:g} s"
            )
        if len(found) > 1:
            raise ValueError(
                f"there are several LSL streams, {[s.name() for s in found]}: use lsl:NAME"
            )
        self._name = found[0].name()
        try:
            # Without its own recovery, a lost stream is reported and not silently waited for.
            self._inlet = lsl.StreamInlet(
                found[0], recover=False, processing_flags=lsl.proc_clocksync
            )
            self._describe_stream(self._inlet.info(self._timeout))
            self._inlet.time_correction(self._timeout)  # the first estimate is slow
            self._inlet.open_stream(self._timeout)
        except RuntimeError as error:
            raise ConnectionError(f"cannot open the LSL stream {self._name!r}: {error}") from None
        self._last_time: float | None = None

    def receive(self, timeout: float) -> list[Block]:
        try:
            # A chunk with a timeout would wait until it was full.
            first, stamp = self._inlet.pull_sample(min(timeout, 0.2))
            if first is None:
                return []
            rest, stamps = self._inlet.pull_chunk(0.0, 1024)
        except RuntimeError as error:
            raise ConnectionError(f"the LSL stream {self._name!r} has gone: {error}") from None
        times = np.array([stamp, *stamps])
        lost = lost_by_time(times, self._last_time, self.fs, self._jitter)
        self._last_time = times[-1]
        data = np.array([first, *rest], np.float64).T[self._rows] * self._gains
        return split_at_losses(data, times + (clock.now() - self._lsl.local_clock()), lost, self.fs)

    def disconnect(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            with suppress(RuntimeError):
                inlet.close_stream()

    def _describe_stream(self, info: Any) -> None:
        labels, units = [], []
        channel = info.desc().child("channels").child("channel")
        for _ in range(info.channel_count()):  # a missing element reads as empty
            labels.append(channel.child_value("label"))
            unit = channel.child_value("unit")
            units.append(_SPELLED_UNITS.get(unit.lower(), unit))
            channel = channel.next_sibling()
        names = distinct(labels, Request(Path(self._name), None, None))
        self._rows = [
            row for row, name in enumerate(names) if role_of(name) in (Role.SIGNAL, Role.MOTION)
        ]
        if not self._rows:
            raise ValueError(f"the LSL stream {self._name!r} has no signal, only {names}")
        self._gains = np.array([[MICROVOLTS.get(units[row], 1.0)] for row in self._rows])
        units = ["µV" if units[row] in MICROVOLTS else units[row] for row in self._rows]
        self.describe(info.nominal_srate(), [names[row] for row in self._rows], units)
