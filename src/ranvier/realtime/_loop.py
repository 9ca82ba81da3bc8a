import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import agreed_rate, nearest, number, positive
from ranvier._data.channels import numbered_channels
from ranvier._data.flash_events import flash_label, parse_flash
from ranvier.decoders import Decision, SpellerStream
from ranvier.devices import Block, Source
from ranvier.realtime._acquisition import Acquisition
from ranvier.realtime._health import ChannelWatch

_LONGEST_FILL = 10.0  # seconds of a loss that the decoder is made to sit through
_LATE_FLASH = 0.5  # seconds


@dataclass(slots=True)
class LiveDecision(Decision):
    """A `ranvier.decoders.Decision` with its times.

    ``timestamp`` is that of the last sample that it rests on, by ``time.perf_counter``, and
    ``latency`` the seconds since the block that completed it arrived.
    """

    timestamp: float
    latency: float


class LiveLoop:
    """A decoder at work on a source. Iterate over it for decisions, or call `run`.

    The source is read on another thread, and decoded on yours. It is opened when the loop starts
    and closed when it ends, for whatever reason. Lost samples count as held ones, so a window that
    spans a loss has the label None and ``held``.

    Parameters
    ----------
    source : `ranvier.devices.Source`, or its string
    decoder : a trained decoder
        Its channels are found by name, if it has names.
    buffer : float
        The most seconds of signal that may wait to be decoded.
    overflow : "drop_oldest", "wait" or "raise"
        What then happens. By default the oldest is dropped, so that decisions stay fresh, unless
        the source has no pace of its own.
    deadline : float
        A greater latency counts as missed. By default it is the decoder's step.
    reconnect, silence : float
        For how many seconds to try a source that has gone, and after how many without a sample it
        counts as gone.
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
        buffer: float = 2.0,
        overflow: str | None = None,
        deadline: float | None = None,
        reconnect: float = 30.0,
        silence: float = 5.0,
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
        step = decoder.step_size_ / decoder.fs_
        self._deadline = step if deadline is None else positive(deadline, "deadline")
        self._acquisition = Acquisition(source, buffer, overflow, reconnect, silence)
        self.source, self.report = self._acquisition.source, self._acquisition.report
        self._started = threading.Event()
        self._position = self._last_flash = 0

    def __iter__(self) -> Iterator[LiveDecision]:
        return self._decisions(None)

    def run(self, callback: Callable[[LiveDecision], Any], duration: float | None = None) -> None:
        """Call ``callback`` with each decision, until the source ends, `stop` is called, Ctrl-C is
        pressed, or ``duration`` seconds of signal have been decoded."""
        seconds = None if duration is None else positive(duration, "duration")
        try:
            with closing(self._decisions(seconds)) as decisions:
                for decision in decisions:
                    callback(decision)
        except KeyboardInterrupt:
            pass

    def stop(self) -> None:
        """End the loop, from its callback or from any thread."""
        self._acquisition.stopping.set()

    def flash(self, code: int, timestamp: float | None = None) -> None:
        """Tell a speller of a flash on your own display: now, or at that ``time.perf_counter``."""
        if not self._started.is_set() or not isinstance(self._stream, SpellerStream):
            raise ValueError("flashes are for a speller's loop, once it is running")
        self._stream._place(code)
        when = clock.now() if timestamp is None else number(timestamp, "timestamp")
        self._acquisition.mark(flash_label(int(code), None), when, 0.0)

    def _decisions(self, duration: float | None) -> Generator[LiveDecision, None, None]:
        with self._acquisition as blocks:
            rows, gains = self._match()
            watch, fs = ChannelWatch(self.source, rows), self.source.fs
            end = np.inf if duration is None else nearest(duration * fs)
            self._started.set()
            for block in blocks:
                data = block.data[rows] if gains is None else block.data[rows] * gains
                for decision in self._decide(block, data):
                    if blocks.stopping.is_set() or decision.sample > end:
                        return
                    yield self._timed(decision, block)
                if blocks.stopping.is_set() or self._position >= end:
                    return
                watch.add(block.data)

    def _match(self) -> tuple[Any, Any]:
        source, montage = self.source, self._montage
        agreed_rate(source.fs, montage.fs, "the source")
        # Numbers stand in where a file had no names, and should not bind the decoder to them.
        numbered = numbered_channels(montage.n_channels)
        if montage.channel_names == numbered and numbered[0] not in source.channel_names:
            montage = replace(montage, channel_names=None)
        if montage.channel_names is None and len(source.channel_names) != montage.n_channels:
            raise ValueError(
                f"the decoder takes {montage.n_channels} channels and has no names for them, but "
                f"the source has {source.channel_names}"
            )
        matched: tuple[Any, Any] = montage.match(source.channel_names, source.units, "the source")
        return matched

    def _decide(self, block: Block, data: Any) -> list[Decision]:
        if n_filled := min(block.lost, nearest(_LONGEST_FILL * self.source.fs)):
            data = np.concatenate([np.full((len(data), n_filled), np.nan), data], axis=1)
        before, self._position = self._position, self._position + data.shape[1]
        if not isinstance(self._stream, SpellerStream):
            return list(self._stream.push(data))
        flashes, fs = [], self.source.fs
        for event in sorted(block.events, key=lambda event: event.onset):
            at = before + n_filled + nearest(event.onset * fs)
            if (flash := parse_flash(event.label)) and at >= max(
                self._last_flash, before - _LATE_FLASH * fs
            ):
                flashes.append((at, flash[0]))
                self._last_flash = at
        return list(self._stream.push(data, flashes))

    def _timed(self, decision: Decision, block: Block) -> LiveDecision:
        at = len(block.timestamps) - 1 - (self._position - decision.sample)
        rate = self.source.fs * (self.source.speed if self.source.speed < np.inf else 1)
        timestamp = float(block.timestamps[max(at, 0)] + min(at, 0) / rate)
        latency, report = clock.now() - block.arrival, self.report
        report.decisions += 1
        report.missed_deadlines += latency > self._deadline
        report.latencies.append(latency)
        d = decision
        return LiveDecision(d.label, d.confidence, d.speed, d.sample, d.held, timestamp, latency)
