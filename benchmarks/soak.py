"""A day of simulated signal through live streams, as fast as they go: memory, speed and drift.

    python benchmarks/soak.py [hours]

It fails if memory grows after the third hour, or if any live result differs from the offline one
for the whole signal. That takes about 5 GB, for the offline side. Linux only.
"""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scaling import resident
from scipy import signal

import ranvier as rv
from ranvier import decoders

HOURS = int(sys.argv[1]) if sys.argv[1:] else 24
MOST_GROWTH = 2 * 2**20


def minutes(trials: Any, fs: int) -> Iterator[np.ndarray]:
    """The trials in a new order each minute, under fresh noise and on a large offset."""
    rng = np.random.default_rng(0)
    for _ in range(60 * HOURS):
        picks = rng.integers(len(trials), size=60 * fs // trials[0].shape[1])
        x = np.hstack([trials[i] for i in picks])
        yield 4200 + x + rng.uniform(-1, 1, x.shape)


class Replayed(rv.devices.Source):
    speed = np.inf

    def __init__(self, blocks: Iterator[np.ndarray], fs: int, n_channels: int) -> None:
        self.blocks = blocks
        self.describe(fs, [f"ch{i + 1}" for i in range(n_channels)])

    def connect(self) -> None:
        pass

    def receive(self, timeout: float) -> list[rv.devices.Block]:
        if (x := next(self.blocks, None)) is None:
            raise EOFError
        return [rv.devices.Block(x, np.zeros(x.shape[1]))]


def soak(
    name: str, trials: Any, fs: int, live: Callable[..., Any], offline: Callable[..., Any]
) -> list[Any]:
    """``live`` turns blocks of half a second into numbers, and ``offline`` the whole signal."""
    found, sizes, n = np.full(HOURS * 3600 * 14, np.nan), [], 0

    def blocks() -> Iterator[np.ndarray]:
        for number, minute in enumerate(minutes(trials, fs), 1):
            yield from np.hsplit(minute, 120)
            if number % 60 == 0:
                sizes.append(resident("VmRSS"))

    started = time.perf_counter()
    for n, value in enumerate(live(blocks()), 1):
        found[n - 1] = value
    speed = HOURS * 3600 / (time.perf_counter() - started)
    expected = offline(np.hstack(list(minutes(trials, fs))))
    wrong = int(np.sum(found[:n] != expected)) if n == len(expected) else n
    # The loop's record of latencies is full within three hours.
    return [name, n, round(speed), (sizes[-1] - sizes[min(2, HOURS - 1)]) / 2**20, wrong]


def of_decoder(decoder: Any, trials: Any, labels: Any, **options: Any) -> list[Any]:
    decoder.fit(trials, np.unique(labels, return_inverse=True)[1])

    def live(blocks: Iterator[np.ndarray]) -> Iterator[int]:
        source = Replayed(blocks, decoder.fs, len(trials[0]))
        return (decision.label for decision in rv.realtime.LiveLoop(source, decoder, **options))

    return soak(type(decoder).__name__, trials, decoder.fs, live, decoder.predict_windows)


def of_filter(trials: Any) -> list[Any]:
    """Each block's last sample. Offline is our own filter, itself held to SciPy's here."""
    sos = rv.filters.butter(4, (0.1, 40), "bandpass", fs=200)

    def offline(x: np.ndarray) -> np.ndarray:
        ours = rv.filters.StreamFilter(sos, 1).process(x[0])
        theirs, _ = signal.sosfilt(sos, x[0], zi=signal.sosfilt_zi(sos) * x[0, 0])
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
        return ours[99::100]

    stream = rv.filters.StreamFilter(sos, 8)
    return soak(
        "StreamFilter",
        trials,
        200,
        lambda blocks: (stream.process(x)[0, -1] for x in blocks),
        offline,
    )


def main() -> int:
    arm, eyes = rv.simulate.gestures(duration=2), rv.simulate.eye_movements()
    rows = [
        of_filter(arm[0]),
        of_decoder(decoders.GestureDecoder(200), *arm),
        of_decoder(decoders.EyeMovementDecoder(128), eyes.data, eyes.labels, events=False),
        of_decoder(decoders.MotorImageryDecoder(128), eyes.data, eyes.labels),
    ]
    print(
        rv.evaluation.Table(
            ["stream", "results", "times real time", "MiB grown", "unlike offline"], rows
        )
    )
    return int(any(row[3] * 2**20 > MOST_GROWTH or row[4] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
