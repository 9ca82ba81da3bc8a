"""A window whose cues follow the decisions of a live loop."""

from collections.abc import Callable, Iterable

from ranvier.realtime._cues import Cue
from ranvier.realtime._loop import LiveLoop
from ranvier.realtime._presenting import beside, present
from ranvier.realtime._window import Window


def present_beside_loop(
    cues: Iterable[Cue], window: Window, loop: LiveLoop, run_loop: Callable[[], None]
) -> None:
    """The window is opened before the loop starts, and the cues begin once signal can come."""
    acquisition = loop._acquisition
    with window, beside(run_loop, acquisition.stopping):
        window.show(Cue("Connecting", 0))
        while not loop._started.is_set() and not acquisition.stopping.wait(0.02):
            window.keys()
        present(cues, window, acquisition)
