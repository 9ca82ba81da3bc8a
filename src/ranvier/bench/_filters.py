from functools import partial
from itertools import cycle

import numpy as np
from scipy import signal

from ranvier import filters
from ranvier._base.types import Floats
from ranvier.bench._case import Contest, LatencyCase, SpeedCase


def band_pass() -> Floats:
    return filters.butter(5, (0.5, 30), "bandpass", fs=160)


def _offline(function: str, *shape: int) -> Contest:
    sos, x = band_pass(), np.random.default_rng(0).standard_normal(shape)
    ours, peer = getattr(filters, function), getattr(signal, function)
    return Contest(lambda: ours(sos, x), lambda: peer(sos, x))


def _live() -> Contest:
    sos, blocks = band_pass(), list(np.random.default_rng(0).standard_normal((16, 64, 8)))
    stream, our_blocks, peer_blocks = filters.StreamFilter(sos, 64), cycle(blocks), cycle(blocks)
    state = signal.sosfilt_zi(sos)[:, np.newaxis] * blocks[0][:, :1]

    def peer() -> Floats:
        nonlocal state
        y: Floats
        y, state = signal.sosfilt(sos, next(peer_blocks), zi=state)
        return y

    return Contest(lambda: stream.process(next(our_blocks)), peer, n_checked_calls=20)


CASES: list[SpeedCase | LatencyCase] = [
    SpeedCase(
        "sosfilt", "5 sections, 64 × 19,200", "SciPy", 4, 8, partial(_offline, "sosfilt", 64, 19200)
    ),
    SpeedCase(
        "sosfiltfilt",
        "Zero phase, 64 × 19,200",
        "SciPy",
        5,
        10,
        partial(_offline, "sosfiltfilt", 64, 19200),
    ),
    SpeedCase(
        "sosfilt_one",
        "5 sections, 1 × 19,200",
        "SciPy",
        3,
        8,
        partial(_offline, "sosfilt", 19200),
        threaded=False,
    ),
    SpeedCase("sosfilt_live", "Live block, 64 × 8", "SciPy", 30, 60, _live, threaded=False),
]
