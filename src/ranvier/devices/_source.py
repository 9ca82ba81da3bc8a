from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import number, positive
from ranvier._base.types import Floats, Indices
from ranvier._data.events import Event
from ranvier.devices._rate_watch import RateWatch
from ranvier.devices._readership import Readership


@dataclass(slots=True)
class Block:
    """Consecutive samples from a `Source`.

    Attributes
    ----------
    data : (channels, samples) array
    timestamps : (samples,) array
        When each was taken, as well as is known, by ``time.perf_counter``.
    lost : int
        How many samples are missing just before the first.
    events : list of `ranvier.Event`
        With onsets in seconds after the first sample, which may be negative.
    arrival : float
        When the driver had it, by the same clock.
    """

    data: Floats
    timestamps: Floats
    _: KW_ONLY
    lost: int = 0
    events: list[Event] = field(default_factory=list)
    arrival: float = field(default_factory=lambda: clock.now())


class Source:
    """A device, or something that stands in for one. Use it as a context manager.

    To add your own, implement `connect`, `receive` and `disconnect`.

    Attributes
    ----------
    fs : float
    channel_names, units : lists of str
    resolutions : list
        Each channel's smallest step in its unit, or None where that is not known. These four are
        set once it is open.
    info : dict
        A replayed file's `ranvier.Recording.info`.
    speed : float
        Seconds of signal in a second: 1 for a device, and infinite for a source that waits to be
        read.
    """

    fs: float
    channel_names: list[str]
    units: list[str]
    resolutions: list[float | None]
    info: Mapping[str, Any] = MappingProxyType({})
    speed = 1.0

    _cued = False  # whether cues will be shown; only a simulated person cares
    _waiting: deque[Block] | None = None

    def open(self) -> Self:
        """Connect and start the signal, unless that is done. Failure raises OSError."""
        if self._waiting is None:
            self._rate_watch = RateWatch()
            try:
                self.connect()
            except BaseException as error:
                self.disconnect()
                if isinstance(error, EOFError):  # which a reader would take for the end of a file
                    cause = f": {error}" * bool(str(error))
                    raise ConnectionError(f"the source hung up while connecting{cause}") from error
                raise
            self._waiting = deque()
        return self

    def read(self, timeout: float = 1.0) -> Block:
        """The next samples, as soon as there are any; after ``timeout`` seconds, an empty block.

        Raises ConnectionError if the device has gone, and EOFError at the end of a file.
        It warns if the samples keep coming at another rate than ``fs``.
        """
        self._readership.refuse_other_threads()
        if (waiting := self._waiting) is None:
            raise ValueError("the source is not open")
        due = clock.now() + number(timeout, "timeout")
        while not waiting:
            asked = clock.now()
            waiting.extend(self.receive(max(due - asked, 0)))
            if problem := self._rate_watch.check(waiting, asked, self.fs, self.speed):
                self._readership.warn(problem)
            if not waiting and clock.now() >= due:
                return Block(np.empty((len(self.channel_names), 0)), np.empty(0))
        return waiting.popleft()

    def close(self) -> None:
        """Stop the signal and let go of the device. It may be opened again."""
        if self._waiting is not None:
            self._waiting = None
            self.disconnect()

    def mark(self, label: Any, timestamp: float | None = None, duration: float = 0.0) -> None:
        """Add an event for the recording or loop that reads this source. Any thread may call it.

        Parameters
        ----------
        label
            It is stored as text.
        timestamp : float
            When it happened, by ``time.perf_counter``. The default is now.
        duration : float
            In seconds.
        """
        when = clock.given_time(timestamp)
        if number(duration, "duration") < 0:
            raise ValueError(f"duration must not be negative, got {duration}")
        event = Event(when, label, duration=float(duration))
        self._readership.marks.append(event)
        if self._waiting is not None:
            self._notice(event)

    def __enter__(self) -> Self:
        return self.open()

    def __exit__(self, *error: object) -> None:
        self.close()

    def connect(self) -> None:
        """For drivers: start the signal, and call `describe`."""
        raise NotImplementedError

    def receive(self, timeout: float) -> Iterable[Block]:
        """For drivers: what has come, in blocks that are not empty, waiting up to ``timeout``."""
        raise NotImplementedError

    def disconnect(self) -> None:
        """For drivers: release all, without raising. It also follows a `connect` that failed."""

    def describe(
        self,
        fs: float,
        channel_names: Iterable[str],
        units: str | Iterable[str] = "",
        resolutions: float | Iterable[float | None] | None = None,
    ) -> None:
        """For drivers: set the attributes. One unit or resolution stands for every channel's."""
        self.fs, self.channel_names = positive(fs, "fs"), list(channel_names)
        n = len(self.channel_names)
        self.units = [units] * n if isinstance(units, str) else list(units)
        self.resolutions = (
            list(resolutions) if isinstance(resolutions, Iterable) else [resolutions] * n
        )

    @property
    def _readership(self) -> Readership:
        """Made on first use, since a subclass need not call our constructor."""
        own = vars(self)
        made: Readership = own.get("_readership") or own.setdefault("_readership", Readership())
        return made

    def _warn(self, message: str) -> None:
        """For drivers: warn on the user's thread, whichever thread this is."""
        self._readership.warn(message)

    def _notice(self, event: Event) -> None:
        """Told of each cue, with a timestamp for its onset."""


def split_at_losses(
    data: Floats,
    timestamps: Floats,
    lost: Indices,
    fs: float,
    marks: Sequence[tuple[int, Any]] = (),
) -> list[Block]:
    """``lost`` counts what is missing before each sample; ``marks`` are (sample, label)."""
    cuts = sorted({0, *np.flatnonzero(lost).tolist(), len(lost)})
    return [
        Block(
            data[:, start:stop],
            timestamps[start:stop],
            lost=int(lost[start]),
            events=[Event((at - start) / fs, label) for at, label in marks if start <= at < stop],
        )
        for start, stop in pairwise(cuts)
    ]
