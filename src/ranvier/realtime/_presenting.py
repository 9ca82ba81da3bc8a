"""Showing cues on this thread, as screens require, while another deals with the signal."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ranvier._base import clock
from ranvier.realtime._acquisition import Acquisition
from ranvier.realtime._cues import Cue
from ranvier.realtime._terminal import Terminal
from ranvier.realtime._window import Window

_POLL = 0.002  # seconds, and so the error in a key's time


def present(cues: Iterable[Cue], display: Terminal | Window, acquisition: Acquisition) -> None:
    for cue in cues:
        if acquisition.stopping.is_set():
            return
        shown = display.show(cue)
        if cue.label is not None:
            acquisition.mark(cue.label, shown, cue.seconds)
        until = shown + cue.seconds / acquisition.source.speed
        while True:
            for key in display.keys().lower():
                if key in cue.keys:
                    acquisition.mark(cue.keys[key], clock.now(), 0.0)
            left = until - clock.now()
            if left <= 0 or clock.wait(acquisition.stopping, min(left, _POLL)):
                break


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
