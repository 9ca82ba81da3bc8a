"""Run by test_allocation.py. Prints what each kind of stream allocates in its native steps."""

import ctypes
import json
import sys
import warnings
from functools import partial

import numpy as np

import ranvier as rv
from ranvier import decoders
from ranvier.classifiers._presets import PRESETS

warnings.simplefilter("ignore")
counter = ctypes.PyDLL(sys.argv[1])
counter.stop_counting.restype = ctypes.c_long
trials, labels = rv.simulate.gestures(3, duration=0.5, n_channels=4)
signal = np.hstack(trials[:7])
signal[1, 333] = np.nan


def widened(x):
    return np.vstack([np.roll(x, delay, axis=1) for delay in range(13)])


def allocations(step, signal=signal):
    blocks = np.hsplit(signal, 70)
    counter.start_counting(ctypes.pythonapi.PyGILState_Check)
    results = [step(block) for block in blocks]
    n = counter.stop_counting()
    assert any(map(len, results))
    return n


def of(decoder, X=trials, **options):
    return decoder.fit(X, labels).stream(on_bad="hold", **options).push


def flickering(fs, y):
    return decoders.SsvepDecoder(fs, [20, 30], step=0.1).fit(trials, y).stream(on_bad="hold").push


def spelling(recipe):
    options = {"recipe": recipe, "n_averaged": None if recipe == "default" else 2}
    speller = decoders.P300Speller(200, ["AB"], "single", **options).fit(trials, labels < "s")
    stream = speller.stream(repetitions=(1, 2), pause=0, on_bad="hold")
    return lambda block: stream.push(block, [(stream.n_samples, stream.n_samples // 10 % 2 + 1)])


sos, every_feature = (
    rv.filters.butter(4, 0.3),
    ["myo20", "tdar", "ls4", "tdpsd", "hjorth", "sampen", "log_covariance"],
)
waker = decoders.GestureEventDecoder(200).fit(trials, labels)
regressor = decoders.GestureRegressor(200).fit(trials, [np.abs(x[:2]) for x in trials])
steps = {
    "a batch call": partial(rv.filters.sosfilt, sos),
    "iir": rv.filters.StreamFilter(sos, 4, on_bad="hold").process,
    "long_fir": rv.filters.StreamFir(np.ones(260), 4, on_bad="hold").process,
    "resampler": rv.filters.StreamResampler(4, 5, 4, on_bad="hold").process,
    "fir": rv.filters.StreamFir(np.ones(9), 4, decimate=2, on_bad="hold").process,
    "features": of(decoders.GestureDecoder(200, features=every_feature), vote=3),
    "gyro": of(decoders.GyroGestureDecoder(200), [(x[:3], x[3:, ::4]) for x in trials]),
    "regressor": regressor.stream(wake=(waker, "fist"), on_bad="hold").push,
    "woken by its own label": of(decoders.GestureDecoder(200), wake="fist", max_speed=2),
    "eyes": of(decoders.EyeMovementDecoder(200)),
    "connectivity": of(decoders.ConnectivityDecoder(200, timing="lag_only", recognizer="groups")),
    "causal connectivity": of(
        decoders.ConnectivityDecoder(200, recipe="published", timing="lag_only")
    ),
    "recentred": of(decoders.MotorImageryDecoder(200), recenter=10),
    "recentred, many channels": of(
        decoders.MotorImageryDecoder(200, features=rv.spatial.TangentSpace(n_copies=8)), recenter=10
    ),
    "untrained ssvep": flickering(200, None),
    "ssvep": flickering(500, np.resize([0, 20, 30], len(trials))),
    "erp": of(decoders.ErpDecoder(200)),
    "erp ranked": of(decoders.ErpDecoder(200, recipe="published_ranked")),
    **{name: spelling(name) for name in ("default", "published_averaged")},
    **{name: of(decoders.GestureDecoder(200, classifier=name)) for name in PRESETS},
    **{
        name: of(decoders.MotorImageryDecoder(200, features=name, band=(8, 16)))
        for name in ("tangent_space", "filter_bank_csp", "welch", "burg", "yule_walker")
    },
    **{
        name: rv.connectivity.StreamPairwise(name, 4, 100, 50, on_bad="hold", fs=200).push
        for name in rv.connectivity.MEASURES
    },
    "shared pearson": rv.connectivity.StreamPairwise("pearson", 4, 100, 7, on_bad="hold").push,
    "shared correntropy": rv.connectivity.StreamPairwise(
        "correntropy", 4, 100, 7, on_bad="hold", sigma=1
    ).push,
}
counts = {name: allocations(step) for name, step in steps.items()}
rests = [trials[0], trials[7], trials[14]]
counts["events"] = allocations(waker.stream().push, np.hstack([*rests, trials[1], *rests]))
dense = of(decoders.GestureDecoder(200), [widened(x) for x in trials])
print(json.dumps(counts | {"many channels": allocations(dense, widened(signal))}))
