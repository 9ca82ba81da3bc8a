from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import positive
from ranvier._base.extras import require
from ranvier._base.types import Floats
from ranvier._io.link.clocks import ForeignClock
from ranvier._io.link.limits import FOREIGN
from ranvier._io.link.receiver import Receiver, Samples
from ranvier._io.link.stamps import unix_scale
from ranvier.devices._linked import LinkedSource
from ranvier.devices._lsl_channels import signal_channels

_SEARCH = 1.0  # seconds
_CHUNK = 1024  # samples
_REST_OF_CHUNK = 0.05  # seconds in which it follows its first sample
_PREFERRED = ("eeg", "emg", "exg")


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


def _which(stream: Any, streams: list[Any]) -> str:
    """What to write after ``lsl:`` to get this one of them."""
    alike = [s for s in streams if s.name() == stream.name()]
    which = str(stream.name())
    same_type = [s for s in alike if s.type().lower() == stream.type().lower()]
    if len(same_type) < len(alike):
        which += f",type={stream.type()}"
    if len(same_type) > 1:
        which += f",source_id={stream.source_id()}"
    return which


class Lsl(LinkedSource):
    """The numeric stream with that name, type and source id, as far as they are given.

    Of several, the one that is EEG or EMG is taken. A timestamp over ``jitter`` seconds late
    follows a loss, unless the next samples make the time up.
    """

    def __init__(
        self,
        name: str = "",
        *,
        type: str = "",
        source_id: str = "",
        timeout: float = 10.0,
        jitter: float = 0.1,
    ) -> None:
        self._name, self._type, self._source_id = name, str(type), str(source_id)
        self._timeout, self._jitter = positive(timeout, "timeout"), positive(jitter, "jitter")
        self._inlet: Any = None
        self._earlier_id: str | None = None

    @staticmethod
    def find() -> dict[str, str]:
        streams = _signals(library())
        return {
            _which(s, streams): f"{s.type()}, {s.channel_count()} channels at "
            f"{s.nominal_srate():g} Hz"
            for s in streams
        }

    def connect(self) -> None:
        self._lsl = lsl = library()
        stream = self._choose(lsl)
        # A reconnection must not settle for the same device's motion, say.
        self._name, self._type, self._earlier_id = stream.name(), stream.type(), stream.source_id()
        try:
            # Without its own recovery, a lost stream is reported and not silently waited for.
            self._inlet = lsl.StreamInlet(
                stream, recover=False, processing_flags=lsl.proc_clocksync
            )
            channels = signal_channels(self._inlet.info(self._timeout))
            self._inlet.time_correction(self._timeout)  # the first estimate is slow
            self._drained = clock.now()
            self._inlet.open_stream(self._timeout)
        except RuntimeError as error:
            raise ConnectionError(f"cannot open the LSL stream {self._name!r}: {error}") from None
        self._rows = [channel.row for channel in channels]
        self._gains = np.array([[channel.gain] for channel in channels])
        self.describe(
            stream.nominal_srate(), [c.name for c in channels], [c.unit for c in channels]
        )
        self._start_receiving(Receiver(self.fs, clock.now(), silence=self._jitter))
        self._senders_clock = ForeignClock(self._warn_of_stamps)
        self._unread, self._latest = 0.0, -np.inf

    def disconnect(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            with suppress(RuntimeError):
                inlet.close_stream()

    def _choose(self, lsl: Any) -> Any:
        due, streams, found = clock.now() + self._timeout, list[Any](), list[Any]()
        while not found and clock.now() < due:
            streams = _signals(lsl)
            found = [
                s
                for s in streams
                if self._name in ("", s.name())
                and self._type.lower() in ("", s.type().lower())
                and self._source_id in ("", s.source_id())
            ]
        if not found:
            wanted = {"named": self._name, "of type": self._type, "with source id": self._source_id}
            which = "".join(f"{words} {value!r} " for words, value in wanted.items() if value)
            others = f"; there is {self._listed(streams, streams)}" * bool(streams)
            raise TimeoutError(
                f"no LSL stream {which}with a regular rate was found in {self._timeout:g} s{others}"
            )
        found = [s for s in found if s.source_id() == self._earlier_id] or found
        found = [s for s in found if s.type().lower() in _PREFERRED] or found
        if len(found) > 1:
            raise ValueError(f"there are several LSL streams: use {self._listed(found, streams)}")
        return found[0]

    @staticmethod
    def _listed(some: list[Any], streams: list[Any]) -> str:
        return " or ".join(sorted(f"'lsl:{_which(s, streams)}'" for s in some))

    def _collect(self, timeout: float) -> None:
        values, stamps = list[Floats](), list[float]()
        try:
            # A chunk with a timeout would wait until it was full.
            first, stamp = self._inlet.pull_sample(min(timeout, 0.2))
            if first is not None:
                values, stamps = [np.array([first], np.float64)], [stamp]
            # A backlog must come whole, because only its newest stamp shows the sender's clock. So
            # must a long first chunk, or its oldest stamp would be taken for another clock's.
            if values and self._latest == -np.inf and self._lsl.local_clock() - stamp > FOREIGN:
                clock.sleep(_REST_OF_CHUNK)
            while values and (chunk := self._inlet.pull_chunk(0.0, _CHUNK))[1]:
                values.append(np.array(chunk[0], np.float64))
                stamps += chunk[1]
                if len(chunk[1]) < _CHUNK:
                    break
        except RuntimeError as error:
            raise ConnectionError(f"the LSL stream {self._name!r} has gone: {error}") from None
        finally:
            self._feed(values, np.array(stamps))

    def _feed(self, values: list[Floats], stamps: Floats) -> None:
        arrival, earlier = clock.now(), self._drained
        self._drained = arrival
        if values:
            self._unread = arrival - earlier
            data = np.concatenate(values).T[self._rows] * self._gains
            self._receiver.feed(data, stamps / (unix_scale(stamps) or 1.0), arrival)

    def _timestamps(self, samples: Samples) -> Floats:
        ours = samples.stamps + clock.ahead_of(self._lsl.local_clock)
        rebased = self._senders_clock.rebased(ours, samples.arrival, self._unread)
        times: Floats = np.maximum(rebased, self._latest)
        self._latest = times[-1]
        return times

    def _warn_of_stamps(self, behind: float) -> None:
        self._warn(
            f"the timestamps of the LSL stream {self._name!r} are {abs(behind):,.1f} s "
            f"{'behind' if behind > 0 else 'ahead of'} LSL's clock, so they are re-based on the "
            "samples' arrival"
        )
