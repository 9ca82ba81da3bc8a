from functools import partial
from typing import Any

import numpy as np
from scipy import fft, signal

from ranvier import spectral
from ranvier._base.types import Floats
from ranvier.bench._grid.cell import FS, Cell, Kernel, Race
from ranvier.bench._grid.signal import segment


def _burg(x: Floats, order: int) -> Any:
    a = np.zeros((len(x), order + 1))
    a[:, 0] = 1
    forward, backward = x[:, 1:], x[:, :-1]
    for m in range(1, order + 1):
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        k = (-2 * np.vecdot(forward, backward) / energy)[:, np.newaxis]
        a[:, : m + 1] += k * a[:, m::-1]
        forward, backward = (forward + k * backward)[:, 1:], (backward + k * forward)[:, :-1]
    return a


def _yule_walker(x: Floats, order: int) -> Any:
    n, lags = x.shape[1], np.arange(order)
    sums = np.column_stack([np.vecdot(x[:, lag:], x[:, : n - lag]) for lag in range(order + 1)])
    toeplitz = sums[:, np.abs(lags[:, np.newaxis] - lags)]
    solved = np.linalg.solve(toeplitz, sums[:, 1:, np.newaxis])[..., 0]
    return np.column_stack([np.ones(len(x)), -solved])


def _model(ours: Any, theirs: Any, cost: float, cell: Cell) -> Race:
    order = cell.count("order", 1, 64)
    x = cell.noise(6 + cost * order, shortest=4 * order + 12)

    def peer() -> Any:
        return theirs(np.subtract(x, x.mean(axis=1, keepdims=True), order="C"), order)

    return Race(lambda: ours(x, order)[0], {"NumPy": peer})


def _ar_spectrum(cell: Cell) -> Race:
    order = cell.count("order", 1, 64)
    nfft = 2 ** cell.count("log2_nfft", order.bit_length() + 1, 13)
    channels = cell.count("channels", 1, 1024, lambda c: 15 * c * nfft)
    models, variance = spectral.burg(cell.rng.standard_normal((channels, 512)), order)
    a = cell.laid_out(models)
    gains = (2 * variance[:, np.newaxis] / FS).astype(a.dtype)

    def peer() -> Any:
        response = fft.rfft(a, nfft)
        density = gains / (response.real**2 + response.imag**2)
        density[:, :: nfft // 2] /= 2
        return fft.rfftfreq(nfft, 1 / FS), density

    return Race(
        lambda: spectral.ar_spectrum(a, variance, FS, nfft)[1], {"SciPy": lambda: peer()[1]}
    )


def _welch(cell: Cell) -> Race:
    nperseg, average = segment(cell), cell.pick("average", ["mean", "mean", "median"])
    x, axis = cell.noise_and_axis(40, shortest=nperseg)
    options: dict[str, Any] = {"nperseg": nperseg, "axis": axis, "average": average}
    return Race(
        lambda: spectral.welch(x, FS, **options)[1],
        {"SciPy": lambda: signal.welch(x, FS, **options)[1]},
    )


def _band_power(cell: Cell) -> Race:
    nperseg = cell.count("nperseg", 64, 8192)
    x, bands = cell.noise(40, shortest=nperseg), [(3.9, 8.1), (8.1, 12.9), (12.9, 30.1)]

    def peer() -> Any:
        f, density = signal.welch(x, FS, nperseg=nperseg)
        return density @ np.array([(f >= low) & (f < high) for low, high in bands]).T * f[1]

    return Race(lambda: spectral.band_power(x, FS, bands, nperseg=nperseg), {"SciPy": peer})


KERNELS: dict[str, Kernel] = {
    "burg": partial(_model, spectral.burg, _burg, 6),
    "yule_walker": partial(_model, spectral.yule_walker, _yule_walker, 1),
    "ar_spectrum": _ar_spectrum,
    "welch": _welch,
    "band_power": _band_power,
}
