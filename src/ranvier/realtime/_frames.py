"""Keeping flicker in step with a screen's frames."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from ranvier._base import clock

_MARGIN = 1.0  # Hz below half of the refresh rate; any nearer, and the flicker fades in and out
_EXAMPLES = (6, 6.7, 7.5, 8.6, 10, 12, 15, 20)  # Hz
_CHECK_SECONDS, _RATE_TOLERANCE = 2.0, 0.02
_GAMMA = 2.2


def refresh_rate(flips: Sequence[float]) -> float:
    """In Hz, from the times of flips that waited for the screen. Some may have missed a frame."""
    intervals = np.diff(flips)
    frames = np.cumsum(np.round(intervals / np.median(intervals)))
    return float(1 / np.polyfit(frames, flips[1:], 1)[0])


def highest_frequency(rate: float) -> float:
    return round(rate / 2 - _MARGIN, 1)


def what_it_shows(rate: float) -> str:
    whole = sorted({rate / max(round(rate / example), 3) for example in _EXAMPLES})
    return (
        f"At {rate:.1f} frames a second, this screen can show any frequency up to "
        f"{highest_frequency(rate):g} Hz. The steadiest take a whole number of frames, "
        f"such as {', '.join(f'{frequency:.3g}' for frequency in whole)} Hz."
    )


def grey_level(frequency: float, seconds: float) -> int:
    """From 0 to 255. The light itself follows a sine, so a cycle need not be whole frames."""
    light = (1 + math.sin(2 * math.pi * frequency * seconds)) / 2
    return round(255 * math.pow(light, 1 / _GAMMA))


class FrameCount:
    """Counts the frames of flicker. One that is dropped counts too, so that the phase is kept."""

    def __init__(self, rate: float, is_synchronized: bool) -> None:
        self._period = 1 / rate
        self._is_synchronized = is_synchronized
        self._n_frames = self._n_dropped = 0
        self._has_told_of_rate = False
        self.pause()

    def pause(self) -> None:
        self._frame = -1  # the last one shown
        self._last_flip: float | None = None
        self._checked = (0, math.nan)  # a frame and its time

    @property
    def next_time(self) -> float:
        """Of the coming frame, in seconds since the flicker began."""
        return (self._frame + 1) * self._period

    def wait(self) -> None:
        """Stands in for the vertical sync, if there is none."""
        if not self._is_synchronized and self._last_flip is not None:
            clock.sleep(max(self._last_flip + self._period - clock.now(), 0))

    def add(self, flip: float) -> None:
        if self._last_flip is None:
            self._frame, self._last_flip = 0, flip
            self._checked = (0, flip)
            self._n_frames += 1
            return
        n_frames = max(round((flip - self._last_flip) / self._period), 1)
        due = self._last_flip + n_frames * self._period
        self._last_flip = flip if self._is_synchronized else due
        self._frame += n_frames
        self._n_frames += n_frames
        self._count_dropped(n_frames - 1)
        self._check_rate(flip)

    def sum_up(self) -> None:
        if self._n_dropped:
            warnings.warn(
                f"{self._n_dropped} of {self._n_frames} frames of flicker were dropped",
                stacklevel=2,
            )

    def _count_dropped(self, n_frames: int) -> None:
        if n_frames and not self._n_dropped:
            warnings.warn(
                "a frame of flicker was dropped; close other programs, since uneven flicker "
                "weakens the response",
                stacklevel=2,
            )
        self._n_dropped += n_frames

    def _check_rate(self, flip: float) -> None:
        frame, then = self._checked
        if flip - then < _CHECK_SECONDS:
            return
        self._checked = (self._frame, flip)
        pace = (self._frame - frame) * self._period / (flip - then)
        if abs(pace - 1) > _RATE_TOLERANCE and not self._has_told_of_rate:
            self._has_told_of_rate = True
            warnings.warn(
                f"the targets flicker at {pace:.0%} of their frequencies, because the screen's "
                "rate has changed; keep the window in view on one screen, and start again",
                stacklevel=2,
            )
