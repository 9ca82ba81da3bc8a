"""Cues for closed eyes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ranvier.realtime._pygame import import_pygame

SOUND_SECONDS = 0.5
_RATE = 44_100
_BUFFER = 512  # samples, which is 12 ms
_LOUDNESS = 0.4  # of full scale
_FADE = 0.008  # seconds, so that a beep does not click
_PAUSE = 0.05  # seconds after each beep


@dataclass(frozen=True)
class Beeps:
    """All take `SOUND_SECONDS`, so that a trial's EEG can be cut clear of any of them."""

    count: int
    pitch: float  # Hz

    def samples(self) -> NDArray[np.int16]:
        times = np.arange(int(_RATE * SOUND_SECONDS / self.count)) / _RATE
        to_nearest_end = np.minimum(times, times[-1] - _PAUSE - times)
        beep = np.clip(to_nearest_end / _FADE, 0, 1) * np.sin(2 * np.pi * self.pitch * times)
        return np.tile(_LOUDNESS * np.iinfo(np.int16).max * beep, self.count).astype(np.int16)


class Speaker:
    """It makes its sounds on opening, so that none is late."""

    def __init__(self, sounds: Iterable[Beeps]) -> None:
        self._pygame = import_pygame()
        self._wanted = set(sounds)

    def __enter__(self) -> Self:
        mixer = self._pygame.mixer
        try:
            mixer.init(_RATE, -16, 1, _BUFFER, allowedchanges=0)
        except self._pygame.error as error:
            raise OSError(
                f"this protocol is cued by sound, but there is no sound device ({error}); "
                "connect speakers or headphones"
            ) from None
        self._sounds = {beeps: mixer.Sound(buffer=beeps.samples()) for beeps in self._wanted}
        return self

    def __exit__(self, *error: object) -> None:
        self._pygame.mixer.quit()

    def play(self, beeps: Beeps) -> None:
        self._pygame.mixer.stop()
        self._sounds[beeps].play()
