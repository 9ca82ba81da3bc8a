from collections.abc import Callable
from functools import cache, partial
from itertools import cycle
from typing import Any, cast

import numpy as np
from scipy import signal

from ranvier import features, simulate
from ranvier._base.compiled.stages import GestureFeatures
from ranvier._base.types import Floats
from ranvier.bench._case import Contest, LatencyCase, SpeedCase
from ranvier.bench._emg_numpy import NumpyFeatures
from ranvier.decoders import GestureDecoder, GestureEventDecoder, GestureRegressor

FS, SIZE, STEP = 200, 30, 15
DENSE_FS = 2000


def _features(n_windows: int) -> Contest:
    x = np.random.default_rng(0).standard_normal((n_windows, 8, SIZE))
    peer = NumpyFeatures(SIZE, FS, [0.5] * 4)
    return Contest(lambda: features.emg(x, fs=FS, thresholds=0.5), lambda: peer(x))


@cache
def trained_decoder(heavy: bool) -> GestureDecoder:
    """Trained on as much simulated signal as one round of the public Myo recordings."""
    options: dict[str, Any] = {"features": "myo20", "classifier": "cubic_svm"} if heavy else {}
    return GestureDecoder(FS, **options).fit(*simulate.gestures(4, duration=5))


def blocks_of_a_step() -> list[Floats]:
    trials, _ = simulate.gestures(1, duration=3, seed=1)
    return [block.copy() for trial in trials for block in np.hsplit(trial, 3 * FS // STEP)]


def _our_step(heavy: bool) -> Callable[[], Any]:
    stream, blocks = trained_decoder(heavy).stream(), cycle(blocks_of_a_step())
    stream.push(next(blocks))
    return lambda: stream.push(next(blocks))[0].label


def _dense_step() -> Callable[[], Any]:
    trials, labels = simulate.gestures(2, duration=1, fs=DENSE_FS, n_channels=128)
    decoder = GestureDecoder(DENSE_FS).fit(trials, labels)
    stream, step = decoder.stream(), decoder.step_size_
    blocks = cycle([x[:, at : at + step].copy() for x in trials[:7] for at in (0, step, 2 * step)])
    stream.push(next(blocks))
    return lambda: stream.push(next(blocks))[0].label


def _step_of(stream: Any) -> Callable[[], Any]:
    """Of one that decides every 10 samples."""
    x = np.hstack(simulate.gestures(1, duration=1, seed=1)[0])
    blocks = cycle([block.copy() for block in np.hsplit(x, x.shape[1] // 10)])
    stream.push(x)
    return lambda: stream.push(next(blocks))


def _command_step() -> Callable[[], Any]:
    return _step_of(GestureEventDecoder(FS).fit(*simulate.gestures(10, duration=0.4)).stream())


def _regression_step() -> Callable[[], Any]:
    trials, _ = simulate.gestures(2, duration=2)
    targets = [np.full((2, x.shape[1]), index % 7) for index, x in enumerate(trials)]
    return _step_of(GestureRegressor(FS).fit(trials, targets).stream())


def _decision() -> Contest:
    decoder, blocks = trained_decoder(True), cycle(blocks_of_a_step())
    sos, model = decoder._front.sos, decoder.classifier_.estimator_
    compute = NumpyFeatures(SIZE, FS, cast(GestureFeatures, decoder._front.features).thresholds)
    first = next(blocks)
    last, state = signal.sosfilt(sos, first, zi=signal.sosfilt_zi(sos)[:, None] * first[:, :1])

    def peer() -> Any:
        nonlocal last, state
        fresh, state = signal.sosfilt(sos, next(blocks), zi=state)
        window, last = np.concatenate([last, fresh], axis=1), fresh
        return model.predict(compute(window).reshape(1, -1))[0]

    return Contest(_our_step(True), peer, n_checked_calls=280)


CASES: list[SpeedCase | LatencyCase] = [
    SpeedCase("emg", "20 features, 10,000 × 8 × 30", "NumPy", 14, 30, partial(_features, 10000)),
    SpeedCase(
        "emg_one",
        "20 features, one window",
        "NumPy",
        60,
        120,
        partial(_features, 1),
        threaded=False,
    ),
    SpeedCase(
        "gesture",
        "Filter, 20 features, cubic SVM",
        "SciPy + NumPy + sklearn",
        120,
        300,
        _decision,
        threaded=False,
    ),
    LatencyCase("gesture_svm", "Gesture: 20 features, cubic SVM", 1e-3, partial(_our_step, True)),
    LatencyCase("gesture_default", "Gesture: default recipe", 1e-3, partial(_our_step, False)),
    LatencyCase("gesture_dense", "Gesture: 128 channels at 2 kHz", 10e-3, _dense_step),
    LatencyCase("gesture_event", "Gesture: six brief commands", 1e-3, _command_step),
    LatencyCase("gesture_regressor", "Gesture: two continuous outputs", 1e-3, _regression_step),
    LatencyCase(
        "gesture_total",
        "Gesture: window plus processing",
        0.3,
        partial(_our_step, True),
        wait=SIZE / FS,
    ),
]
