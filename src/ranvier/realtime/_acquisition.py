"""Reading a source on a thread of its own, through disconnections."""

import math
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

from ranvier import devices
from ranvier._base import clock
from ranvier._base.arguments import choice, nearest, number, positive
from ranvier._data.events import Event
from ranvier.devices import Block, Source
from ranvier.realtime._buffer import OVERFLOWS, Buffer
from ranvier.realtime._report import Report

_POLL = 0.05  # seconds within which a stop, or Ctrl-C, is seen
_FIRST_RETRY, _LONGEST_RETRY = 0.1, 2.0
_GOODBYE = 5.0  # seconds that a driver may take to let go


class Acquisition:
    """Opens the source on entry and closes it on exit. Iterating gives its blocks."""

    def __init__(
        self,
        source: Source | str,
        buffer: float,
        overflow: str | None,
        reconnect: float,
        silence: float,
    ) -> None:
        self.source = source if isinstance(source, Source) else devices.source(source)
        self._paced = self.source.speed < math.inf
        usual = "drop_oldest" if self._paced else "wait"
        self._overflow = choice(overflow or usual, OVERFLOWS, "overflow")
        self._seconds, self._silence = positive(buffer, "buffer"), positive(silence, "silence")
        self._reconnect = math.inf if reconnect == math.inf else number(reconnect, "reconnect")
        self.report, self.ended_in_outage = Report(), False
        self.stopping = threading.Event()
        self._marks: deque[Event] = deque()
        self._notices: deque[str] = deque(maxlen=100)
        self._error: BaseException | None = None
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        if self._thread is not None:
            raise RuntimeError("a loop runs once; make another")
        fs = self.source.open().fs
        # A faster source needs more room to give the reader as long.
        seconds = self._seconds * (max(self.source.speed, 1) if self._paced else 1)
        self._buffer = Buffer(max(nearest(seconds * fs), 1), fs, self._overflow)
        self._thread = threading.Thread(target=self._run, name="ranvier-acquisition", daemon=True)
        return self

    def __exit__(self, *error: object) -> None:
        self.stopping.set()
        self._buffer.close()
        if self._thread is None or self._thread.ident is None:
            self.source.close()  # which the thread does, once it has started
        else:
            self._thread.join(_GOODBYE)

    def __iter__(self) -> Iterator[Block]:
        """Until the source ends or is stopped. Its failure is raised after the last block."""
        # Only now, so that no reconnection changes the source while the caller is looking at it.
        if self._thread is not None and self._thread.ident is None:
            self._thread.start()
        while True:
            try:
                block = self._buffer.get(_POLL)
            except EOFError:
                break
            finally:
                self._tell()
            if block is not None:
                self.report.samples += len(block.timestamps)
                self._attach_marks(block)
                yield block if self._paced else replace(block, arrival=clock.now())
        if self._error is not None:
            raise self._error

    def mark(self, label: Any, timestamp: float, duration: float) -> None:
        event = Event(timestamp, label, duration=duration)
        self._marks.append(event)
        self.source._notice(event)

    def _tell(self) -> None:
        """Warnings belong on the reader's thread, where they can be caught."""
        if self._buffer.dropped and not self.report.dropped:
            self._notices.append(
                f"the reader fell over {self._seconds:g} s behind, so signal is being dropped"
            )
        self.report.dropped = self._buffer.dropped
        while self._notices:
            warnings.warn(self._notices.popleft(), stacklevel=2)

    def _attach_marks(self, block: Block) -> None:
        times, fs = block.timestamps, self.source.fs
        while self._marks and self._marks[0].onset <= times[-1]:
            mark = self._marks.popleft()
            after = int(times.searchsorted(mark.onset))
            early = (times[after] - mark.onset) * (self.source.speed if self._paced else 1)
            block.events.append(replace(mark, onset=float(after / fs - early)))

    def _run(self) -> None:
        try:
            self._acquire()
        except EOFError:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self.source.close()
            self._buffer.close()

    def _acquire(self) -> None:
        source, heard = self.source, clock.now()
        latest = outage = None  # the last sample's time; and since when the device has been gone
        while not self.stopping.is_set():
            try:
                block = source.read(_POLL)
                if not len(block.timestamps) and clock.now() - heard > self._silence:
                    raise ConnectionError(f"the source has sent nothing for {self._silence:g} s")
            except OSError as error:
                if outage is None and self._reconnect > 0:
                    self._notices.append(f"{error}; trying to reconnect")
                outage = outage or clock.now()
                self._reopen(error, outage)
                heard = clock.now()
                continue
            if not len(block.timestamps):
                continue
            if outage is not None:
                away = (
                    0
                    if latest is None
                    else (block.timestamps[0] - latest) * source.fs * source.speed
                )
                block.lost = 0 if latest is None else max(nearest(away) - 1, 1)
                self.report.reconnections += 1
                self._notices.append(f"reconnected, having lost {block.lost / source.fs:.1f} s")
            if block.lost and not self.report.lost and outage is None:
                self._notices.append("the source is losing samples")
            self.report.lost += block.lost
            latest, outage = block.timestamps[-1], None
            self._buffer.put(block)
            heard = clock.now()
        if outage is not None:
            self.ended_in_outage = True
            self.report.lost += nearest((clock.now() - outage) * source.fs * source.speed)

    def _reopen(self, cause: OSError, outage: float) -> None:
        source, pause = self.source, _FIRST_RETRY
        before = source.fs, source.channel_names, source.units
        source.close()
        while clock.now() - outage < self._reconnect:
            if clock.wait(self.stopping, pause):
                return
            try:
                source.open()
            except OSError:
                pause = min(2 * pause, _LONGEST_RETRY)
                continue
            if (source.fs, source.channel_names, source.units) != before:
                raise ConnectionError("the source came back with another rate or other channels")
            return
        tried = f", and did not come back in {self._reconnect:g} s" * (self._reconnect > 0)
        raise ConnectionError(f"{cause}{tried}") from None
