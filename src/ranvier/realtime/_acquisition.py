"""Reading a source on a thread of its own, through disconnections."""

import math
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self

from ranvier import devices
from ranvier._base import clock
from ranvier._base.arguments import choice, nearest, number, positive
from ranvier._data.events import Event
from ranvier.devices import Block, Source
from ranvier.devices._lsl_markers import MarkerStreams, marker_names
from ranvier.realtime._buffer import OVERFLOWS, Buffer
from ranvier.realtime._marks import Marks
from ranvier.realtime._report import Report

POLL = 0.05  # seconds within which a stop, or Ctrl-C, is seen

_FIRST_RETRY, _LONGEST_RETRY = 0.1, 2.0
_GOODBYE = 5.0  # seconds that a driver may take to let go
_LAST_MARK = 0.25  # seconds after a stop for which a mark may wait for its signal


def as_source(source: Source | str) -> Source:
    return source if isinstance(source, Source) else devices.source(source)


class Acquisition:
    """Opens the source on entry and closes it on exit. Iterating gives its blocks.

    Before the first is taken, ``copy_to`` may be set to a function that is shown each block as it
    comes, and ``marker_label`` to one that makes a label of a marker's text and timestamp.
    """

    def __init__(
        self,
        source: Source,
        *,
        buffer: float,
        overflow: str | None,
        reconnect: float,
        silence: float,
        markers: str | Sequence[str] | None,
        most_values: float = math.inf,
    ) -> None:
        self.source = source
        self.is_paced = source.speed < math.inf
        usual = "drop_oldest" if self.is_paced else "wait"
        self.overflow = choice(overflow or usual, OVERFLOWS, "overflow")
        self._seconds = positive(buffer, "buffer")
        self._most_values = most_values
        self._silence = positive(silence, "silence")
        self._reconnect = math.inf if reconnect == math.inf else number(reconnect, "reconnect")
        self.marker_names = marker_names(markers)
        if self.marker_names and not self.is_paced:
            raise ValueError("markers need a source with a pace; give it a finite speed")
        self.copy_to: Callable[[Block], None] = lambda block: None
        self.marker_label: Callable[[str, float], str] = lambda text, timestamp: text
        self.report = Report()
        self.ended_in_outage = False
        self.stopping = threading.Event()
        self._stopped_at = math.inf
        self._marks = Marks(source, self.warn)
        self._notices: deque[str] = deque(maxlen=100)
        self._error: BaseException | None = None
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        if self._thread is not None:
            raise RuntimeError("a loop runs once; make another")
        thread = threading.Thread(target=self._run, name="ranvier-acquisition", daemon=True)
        self.source._readership.claim(thread, self._notices)
        with ExitStack() as undo:
            undo.callback(self._let_go)
            # Markers first, so that no signal piles up while they are looked for.
            self._markers = MarkerStreams(self.marker_names, self._mark_marker, self.warn)
            undo.callback(self._markers.close)
            self._markers.open()
            self.source.open()
            self._buffer = Buffer(self.source, self._seconds, self.overflow, self._most_values)
            self.tell()
            undo.pop_all()
        self._thread = thread
        return self

    def __exit__(self, *error: object) -> None:
        self.stopping.set()
        self._markers.close()
        self._buffer.close()
        if self._thread is None or self._thread.ident is None:
            self._let_go()  # which the thread does, once it has started
        else:
            self._thread.join(_GOODBYE)

    def __iter__(self) -> Iterator[Block]:
        while True:
            try:
                yield from self.take(POLL)
            except EOFError:
                self.raise_failure()
                return

    def take(self, timeout: float, *, whole: bool = False) -> list[Block]:
        """As `Buffer.take`. After its EOFError, call `raise_failure`."""
        # Only now, so that no reconnection changes the source while the caller is looking at it.
        if self._thread is not None and self._thread.ident is None:
            self._thread.start()
        try:
            blocks = self._buffer.take(timeout, whole=whole)
        finally:
            self.tell()
        self.report.samples += sum(len(block.timestamps) for block in blocks)
        return blocks if self.is_paced else [replace(b, arrival=clock.now()) for b in blocks]

    def raise_failure(self) -> None:
        if self._error is not None:
            raise self._error

    @property
    def silent_since(self) -> float:
        return self._buffer.silent_since

    def drop_all_but_newest(self, cause: str) -> None:
        self._buffer.drop_all_but_newest()
        self._count_dropped(cause)

    def mark(self, label: Any, timestamp: float | None, duration: float) -> None:
        Source.mark(self.source, label, timestamp, duration)  # a subclass may use that name

    def finish(self, annotate: Callable[[list[Event]], None]) -> None:
        """After the exit, hand over the marks that no block took, timed from the first sample."""
        within, after = self._marks.finish()
        if after and not self.ended_in_outage:
            self.warn(f"the signal ended before {len(after)} of the marks, which are left out")
        if within:
            annotate(within)

    def warn(self, message: str) -> None:
        """From any thread."""
        self._notices.append(message)

    def tell(self) -> None:
        """Warnings belong on the reader's thread, where they can be caught."""
        self._count_dropped(f"the reader fell over {self._buffer.seconds:g} s behind")
        while self._notices:
            warnings.warn(self._notices.popleft(), stacklevel=2)

    def _count_dropped(self, cause: str) -> None:
        dropped = self._buffer.dropped
        if dropped and not self.report.dropped:
            self.warn(f"{cause}, so signal is being dropped")
        self.report.dropped = dropped

    def _mark_marker(self, text: str, timestamp: float) -> None:
        self.mark(self.marker_label(text, timestamp), timestamp, 0.0)

    def _let_go(self) -> None:
        try:
            self.source.close()
        finally:
            self.source._readership.release()

    def _run(self) -> None:
        try:
            self._acquire()
        except EOFError:
            pass
        except BaseException as error:
            self._error = error
        finally:
            self._buffer.close()  # first, since a driver may be slow to let go
            self._let_go()

    def _goes_on(self) -> bool:
        if not self.stopping.is_set():
            return True
        self._stopped_at = min(self._stopped_at, clock.now())
        is_recent = clock.now() - self._stopped_at < _LAST_MARK
        return is_recent and self._marks.any_before(self._stopped_at)

    def _acquire(self) -> None:
        source, heard = self.source, clock.now()
        latest = outage = None  # the last sample's time; and since when the device has been gone
        while self._goes_on():
            try:
                block = source.read(POLL)
                if not len(block.timestamps) and clock.now() - heard > self._silence:
                    raise ConnectionError(f"the source has sent nothing for {self._silence:g} s")
            except OSError as error:
                if outage is None and self._reconnect > 0:
                    self.warn(f"{error}; trying to reconnect")
                outage = outage or clock.now()
                if not self._reopen(error, outage):
                    break
                heard = clock.now()
                continue
            if not len(block.timestamps):
                continue
            if outage is not None:
                self._count_outage(block, latest)
            elif block.lost and not self.report.lost:
                self.warn("the source is losing samples")
            self.report.lost += block.lost
            latest, outage = block.timestamps[-1], None
            self._marks.attach(block)
            self.copy_to(block)
            self._buffer.put(block)
            heard = clock.now()
        if outage is not None:
            self.ended_in_outage = True
            self.report.lost += nearest((clock.now() - outage) * source.fs * source.speed)

    def _count_outage(self, first_after: Block, last_before: float | None) -> None:
        source = self.source
        first_after.lost = 0
        if last_before is not None:
            away = (first_after.timestamps[0] - last_before) * source.fs * source.speed
            first_after.lost = max(nearest(away) - 1, 1)
        self.report.reconnections += 1
        self.warn(f"reconnected, having lost {first_after.lost / source.fs:.1f} s")

    def _reopen(self, cause: OSError, outage: float) -> bool:
        """False if it is stopped meanwhile."""
        source, pause = self.source, _FIRST_RETRY
        before = source.fs, source.channel_names, source.units
        refusal = ""
        source.close()
        while clock.now() - outage < self._reconnect:
            if clock.wait(self.stopping, pause):
                return False
            try:
                source.open()
            except OSError as error:
                if not refusal and str(error) != str(cause):
                    self.warn(f"cannot reconnect yet: {error}")
                refusal = f": {error}"
                pause = min(2 * pause, _LONGEST_RETRY)
                continue
            if (source.fs, source.channel_names, source.units) != before:
                raise ConnectionError("the source came back with another rate or other channels")
            return True
        tried = f", and did not come back in {self._reconnect:g} s" * (self._reconnect > 0)
        raise ConnectionError(f"{cause}{tried}{refusal}") from None
