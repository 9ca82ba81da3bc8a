"""Live SSVEP: every target flickers, and the one that the loop has decided on is framed."""

from collections.abc import Iterator, Mapping
from typing import Any

from ranvier.realtime._beside_loop import present_beside_loop
from ranvier.realtime._cues import Cue
from ranvier.realtime._decision import LiveDecision
from ranvier.realtime._flicker_window import FlickerWindow
from ranvier.realtime._loop import LiveLoop
from ranvier.realtime._outputs import Output, Several
from ranvier.realtime._window import NoWindowError


class _Targets(Output):
    def __init__(self, frequencies: Mapping[Any, float | None]) -> None:
        self._of_label = frequencies
        self._decided: float | None = None
        self.frequencies = sorted(filter(None, frequencies.values()))

    def __call__(self, decision: LiveDecision) -> None:
        self._decided = self._of_label.get(decision.label)

    def frames(self) -> Iterator[Cue]:
        text = "Look at a square"
        while True:
            yield Cue(text, 0, targets=self.frequencies, marked=self._decided, flickers=True)


def flicker_in_window(
    loop: LiveLoop, frequencies: Mapping[Any, float | None], send: Output, duration: float | None
) -> None:
    """``frequencies`` has that of each of the decoder's labels, and None for rest."""
    targets = _Targets(frequencies)
    # Unlike a plain function, this passes on the stop that devices get when the loop ends.
    both = Several()
    both.outputs += [targets, send]
    window = FlickerWindow(targets.frequencies)
    try:
        present_beside_loop(targets.frames(), window, loop, lambda: loop.run(both, duration))
    except NoWindowError as error:
        raise OSError(f"{error}; to decode without one, use --no-window") from None
