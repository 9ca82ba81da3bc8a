from collections.abc import Callable
from itertools import count, cycle
from typing import Any

import numpy as np

from ranvier import simulate
from ranvier.bench._case import LatencyCase, SpeedCase
from ranvier.decoders import EyeMovementDecoder, Flashes, P300Speller


def _eye_step() -> Callable[[], Any]:
    epochs = simulate.eye_movements(30)
    stream = EyeMovementDecoder(128).fit(epochs, epochs.labels).stream()
    signal = np.hstack(list(simulate.eye_movements(5, seed=1).data))
    stream.push(signal[:, :256])
    blocks = cycle([block.copy() for block in np.hsplit(signal, signal.shape[1] // 10)])
    return lambda: stream.push(next(blocks))


def _flash_step() -> Callable[[], Any]:
    recording, interval = simulate.spelling("HI", n_channels=64, repetitions=8), 42
    flashes = Flashes(recording)
    speller = P300Speller(240).fit(flashes.epochs, flashes.epochs.labels)
    stream = speller.stream(pause=0)  # so that no flash is passed over
    cuts = range(0, recording.data.shape[1] - interval, interval)
    blocks, numbers = cycle([recording.data[:, at : at + interval].copy() for at in cuts]), count()

    def step() -> Any:
        number = next(numbers)
        return stream.push(next(blocks), [(number * interval, number % 12 + 1)])

    for _ in range(5):  # from here on, each block completes an epoch
        step()
    return step


CASES: list[SpeedCase | LatencyCase] = [
    LatencyCase("eye_movement", "Eye movement, 4 channels × 2 s", 1e-3, _eye_step),
    LatencyCase("p300_flash", "One P300 flash, 64 channels × 0.8 s", 10e-3, _flash_step),
]
