"""``ranvier.signal`` against ``scipy.signal``: the same call to each."""

from functools import partial
from importlib import import_module
from typing import Any

import scipy.signal

from ranvier.bench._grid.cell import FS, Cell, Kernel, Race
from ranvier.bench._grid.filters import ratio, sections


def _race(name: str, *arguments: Any, **options: Any) -> Race:
    def result(function: Any) -> Any:
        returned = function(*arguments, **options)
        return returned[-1] if isinstance(returned, tuple) else returned

    ours, theirs = getattr(import_module("ranvier.signal"), name), getattr(scipy.signal, name)
    return Race(partial(result, ours), {"SciPy": partial(result, theirs)}, tolerance=1e-7)


def _polynomials(name: str, cost: float, cell: Cell) -> Race:
    if cell.pick("ftype", ["iir", "iir", "fir"]) == "iir":
        b, a = scipy.signal.butter(cell.count("order", 1, 10), 0.3)
    else:
        b, a = scipy.signal.firwin(cell.count("taps", 3, 512), 0.3), [1.0]
    x, axis = cell.noise_and_axis(cost * (1 + len(b) / 40), shortest=3 * len(b) + 1)
    return _race(name, b, a, x, axis=axis)


def _cascade(name: str, cost: float, cell: Cell) -> Race:
    sos = sections(cell)
    x, axis = cell.noise_and_axis(cost * (4 + len(sos)), shortest=6 * len(sos) + 4)
    return _race(name, sos, x, axis=axis)


def _decimate(cell: Cell) -> Race:
    q, ftype = cell.count("q", 2, 12), cell.pick("ftype", ["iir", "fir"])
    x, axis = cell.noise_and_axis(35, shortest=32)
    return _race("decimate", x, q, ftype=ftype, axis=axis)


def _resample_poly(cell: Cell) -> Race:
    up, down = ratio(cell)
    x, axis = cell.noise_and_axis(35 * max(1, up / down))
    return _race("resample_poly", x, up, down, axis=axis)


def _whole(name: str, cell: Cell) -> Race:
    x, axis = cell.noise_and_axis(60)
    return _race(name, x, axis=axis)


def segment(cell: Cell) -> int:
    """Half of all segments are a power of two long, as people choose them."""
    nperseg = cell.count("nperseg", 16, 8192)
    if cell.rng.integers(2):
        nperseg = cell.settings["nperseg"] = 1 << (nperseg.bit_length() - 1)
    return nperseg


def _segmented(name: str, n_signals: int, cell: Cell) -> Race:
    nperseg = segment(cell)
    x, axis = cell.noise_and_axis(40 * n_signals**2, shortest=2 * nperseg)
    others = [x + cell.rng.standard_normal(x.shape, x.dtype) for _ in range(n_signals - 1)]
    return _race(name, x, *others, fs=FS, nperseg=nperseg, axis=axis)


KERNELS: dict[str, Kernel] = {
    "lfilter": partial(_polynomials, "lfilter", 12),
    "filtfilt": partial(_polynomials, "filtfilt", 30),
    "sosfilt": partial(_cascade, "sosfilt", 2),
    "sosfiltfilt": partial(_cascade, "sosfiltfilt", 5),
    "decimate": _decimate,
    "resample_poly": _resample_poly,
    "hilbert": partial(_whole, "hilbert"),
    "welch": partial(_segmented, "welch", 1),
    "periodogram": partial(_whole, "periodogram"),
    "csd": partial(_segmented, "csd", 2),
    "coherence": partial(_segmented, "coherence", 2),
    "spectrogram": partial(_segmented, "spectrogram", 1),
}
