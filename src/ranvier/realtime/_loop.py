import math
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ranvier._base import clock
from ranvier._base.arguments import nearest, positive
from ranvier._data.events import Event
from ranvier.decoders import SpellerStream
from ranvier.devices import Source
from ranvier.realtime import _storing
from ranvier.realtime._acquisition import Acquisition, as_source
from ranvier.realtime._decision import LiveDecision, short_label
from ranvier.realtime._dispatch import Dispatch
from ranvier.realtime._feed import Feed
from ranvier.realtime._flashes import FlashFeed
from ranvier.realtime._freshness import KEEP_ALL, AgeLimits
from ranvier.realtime._outputs import Output

# Recordings that users keep depend on these labels: never change them.
_DECISION = "decision: "
_NO_DECISION = "no decision"

_LIFE_OF_A_LETTER = 3600.0  # seconds; text does not go stale, but no queue may grow for ever
_OUTPUTS_PER_EVENT = 3  # of a regressor: what fits the room that a recording has for one
_STOPS_PER_SECOND = 10  # for which a recording has room, or for as many events and letters


class LiveLoop:
    """A decoder at work on a source. Iterate over it for decisions, or call `run`.

    The source is read on another thread, and decoded on yours. It is opened when the loop starts
    and closed when it ends, for whatever reason. Lost samples count as held ones, so a window that
    spans a loss has the label None and ``held``. So has a stop, which is given while signal is
    overdue, and before any error that ends the loop.

    Parameters
    ----------
    source : `ranvier.devices.Source`, or its string
    decoder : a trained decoder
        Its channels are found by name, if it has names.
    max_age : float
        A decision that has waited for so many seconds is skipped for the newest, and after as many
        without a sample there is a stop. With ``math.inf`` there is neither.
    buffer : float
        The most seconds of signal that may wait to be decoded.
    overflow : "drop_oldest", "wait" or "raise"
        What then happens. By default the oldest is dropped, unless the source has no pace of its
        own. With the other two, no decision is skipped.
    deadline : float
        A greater latency counts as missed. By default it is the decoder's step.
    reconnect, silence : float
        For how many seconds to try a source that has gone, and after how many without a sample it
        counts as gone.
    resample : bool
        Convert a source of another rate to the decoder's. Without it, that raises ValueError.
    record : path
        An ``.edf`` or ``.bdf`` file for all of the source's channels, with its events and the
        decisions. If the disk fails, the loop warns and goes on, and raises OSError at its end.
    overwrite : bool
        Without it, a ``record`` file that exists raises FileExistsError.
    markers : str or list of str
        LSL marker streams, ``"lsl:NAME"`` or ``"lsl"`` for every one. They are recorded as events,
        and tell a speller of its flashes.
    **options
        For the decoder's ``stream``, such as ``reject`` and ``vote``.

    Attributes
    ----------
    source
    report : `Report`
        Kept up to date while it runs.
    """

    def __init__(
        self,
        source: Source | str,
        decoder: Any,
        *,
        max_age: float = 0.3,
        buffer: float = 2.0,
        overflow: str | None = None,
        deadline: float | None = None,
        reconnect: float = 30.0,
        silence: float = 5.0,
        resample: bool = False,
        record: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        markers: str | Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        if not hasattr(decoder, "stream"):
            raise TypeError(
                f"LiveLoop(source, decoder) takes a decoder, got {type(decoder).__name__}"
            )
        if "on_bad" in options:
            raise TypeError("a LiveLoop takes no on_bad: it always holds bad and lost samples")
        self._stream = decoder.stream(on_bad="hold", **options)
        self._montage = decoder._front.montage
        self._step = decoder.step_size_ / decoder.fs_
        self._window = decoder.window_size_ / decoder.fs_
        self._deadline = self._step if deadline is None else positive(deadline, "deadline")
        self._max_age = math.inf if max_age == math.inf else positive(max_age, "max_age")
        self._events_per_decision = math.ceil(
            getattr(decoder, "n_outputs_", 1) / _OUTPUTS_PER_EVENT
        )
        self._resample = resample
        self.source = as_source(source)
        self._acquisition = Acquisition(
            self.source,
            buffer=buffer,
            overflow=overflow,
            reconnect=reconnect,
            silence=silence,
            markers=markers,
        )
        self._buffer_seconds = float(buffer)
        self.report = self._acquisition.report
        self._flashes: FlashFeed | None = None
        if isinstance(self._stream, SpellerStream):
            self._flashes = FlashFeed(self._stream, self.report, self._acquisition.warn)
            self._acquisition.marker_label = self._flashes.label_of_marker
        elif markers and record is None:
            raise ValueError("markers are for a speller or a recording, and this loop has neither")
        self._path = None if record is None else Path(record)
        self._overwrite = overwrite
        if self._path is not None:
            _storing.check_target(self._path, overwrite, self.source)
        self._recorder: _storing.Recorder | None = None
        self._started = threading.Event()

    def __iter__(self) -> Iterator[LiveDecision]:
        return self._decisions(math.inf, Output())

    def run(self, callback: Callable[[LiveDecision], Any], duration: float | None = None) -> None:
        """Call ``callback`` with each decision, until the source ends, `stop` is called, Ctrl-C is
        pressed, or ``duration`` seconds of signal have been decoded."""
        seconds = math.inf if duration is None else positive(duration, "duration")
        output = callback if isinstance(callback, Output) else Output()
        try:
            with closing(self._decisions(seconds, output)) as decisions:
                for decision in decisions:
                    callback(decision)
        except KeyboardInterrupt:
            self._raise_failure_to_record()
        finally:
            output._flush()

    def stop(self) -> None:
        """End the loop, from its callback or from any thread."""
        self._acquisition.stopping.set()

    def mark(self, label: Any, timestamp: float | None = None, duration: float = 0.0) -> None:
        """Add an event to the recording, as `ranvier.devices.Source.mark` does."""
        self._acquisition.mark(label, timestamp, duration)

    def flash(self, code: int, timestamp: float | None = None) -> None:
        """Tell a speller of a flash on your own display: now, or at that ``time.perf_counter``."""
        if not self._started.is_set() or self._flashes is None:
            raise ValueError("flashes are for a speller's loop, once it is running")
        when = clock.given_time(timestamp)
        self._acquisition.mark(self._flashes.label(code, when), when, 0.0)

    def _decisions(self, duration: float, output: Output) -> Generator[LiveDecision, None, None]:
        # The recording is closed after the source, so that it has all that came.
        with ExitStack() as at_the_end, self._acquisition as acquisition:
            at_the_end.callback(acquisition.tell)
            dispatch = self._dispatch(duration)
            if self._path is None:
                at_the_end.callback(self.source._readership.marks.clear)
            else:
                self._recorder = at_the_end.enter_context(self._new_recorder(self._path, duration))
                at_the_end.callback(acquisition.finish, self._recorder.annotate)
                acquisition.copy_to = self._recorder.put
            self._started.set()
            try:
                for decision, index in dispatch:
                    if self._recorder is not None:
                        self._recorder.annotate([_annotation(decision, index / self.source.fs)])
                    yield decision
            finally:
                output._halt()  # now, since a driver or a disk may take seconds to let go
        self._raise_failure_to_record()

    def _dispatch(self, duration: float) -> Dispatch:
        source = self.source
        overdue = math.inf
        if self._acquisition.is_paced:
            overdue = (self._max_age + 1 / source.fs) / min(source.speed, 1)
        return Dispatch(
            self._acquisition,
            Feed(source, self._stream, self._montage, self._resample, self._flashes),
            limits=self._age_limits(),
            overdue=overdue,
            deadline=self._deadline,
            end=nearest(duration * source.fs),
        )

    def _decides_every_window(self) -> bool:
        return self._flashes is None and not self._stream._gives_events

    def _age_limits(self) -> AgeLimits:
        """A window's decision replaces the one before, but each event and letter counts."""
        may_skip = self._acquisition.is_paced and self._acquisition.overflow == "drop_oldest"
        if not may_skip or self._max_age == math.inf:
            return KEEP_ALL
        if self._decides_every_window():
            return AgeLimits(self._max_age, self._max_age + self._step / min(self.source.speed, 1))
        if self._flashes is not None:
            return AgeLimits(math.inf, _LIFE_OF_A_LETTER)
        # An event comes up to a window after its timestamp.
        return AgeLimits(math.inf, max(self._buffer_seconds, self._max_age) + self._window)

    def _new_recorder(self, path: Path, duration: float) -> _storing.Recorder:
        events_per_second: float = _STOPS_PER_SECOND
        if self._decides_every_window():
            events_per_second += self._events_per_decision / self._step
        if self._acquisition.marker_names:
            events_per_second += _storing.MARKERS_PER_SECOND
        store = _storing.Store(
            self.source,
            path,
            duration,
            info=self.source.info,
            overwrite=self._overwrite,
            events_per_second=events_per_second,
        )
        return _storing.Recorder(store, self.source, self._acquisition.warn)

    def _raise_failure_to_record(self) -> None:
        if self._recorder is not None and self._recorder.error is not None:
            raise self._recorder.error


def _annotation(decision: LiveDecision, onset: float) -> Event:
    return Event(
        onset, _NO_DECISION if decision.label is None else f"{_DECISION}{short_label(decision)}"
    )
