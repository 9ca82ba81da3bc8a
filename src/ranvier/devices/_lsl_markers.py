"""Events from other programs, as Lab Streaming Layer marker streams."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._io.link.clocks import ForeignClock
from ranvier.devices._lsl import library

OWN_SOURCE_ID = "ranvier-"  # how that of our own outlets begins
EVERY_STREAM = ""

_POLL = 0.01  # seconds
_LOOK_EVERY = 0.1
_FIRST_SEARCH = 1.5
_OPENING = 3.0
_HELD_FOR = 3  # samples of a trigger line, within which the same code is the same event
_FORGET = 3.0  # seconds after which a stream that has gone is no longer listed
_LATEST = 60.0  # seconds after its stamp that a marker may be sent; any later is by another clock


def marker_names(markers: str | Sequence[str] | None) -> list[str]:
    """The stream names in ``"lsl:NAME"`` or ``"NAME"``. For ``"lsl"`` it is `EVERY_STREAM`."""
    given = [] if markers is None else [markers] if isinstance(markers, str) else markers
    if not isinstance(given, Sequence) or not all(isinstance(one, str) and one for one in given):
        raise TypeError(f"markers must be 'lsl', 'lsl:NAME' or a list of those, got {markers!r}")
    return [EVERY_STREAM if one == "lsl" else one.removeprefix("lsl:") for one in given]


def _text(values: Sequence[Any]) -> str:
    return " ".join(value if isinstance(value, str) else f"{value:.15g}" for value in values)


class _Inlet:
    """One stream's markers, each as text and a time of `clock`."""

    def __init__(self, lsl: Any, info: Any, warn: Callable[[str], None]) -> None:
        self.name: str = info.name()
        self._lsl = lsl
        self._warn = warn
        self._is_float32 = info.channel_format() == lsl.cf_float32
        # Numbers at a regular rate are a trigger line, which rests at 0 and holds each code.
        is_line = info.nominal_srate() > 0 and info.channel_format() != lsl.cf_string
        self._period: float | None = 1 / info.nominal_srate() if is_line else None
        self._last: tuple[list[Any], float] = [], -math.inf
        self._senders_clock = ForeignClock(self._warn_of_stamps)
        self._inlet = lsl.StreamInlet(info, recover=False, processing_flags=lsl.proc_clocksync)
        self._inlet.open_stream(_OPENING)  # first, so that markers queue during the next
        self._inlet.time_correction(_OPENING)

    def pull(self) -> Iterator[tuple[str, float]]:
        while True:
            try:
                values, stamp = self._inlet.pull_sample(0.0)
            except UnicodeDecodeError:
                self._warn(f"a marker of {self.name!r} is not UTF-8 text, and is left out")
                continue
            if values is None:
                return
            if self._is_idle_line(values, stamp):
                continue
            if self._is_float32:  # so that 0.1 is not 0.100000001490116
                values = [float(str(np.float32(value))) for value in values]
            if text := _text(values).strip():
                yield text, self._on_our_clock(stamp)

    def close(self) -> None:
        with suppress(RuntimeError):
            self._inlet.close_stream()

    def _is_idle_line(self, values: list[Any], stamp: float) -> bool:
        if self._period is None:
            return False
        (before, when), self._last = self._last, (values, stamp)
        # A program may state a rate and still send only its events, the same one twice too.
        is_held = values == before and stamp - when < _HELD_FOR * self._period
        return is_held or not any(values)

    def _on_our_clock(self, stamp: float) -> float:
        now = clock.now()
        if not math.isfinite(stamp):
            return now
        local = np.array([stamp + clock.ahead_of(self._lsl.local_clock)])
        rebased = float(self._senders_clock.rebased(local, now, _LATEST)[0])
        # This computer's Unix time needs no estimate from arrivals.
        if_unix = stamp + clock.ahead_of(time.time)
        return if_unix if 0 <= now - if_unix <= _LATEST else rebased

    def _warn_of_stamps(self, age: float) -> None:
        self._warn(
            f"the markers of {self.name!r} are not stamped by LSL's clock, so their times have "
            "been re-based"
        )


class MarkerStreams:
    """Follows the streams of these names on a thread, as they come and go.

    Each marker is passed to ``mark`` with its time. With no names it does nothing.
    """

    def __init__(
        self, names: list[str], mark: Callable[[str, float], None], warn: Callable[[str], None]
    ) -> None:
        self._names = names
        self._mark = mark
        self._warn = warn
        self._inlets: dict[str, _Inlet] = {}  # by the stream's unique id
        self._gone: dict[str, float] = {}  # and when each of these failed
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="ranvier-markers", daemon=True)

    def open(self) -> None:
        """Streams that are there already are open when it returns."""
        if not self._names:
            return
        self._lsl = library()
        self._resolver = self._lsl.ContinuousResolver(forget_after=_FORGET)
        due = time.monotonic() + _FIRST_SEARCH
        while time.monotonic() < due and (EVERY_STREAM in self._names or self._missing()):
            time.sleep(_LOOK_EVERY)
            self._open_new()
        for name in self._missing():
            which = f" named {name!r}" * (name != EVERY_STREAM)
            self._warn(f"there is no LSL marker stream{which} yet; it will be used when it comes")
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()
        for inlet in self._inlets.values():
            inlet.close()
        self._inlets.clear()
        self._resolver = None  # which ends its queries

    def _missing(self) -> list[str]:
        found = {inlet.name for inlet in self._inlets.values()}
        return [name for name in self._names if name not in found and (name or not found)]

    def _is_wanted(self, info: Any) -> bool:
        is_text = info.channel_format() == self._lsl.cf_string
        is_marker = is_text or info.type().lower().startswith(("marker", "event", "trigger"))
        if info.name() in self._names:
            # A device may give its signal and its markers one name.
            return bool(is_marker or not info.nominal_srate())
        is_ours = info.source_id().startswith(OWN_SOURCE_ID)
        return EVERY_STREAM in self._names and is_marker and not is_ours

    def _open_new(self) -> None:
        now = time.monotonic()
        self._gone = {uid: when for uid, when in self._gone.items() if now - when < 2 * _FORGET}
        for info in self._resolver.results():
            uid = info.uid()
            if uid in self._inlets or uid in self._gone or not self._is_wanted(info):
                continue
            try:
                self._inlets[uid] = _Inlet(self._lsl, info, self._warn)
            except RuntimeError as error:
                self._gone[uid] = now
                self._warn(f"cannot open the LSL marker stream {info.name()!r}: {error}")

    def _pull(self) -> None:
        for uid, inlet in list(self._inlets.items()):
            try:
                for text, timestamp in inlet.pull():
                    self._mark(text, timestamp)
            except RuntimeError:
                self._inlets.pop(uid).close()
                self._gone[uid] = time.monotonic()
                self._warn(f"the LSL marker stream {inlet.name!r} has gone; it may come back")

    def _run(self) -> None:
        looked = time.monotonic()
        try:
            while not self._closing.wait(_POLL):
                self._pull()
                if time.monotonic() - looked > _LOOK_EVERY:
                    self._open_new()
                    looked = time.monotonic()
            self._pull()
        except Exception as error:  # the signal matters more, and goes on
            self._warn(f"no more markers can be read: {error}")
