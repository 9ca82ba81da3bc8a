"""Showing cues on this thread, as screens require, while another deals with the signal."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ranvier._base import clock
from ranvier.realtime._acquisition import Acquisition
from ranvier.realtime._cues import Cue
from ranvier.realtime._sound import Speaker
from ranvier.realtime._terminal import Terminal
from ranvier.realtime._window import Window

_POLL = 0.002  # seconds, and so the error in a key's time
_FAR_OFF = 0.05  # seconds: three frames, and half a flash


class _FlashSchedule:
    """Counts the flashes that begin or end far later than they should."""

    def __init__(self) -> None:
        self._n_flashes = self._n_late = 0
        self._worst = 0.0
        self._in_flash = self._is_counted = False

    def add(self, cue: Cue, delay: float) -> None:
        """Each cue also ends the one before it."""
        is_flash = bool(cue.rows) and cue.label is not None
        if self._in_flash:
            self._judge(delay)
        self._in_flash = is_flash
        if is_flash:
            self._is_counted = False
            self._n_flashes += 1
            self._judge(delay)

    def _judge(self, delay: float) -> None:
        if delay <= _FAR_OFF:
            return
        if not self._n_late:
            warnings.warn(
                f"a flash was {1000 * delay:.0f} ms off its schedule; close other programs, "
                "since uneven flashes weaken the response",
                stacklevel=2,
            )
        self._n_late += not self._is_counted
        self._is_counted = True
        self._worst = max(self._worst, delay)

    def sum_up(self) -> None:
        if self._n_late:
            warnings.warn(
                f"{self._n_late} of {self._n_flashes} flashes were over {1000 * _FAR_OFF:.0f} ms "
                f"off their schedule, and the worst {1000 * self._worst:.0f} ms late; each is "
                "stamped with the time at which it did show",
                stacklevel=2,
            )


def present(
    cues: Iterable[Cue],
    display: Terminal | Window,
    acquisition: Acquisition,
    speaker: Speaker | None = None,
) -> None:
    schedule, until = _FlashSchedule(), math.inf
    try:
        for cue in cues:
            if acquisition.stopping.is_set():
                return
            shown = display.show(cue)
            if speaker is not None and cue.sound is not None:
                speaker.play(cue.sound)
            if cue.label is not None:
                acquisition.mark(cue.label, shown, cue.seconds)
            schedule.add(cue, shown - until)
            until = shown + cue.seconds / acquisition.source.speed
            _hold(cue, until, display, acquisition)
    finally:
        schedule.sum_up()


def _hold(cue: Cue, until: float, display: Terminal | Window, acquisition: Acquisition) -> None:
    while True:
        for key in display.keys().lower():
            if key in cue.keys:
                acquisition.mark(cue.keys[key], clock.now(), 0.0)
        left = until - clock.now()
        if left <= 0 or acquisition.stopping.is_set():
            return
        if cue.flickers:
            display.show(cue)  # which waits for the next frame
        elif clock.wait(acquisition.stopping, min(left, _POLL)):
            return


@contextmanager
def beside(work: Callable[[], None], stopping: threading.Event) -> Iterator[None]:
    """Runs ``work`` on another thread. The end of either stops the other, and Ctrl-C stops both."""
    errors: list[BaseException] = []
    finished = threading.Event()

    def run() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            stopping.set()
            finished.set()

    threading.Thread(target=run, name="ranvier-work", daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        pass
    finally:
        stopping.set()
        finished.wait()
    if errors:
        raise errors[0]
