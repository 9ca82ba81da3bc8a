import math
import sys
import textwrap
from collections.abc import Sequence
from typing import Self

from ranvier._base import clock
from ranvier._data.flicker_events import flicker_label
from ranvier.realtime import _frames
from ranvier.realtime._cues import Cue
from ranvier.realtime._window import BLACK, BRIGHT, DIM, HEADING, Window

_WARNING = (
    "WARNING: flickering light can cause seizures in people with photosensitive epilepsy, even in "
    "those who have never had one. Do not go on if anyone who can see this screen has epilepsy, "
    "has a close relative with it, or has been made ill by flashing light. Press Escape at once if "
    "you feel unwell."
)
_CHOICE = "Press Y to agree and begin, or Escape to leave."
_LINE_LENGTH, _N_LINES = 56, 18
_POLL = 0.02  # seconds between looks for the answer
_N_TIMED_FLIPS = 60
_ASSUMED_RATE = 60.0  # of a screen with no vertical sync
_TARGET_SHARE = 0.62  # of its cell, which leaves its neighbours out of the centre of the gaze
_MARK = (0, 200, 120)


class FlickerWindow(Window):
    """Flickering targets. It opens with a warning, and goes no further until that is agreed to."""

    _WITHOUT_SYNC = (
        "this screen gives no vertical sync, so the flicker is timed by the clock at "
        f"{_ASSUMED_RATE:g} frames a second, and may be uneven or torn"
    )

    def __init__(self, frequencies: Sequence[float]) -> None:
        super().__init__()
        self._frequencies = frequencies

    def __enter__(self) -> Self:
        super().__enter__()
        try:
            rate = _ASSUMED_RATE
            if self._is_synchronized:
                rate = _frames.refresh_rate(self._time_flips(_N_TIMED_FLIPS))
            self._check_frequencies(rate)
            self._ask_consent([_WARNING, _frames.what_it_shows(rate)])
        except BaseException:
            super().__exit__()
            raise
        self._frames = _frames.FrameCount(rate, self._is_synchronized)
        return self

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self._frames.sum_up()

    def show(self, cue: Cue) -> float:
        """Of a cue that flickers, its next frame."""
        if not cue.flickers:
            self._frames.pause()
        if not cue.targets:
            return super().show(cue)
        self._draw_targets(cue)
        self._frames.wait()
        self._pygame.display.flip()
        shown = clock.now()
        if cue.flickers:
            self._frames.add(shown)
        return shown

    def _check_frequencies(self, rate: float) -> None:
        if (highest := max(self._frequencies)) > _frames.highest_frequency(rate):
            raise ValueError(
                f"a target cannot flicker at {highest:g} Hz. {_frames.what_it_shows(rate)}"
            )

    def _ask_consent(self, paragraphs: list[str]) -> None:
        print(*paragraphs, sep="\n", file=sys.stderr, flush=True)
        if not self._has_screen():
            print("There is no screen to ask on. Type y to agree.", file=sys.stderr, flush=True)
            if not sys.stdin or sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise RuntimeError("the warning was not agreed to, so nothing will flicker")
            return
        self.keys()  # a key that was pressed before the warning showed is no answer to it
        while True:
            self._show_paragraphs([*paragraphs, _CHOICE])
            if "y" in self.keys().lower():
                return
            clock.sleep(_POLL)

    def _show_paragraphs(self, paragraphs: list[str]) -> None:
        width, height = self._screen.get_size()
        lines = [line for text in paragraphs for line in [*textwrap.wrap(text, _LINE_LENGTH), ""]]
        spacing = min(height, width) / _N_LINES
        top = (height - spacing * (len(lines) - 2)) / 2
        self._screen.fill(BLACK)
        for row, line in enumerate(lines):
            self._draw(line, BRIGHT, (width / 2, top + row * spacing), (width, spacing))
        self._pygame.display.flip()

    def _draw_targets(self, cue: Cue) -> None:
        width, height = self._screen.get_size()
        top = HEADING * height
        self._screen.fill(BLACK)
        self._draw(cue.text, BRIGHT, (width / 2, top / 2), (width, top / 1.5))
        n_columns = math.ceil(math.sqrt(len(cue.targets)))
        n_rows = math.ceil(len(cue.targets) / n_columns)
        cell = width / n_columns, (height - top) / n_rows
        side = _TARGET_SHARE * min(cell)
        for place, frequency in enumerate(cue.targets):
            row, column = divmod(place, n_columns)
            square = self._pygame.Rect(0, 0, side, side)
            square.center = (column + 0.5) * cell[0], top + (row + 0.45) * cell[1]
            if frequency == cue.marked:
                frame = square.inflate(side / 8, side / 8)
                self._pygame.draw.rect(self._screen, _MARK, frame, max(int(side / 40), 1))
            level = _frames.grey_level(frequency, self._frames.next_time)
            self._screen.fill((level,) * 3 if cue.flickers else DIM, square)
            below = square.centerx, square.bottom + side / 5
            self._draw(flicker_label(frequency), BRIGHT, below, (cell[0], side / 4))
