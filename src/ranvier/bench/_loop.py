"""The whole way of a live decision: from a source's thread, through the loop, to its callback."""

import math
import time
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from ranvier.bench._case import LoopCase
from ranvier.bench._gestures import FS, STEP, blocks_of_a_step, trained_decoder
from ranvier.devices import Block, Source
from ranvier.realtime import LiveLoop

# Real time would give only 13 decisions a second. Both threads still sleep between blocks.
_SPEED = 10.0


class _Metronome(Source):
    """Gives a step of simulated sEMG at a time, and notes when each was handed over."""

    speed = _SPEED

    def connect(self) -> None:
        self._blocks = cycle(blocks_of_a_step())
        self.describe(FS, [f"ch{number + 1}" for number in range(8)])
        self.handed_over: list[float] = []
        self._started = time.perf_counter()

    def receive(self, timeout: float) -> Iterator[Block]:
        numbers = STEP * len(self.handed_over) + np.arange(1, STEP + 1)
        timestamps = self._started + numbers / (FS * self.speed)
        data = next(self._blocks)
        time.sleep(max(timestamps[-1] - time.perf_counter(), 0))
        self.handed_over.append(time.perf_counter())
        yield Block(data, timestamps)


def _gesture_loop(seconds: float, fewest: int) -> list[float]:
    source = _Metronome()
    called: list[tuple[float, int]] = []
    # No decision is skipped, so that a late one counts against us.
    loop = LiveLoop(source, trained_decoder(False), max_age=math.inf, buffer=60)
    duration = max(seconds * _SPEED, (fewest + 1) * STEP / FS)
    loop.run(lambda decision: called.append((time.perf_counter(), decision.sample)), duration)
    return [when - source.handed_over[sample // STEP - 1] for when, sample in called]


CASES = [LoopCase("gesture_loop", "Gesture: paced source to callback", 2e-3, _gesture_loop)]
