import math

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import positive
from ranvier._base.types import Floats
from ranvier.devices._source import Source

_PACKET_SECONDS = 0.02
_MOST_SECONDS = 1.0  # of signal in one block


class PacedSource(Source):
    """Signal that is made here, and handed out as if it were arriving."""

    def _set_speed(self, speed: float) -> None:
        self.speed = math.inf if speed == math.inf else positive(speed, "speed")

    def _start_clock(self) -> None:
        self._started, self._position = clock.now(), 0

    def _due(self, timeout: float) -> int:
        """How many samples there are by now, after waiting for a packet's worth."""
        most = math.ceil(_MOST_SECONDS * self.fs)
        if self.speed == math.inf:
            return most
        rate, packet = self.fs * self.speed, math.ceil(_PACKET_SECONDS * self.fs)
        wait = self._started + (self._position + packet) / rate - clock.now()
        clock.sleep(min(max(wait, 0), timeout))
        return min(max(int((clock.now() - self._started) * rate) - self._position, 0), most)

    def _advance(self, n_samples: int) -> Floats:
        """Their timestamps. With no pace, those of real time from the start."""
        self._position += n_samples
        rate = self.fs * (1 if self.speed == math.inf else self.speed)
        return self._started + np.arange(self._position - n_samples + 1, self._position + 1) / rate
