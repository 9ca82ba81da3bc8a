"""SciPy's arguments for spectra, turned into a plan and run. What is unusual raises `Unusual`."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ranvier import _core
from ranvier.signal._ordinary import (
    Unusual,
    as_complex,
    expect,
    expect_quiet,
    real_array,
    whole_number,
    with_axis_last,
    with_last_axis_at,
)
from ranvier.spectral._segments import Segments, WindowKey, segment_plan, window_key

_DEFAULT_SIZE = 256
_SEGMENTS_AT_ONCE = 64
# From then on `csd`, and all that is built on it, words its warning in another way.
_REWORDED = np.lib.NumpyVersion(scipy.__version__) >= "1.16.0"

Spectra = tuple[NDArray[Any], NDArray[Any]]
Spectrogram = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]


class Options(NamedTuple):
    """As the caller gave them, in the order of `scipy.signal.welch`."""

    fs: Any
    window: Any
    nperseg: Any
    noverlap: Any
    nfft: Any
    detrend: Any
    return_onesided: Any
    scaling: Any
    axis: Any


def _is_one_of(value: Any, *names: str) -> bool:
    return isinstance(value, str) and value in names


def _truncated(value: Any, minimum: int) -> int:
    """SciPy truncates these arguments, and ``nperseg=2 * fs`` is a common way to call it."""
    real = isinstance(value, float) and minimum <= value < 2**53
    return whole_number(int(value) if real else value, minimum)


def _window(options: Options, x: NDArray[Any]) -> tuple[WindowKey, int]:
    window, nperseg = options.window, options.nperseg
    if isinstance(window, str | tuple):
        size = min(_DEFAULT_SIZE if nperseg is None else _truncated(nperseg, 1), x.shape[-1])
        return window_key(window, size), size
    values = real_array(window)
    # SciPy would round the scale to a narrower window's type.
    expect(values.ndim == 1 and values.itemsize >= x.itemsize and len(values) <= x.shape[-1])
    expect(nperseg is None or whole_number(nperseg, 1) == len(values))
    return values.astype(np.float64, copy=False).tobytes(), len(values)


def _plan(
    options: Options, x: NDArray[Any], product: str, average: Any = "mean", share: int = 2
) -> tuple[Segments, _core.WelchPlan]:
    """By default, segments overlap by one part in ``share``."""
    fs, detrend = options.fs, options.detrend
    expect(isinstance(fs, int | float | np.integer) and 0 < fs < np.inf)
    expect(detrend is False or detrend is None or _is_one_of(detrend, "constant", "linear"))
    expect(isinstance(options.return_onesided, int | np.bool_))
    expect(_is_one_of(options.scaling, "density", "spectrum"))
    expect(_is_one_of(average, "mean", "median"))
    try:
        window, size = _window(options, x)
        overlap = size // share if options.noverlap is None else _truncated(options.noverlap, 0)
        nfft = size if options.nfft is None else _truncated(options.nfft, size)
        trend, onesided = detrend or "none", bool(options.return_onesided)
        segments = Segments(
            window, size, size - overlap, nfft, fs, options.scaling, trend, onesided
        )
        return segments, segment_plan(segments, x.itemsize == 4, product, average == "median")
    except (TypeError, ValueError):
        raise Unusual from None


def _signals(axis: Any, *given: Any) -> list[NDArray[Any]]:
    """With their samples last, in the precision of SciPy's result."""
    arrays = [with_axis_last(real_array(x), axis) for x in given]
    dtype = np.result_type(*arrays, np.float32)
    return [x.astype(dtype, copy=False) for x in arrays]


def _pair(x: Any, y: Any, axis: Any) -> list[NDArray[Any]]:
    x, y = _signals(axis, x, y)
    expect(x.shape[-1] == y.shape[-1] and (axis < 0 or x.ndim == y.ndim))
    expect(all(a == b or 1 in (a, b) for a, b in zip(x.shape[::-1], y.shape[::-1], strict=False)))
    return [x, y]


def _rows_recur(x: NDArray[Any], y: NDArray[Any]) -> bool:
    """Whether broadcasting pairs each row with several, as for all pairs of channels."""
    return x.shape != y.shape and np.broadcast(x, y).size >= 2 * (x.size + y.size)


