from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ranvier import features
from ranvier._base.types import Floats
from ranvier.bench._emg_numpy import NumpyFeatures
from ranvier.bench._grid.cell import FS, Cell, Kernel, Race
from ranvier.bench._grid.spatial import covariances, matrix_function, upper_triangle

_LIMIT = 0.5


def _mean_square(x: Floats) -> Any:
    return np.vecdot(x, x) / x.shape[-1]


def _sign_changes(x: Floats) -> Any:
    return np.count_nonzero(x[..., 1:] * x[..., :-1] < 0, axis=-1)


def _l_scale(x: Floats) -> Any:
    n = x.shape[-1]
    return np.sort(x) @ (np.arange(1 - n, n, 2, dtype=x.dtype) / (n * (n - 1)))


def _standard_moment(x: Floats, power: int) -> Any:
    centered = x - x.mean(axis=-1, keepdims=True)
    squares = centered * centered
    moment = np.vecdot(squares, centered if power == 3 else squares) / x.shape[-1]
    return moment / squares.mean(axis=-1) ** (power / 2)


def _quartile_gap(x: Floats) -> Any:
    return np.subtract(*np.percentile(x, [75, 25], axis=-1))


# Each is of the last axis.
_EMG: dict[str, Callable[[Floats], Any]] = {
    "rms": lambda x: np.sqrt(_mean_square(x)),
    "mav": lambda x: np.abs(x).mean(axis=-1),
    "wl": lambda x: np.abs(np.diff(x)).sum(axis=-1),
    "zc": _sign_changes,
    "ssc": lambda x: _sign_changes(np.diff(x)),
    "wamp": lambda x: np.count_nonzero(np.abs(np.diff(x)) >= _LIMIT, axis=-1),
    "dasdv": lambda x: np.sqrt(_mean_square(np.diff(x))),
    "ld": lambda x: np.exp(np.log(np.abs(x)).mean(axis=-1)),
    "msr": lambda x: np.sqrt(np.abs(x)).mean(axis=-1),
    "ls": _l_scale,
    "mobility": lambda x: np.diff(x).std(axis=-1) / x.std(axis=-1),
}
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "max": partial(np.max, axis=-1),
    "mean": partial(np.mean, axis=-1),
    "std": partial(np.std, axis=-1, ddof=1),
    "mad": lambda x: np.abs(x - x.mean(axis=-1, keepdims=True)).mean(axis=-1),
    "iqr": _quartile_gap,
    "max_time": lambda x: x.argmax(axis=-1) / x.shape[-1],
    "max_step": lambda x: np.diff(x).max(axis=-1),
}
_REDUCERS: dict[str, Callable[[Floats], Any]] = {
    **{name: partial(getattr(np, name), axis=-1) for name in ("mean", "min", "max", "median")},
    **{name: partial(getattr(np, name), axis=-1, ddof=1) for name in ("std", "var")},
    "skewness": partial(_standard_moment, power=3),
    "kurtosis": partial(_standard_moment, power=4),
    "rms": _EMG["rms"],
}


def _emg(cell: Cell) -> Race:
    x = cell.noise(60, fewest_trials=1)
    peer = NumpyFeatures(x.shape[-1], FS, [_LIMIT] * 4, x.dtype)
    return Race(
        lambda: features.emg(x, fs=FS, thresholds=_LIMIT), {"NumPy": lambda: peer(x)}, scale=1
    )


def _emg_single(cell: Cell) -> Race:
    name, x = cell.pick("feature", _EMG), cell.noise(10, fewest_trials=1)
    limits = {"wamp": _LIMIT} if name == "wamp" else 0.0
    return Race(
        lambda: features.emg(x, name, thresholds=limits)[..., 0], {"NumPy": lambda: _EMG[name](x)}
    )


def _statistics(cell: Cell) -> Race:
    x = cell.noise(40, fewest_trials=1)
    n = x.shape[-1]

    def peer() -> Any:
        mean = x.mean(axis=-1)
        centered = x - mean[..., np.newaxis]
        squares = centered * centered
        variance = squares.sum(axis=-1) / (n - 1)
        skewness = np.vecdot(squares, centered) / ((n - 1) * variance**1.5)
        kurtosis = np.vecdot(squares, squares) / ((n - 1) * variance**2)
        spreads = np.abs(centered).mean(axis=-1), _quartile_gap(x)
        return np.stack([x.max(axis=-1), x.min(axis=-1), mean, skewness, kurtosis, *spreads], -1)

    return Race(lambda: features.statistics(x), {"NumPy": peer})


def _statistic(cell: Cell) -> Race:
    name, x = cell.pick("statistic", _STATISTICS), cell.noise(10, fewest_trials=1)
    peers = {"NumPy": lambda: _STATISTICS[name](x)}
    return Race(lambda: features.statistics(x, name)[..., 0], peers, scale=1)


def _reduce(cell: Cell) -> Race:
    name = cell.pick("reducer", _REDUCERS)
    x, axis = cell.noise_and_axis(10, shortest=4)
    peers = {"NumPy": partial(_REDUCERS[name], x.swapaxes(axis, -1))}
    return Race(lambda: features.reduce(x, name, axis), peers, scale=1)


def _log_covariance(cell: Cell) -> Race:
    channels = cell.count("channels", 1, 256)
    samples = cell.count("samples", 16, 8192)
    cost = channels * samples * (4 + channels / 20) + channels**2 * (150 + channels) + 2000
    trials = cell.count("trials", 1, 10_000, lambda k: k * cost)
    x = cell.laid_out(cell.rng.standard_normal((trials, channels, samples)))

    def peer() -> Any:
        matrices = covariances(x, ddof=1) + np.eye(channels, dtype=x.dtype) / 10
        return upper_triangle(matrix_function(np.log, matrices))

    return Race(lambda: features.log_covariance(x, ridge=0.1), {"NumPy": peer}, scale=1)


KERNELS: dict[str, Kernel] = {
    "emg": _emg,
    "emg_single": _emg_single,
    "statistics": _statistics,
    "statistics_single": _statistic,
    "reduce": _reduce,
    "log_covariance": _log_covariance,
}
