import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import band_edges, choice, count, positive
from ranvier._base.types import Band, Floats
from ranvier._data.signal import rate_of
from ranvier.spectral._segments import Segments, WindowKey, segment_plan, window_key

STUDY_BANDS: tuple[Band, ...] = ((0, 4), (4, 8), (8, 12), (12, 16), (16, 32), (32, None))


def band_bins(band: Band, fs: float, nfft: int, *, closed: bool = False) -> tuple[int, int]:
    """The first bin in ``[low, high)`` and the one after the last. The Nyquist bin is included."""
    low, high = band_edges(band, fs)
    # The slack keeps a bin that lies on an edge from falling either way by rounding.
    first = int(np.ceil(low * nfft / fs - 1e-9))
    end = int(np.ceil(high * nfft / fs + (1e-9 if closed or high == fs / 2 else -1e-9)))
    if end <= first:
        raise ValueError(
            f"the band {band} holds none of the frequencies, which are {fs / nfft:g} Hz apart; "
            "widen it, or use longer segments"
        )
    return first, end


def _segment(window: Any, nperseg: int | None, n: int) -> tuple[WindowKey, int]:
    """The window in a form that can be cached, and its length."""
    if isinstance(window, str | tuple):
        size = 256 if nperseg is None else _whole(nperseg, "nperseg", 1)
        if size > n:
            message = f"nperseg = {size} is greater than the signal's length, so using {n}"
            warnings.warn(message, stacklevel=3)
        size = min(size, n)
        return window_key(window, size), size
    values = _core.as_real(window, "window").astype(np.float64)
    if values.ndim != 1 or nperseg not in (None, len(values)):
        raise ValueError(f"window must be nperseg = {nperseg} values, got shape {values.shape}")
    return values.tobytes(), len(values)


def _whole(value: Any, name: str, minimum: int) -> int:
    """SciPy truncates these arguments, and ``nperseg=2 * fs`` is a common way to call it."""
    real = isinstance(value, float | np.floating) and np.isfinite(value)
    return count(int(value) if real else value, name, minimum)


def welch(
    x: ArrayLike,
    fs: float | None = None,
    window: Any = "hann",
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: str | bool = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> tuple[Floats, Floats]:
    """The frequencies and Welch's power estimate, as ``scipy.signal.welch``, at any length.

    ``x`` must be real, and ``detrend`` cannot be a function. ``fs`` defaults to the rate of a
    `Recording` or `Epochs`, and otherwise to 1.
    """
    fs = rate_of(x, fs, "x") or 1.0
    x = _core.as_real(x, "x")
    axis = np.lib.array_utils.normalize_axis_index(count(axis, "axis", -64), x.ndim or 1)
    if x.ndim == 0:
        raise ValueError("x must have at least one axis, got a scalar")
    if x.shape[axis] == 0:
        return np.empty(x.shape), np.empty(x.shape, x.dtype)
    window, size = _segment(window, nperseg, x.shape[axis])
    overlap = size // 2 if noverlap is None else _whole(noverlap, "noverlap", -(2**31))
    nfft = size if nfft is None else _whole(nfft, "nfft", 1)
    trend = choice(detrend, ("constant", "linear", False, None), "detrend") or "none"
    scaling = choice(scaling, ("density", "spectrum"), "scaling")
    median = choice(average, ("mean", "median"), "average") == "median"
    step, onesided = size - overlap, bool(return_onesided)
    segments = Segments(window, size, step, nfft, fs, scaling, str(trend), onesided)
    plan = segment_plan(segments, x.itemsize == 4, median=median)

    last = axis == x.ndim - 1
    rows = x if last else np.moveaxis(x, axis, -1)
    power = segments.all_sides(plan.average(rows, rows))
    return segments.frequencies(), power if last else np.moveaxis(power, -1, axis)


def _default_bands(fs: float) -> list[Band]:
    return [
        (low, high if high and high < fs / 2 else None)
        for low, high in STUDY_BANDS
        if (low or 0) < fs / 2
    ]


def _resolves(bands: Sequence[Band], fs: float, nfft: int) -> bool:
    """Whether each band holds one of the frequencies."""
    try:
        for band in bands:
            band_bins(band, fs, nfft)
    except ValueError:
        return False
    return True


def band_power(
    x: ArrayLike,
    fs: float,
    bands: Sequence[Band] | None = None,
    *,
    nperseg: int | None = None,
    relative: bool = False,
) -> Floats:
    """Each band's power, in the squared units of ``x``: ``(..., samples)`` to ``(..., bands)``.

    It is the integral of `welch`'s density over ``low <= f < high``, so bands that tile the
    spectrum add up to the whole. An edge of None is the end of the spectrum. ``nperseg`` defaults
    to one second, or all of a shorter signal. With ``relative``, the powers are shares of the whole
    spectrum's, and 0 for a flat signal. The default bands start at 0, 4, 8, 12, 16 and 32 Hz, as
    far as the rate allows, and the last runs to the end of the spectrum. Segments that are too
    short to hold a frequency in each of those are padded with zeros to one second, so that
    neighbouring bands then share much of their power.
    """
    rate_of(x, fs, "x")
    x, fs = _core.as_real(x, "x"), positive(fs, "fs")
    if x.ndim == 0 or x.shape[-1] == 0:
        raise ValueError(f"x must be (..., samples), got shape {x.shape}")
    size = min(max(round(fs), 1), x.shape[-1]) if nperseg is None else _whole(nperseg, "nperseg", 1)
    nfft = size
    if bands is None:
        bands = _default_bands(fs)
        if not _resolves(bands, fs, size):
            nfft = max(round(fs), size)
    ranges = tuple(band_bins(band, fs, nfft) for band in bands)
    if not ranges:
        raise ValueError("name at least one band")
    # A bin is fs / nfft wide, so this rate turns densities into powers.
    whole = ((0, nfft // 2 + 1),) * bool(relative)
    segments = Segments("hann", size, size - size // 2, nfft, float(nfft), "density")
    powers = segment_plan(segments, x.itemsize == 4, bands=ranges + whole).average(x, x)
    if not relative:
        return powers
    parts, total = powers[..., :-1], powers[..., -1:]
    shares: Floats = np.divide(parts, total, out=np.zeros_like(parts), where=total != 0)
    return shares