def _cross_of_recurring(segments: Segments, x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """The mean cross-spectrum, from one transform of each segment however many pairs it is in."""
    plan = segment_plan(segments, x.itemsize == 4, "amplitude")
    size, step = segments.size, segments.step

    def amplitudes(signal: NDArray[Any], first: int) -> NDArray[Any]:
        part = signal[..., first * step : (first + _SEGMENTS_AT_ONCE - 1) * step + size]
        return as_complex(plan.spectrogram(part)).mT.copy()

    n_segments = (x.shape[-1] - size) // step + 1
    with np.errstate(all="ignore"):  # what is not finite goes to SciPy afterwards
        total: NDArray[Any] = np.vecdot(amplitudes(x, 0), amplitudes(y, 0))
        for first in range(_SEGMENTS_AT_ONCE, n_segments, _SEGMENTS_AT_ONCE):
            total += np.vecdot(amplitudes(x, first), amplitudes(y, first))
        weights = np.full(total.shape[-1], 1 / n_segments, x.dtype)
        weights[1 : (segments.nfft + 1) // 2] *= 2 if segments.onesided else 1
        total *= weights
    return total


def _conclude(
    options: Options, values: NDArray[Any], *signals: NDArray[Any], reworded: bool = _REWORDED
) -> None:
    """The checks and the warning that come last, so that SciPy never repeats a warning."""
    length = signals[0].shape[-1]
    if options.detrend == "linear":  # SciPy's fit refuses NaN
        expect(np.isfinite(values[..., 0]).all())
    else:
        expect_quiet(values[..., 0], *signals)
    asked = _DEFAULT_SIZE if options.nperseg is None else int(options.nperseg)
    if asked <= length or not isinstance(options.window, str | tuple):
        return
    # Programs filter these by their text.
    if reworded:
        cause = f"nperseg={asked} is greater than signal length max(len(x), len(y)) = {length}"
    else:
        cause = f"nperseg = {asked} is greater than input length  = {length}"
    warnings.warn(f"{cause}, using nperseg = {length}", stacklevel=4)


def power(x: Any, options: Options, average: Any) -> Spectra:
    [x] = _signals(options.axis, x)
    segments, plan = _plan(options, x, "power", average)
    values = plan.average(x, x)
    _conclude(options, values, x)
    return segments.frequencies(), with_last_axis_at(segments.all_sides(values), options.axis)


def power_of_whole(x: Any, options: Options) -> Spectra:
    x = real_array(x)
    rows = with_axis_last(x, options.axis)
    nfft = rows.shape[-1] if options.nfft is None else whole_number(options.nfft, 1)
    size = min(nfft, rows.shape[-1])
    window = "boxcar" if options.window is None else options.window
    whole = options._replace(window=window, nperseg=size, noverlap=0, nfft=nfft)
    return power(with_last_axis_at(rows[..., :size], options.axis), whole, "mean")


def cross_power(x: Any, y: Any, options: Options, average: Any) -> Spectra:
    x, y = _pair(x, y, options.axis)
    if _rows_recur(x, y) and _is_one_of(average, "mean"):
        segments, _ = _plan(options, x, "amplitude")
        cross = _cross_of_recurring(segments, x, y)
    else:
        segments, plan = _plan(options, x, "cross", average)
        cross = as_complex(plan.average(*np.broadcast_arrays(x, y)))
    _conclude(options, cross, x, y)
    return segments.frequencies(), with_last_axis_at(segments.all_sides(cross), options.axis)


def squared_coherence(x: Any, y: Any, options: Options) -> Spectra:
    x, y = _pair(x, y, options.axis)
    if _rows_recur(x, y):
        segments, plan = _plan(options, x, "power")
        cross = _cross_of_recurring(segments, x, y)
        real, imaginary, of_x, of_y = cross.real, cross.imag, plan.average(x, x), plan.average(y, y)
    else:
        segments, plan = _plan(options, x, "coherence")
        values = plan.average(*np.broadcast_arrays(x, y))
        real, imaginary, of_x, of_y = (values[..., part::4] for part in range(4))
    _conclude(options, real, x, y)
    # In this order nothing overflows or underflows, whatever the units.
    coherence = real / of_x * (real / of_y) + imaginary / of_x * (imaginary / of_y)
    return segments.frequencies(), with_last_axis_at(coherence, options.axis)


def each_segment(x: Any, options: Options, mode: Any) -> Spectrogram:
    expect(_is_one_of(mode, "psd", "complex", "magnitude", "angle", "phase"))
    expect(isinstance(x, np.ndarray) and not isinstance(options.nperseg, float))
    [x] = _signals(options.axis, x)
    segments, plan = _plan(options, x, "power" if mode == "psd" else "amplitude", share=8)
    values = plan.spectrogram(x)
    _conclude(options, values, x, reworded=False)

    spectra = values if mode == "psd" else as_complex(values)
    if mode == "magnitude":
        spectra = np.abs(spectra)
    spectra = segments.all_sides(spectra)
    if mode in ("angle", "phase"):
        spectra = np.angle(spectra)
    if mode == "phase":
        spectra = np.unwrap(spectra)
    times = (segments.size / 2 + segments.step * np.arange(values.shape[-2])) / float(segments.fs)
    frequency_axis = options.axis % x.ndim
    return segments.frequencies(), times, with_last_axis_at(spectra, frequency_axis)
