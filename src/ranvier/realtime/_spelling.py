"""Free spelling: the window flashes until the loop is sure of a letter."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ranvier._data.speller_layout import Layout
from ranvier.realtime._beside_loop import present_beside_loop
from ranvier.realtime._cues import LETTER_PAUSE, Cue, flash, flash_order
from ranvier.realtime._decision import LiveDecision
from ranvier.realtime._loop import LiveLoop
from ranvier.realtime._window import Window

_SHOWN_SYMBOLS = 30


def _cues(layout: Layout, repetitions: int, letters: list[Any]) -> Iterator[Cue]:
    rng = np.random.default_rng()

    def text() -> str:
        return "".join(filter(None, letters[-_SHOWN_SYMBOLS:])) or "Look at a symbol"

    while True:
        # In parts, so that a letter that is decided only after its last flash shows in time.
        yield from (Cue(text(), LETTER_PAUSE / 5, rows=layout.rows) for _ in range(7))
        before, shown = len(letters), text()
        for place in flash_order(len(layout.codes), repetitions, rng):
            if len(letters) > before:
                break
            yield from flash(layout, place, shown, None)


def spell_in_window(
    loop: LiveLoop,
    layout: Layout,
    repetitions: int,
    callback: Callable[[LiveDecision], Any],
    duration: float | None,
) -> None:
    letters: list[Any] = []
    loop.source._cued = True

    def collect(letter: LiveDecision) -> None:
        letters.append(letter.label)
        callback(letter)

    cues = _cues(layout, repetitions, letters)
    present_beside_loop(cues, Window(), loop, lambda: loop.run(collect, duration))
