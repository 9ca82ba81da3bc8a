import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import samples
from ranvier._base.types import Floats
from ranvier._data.signal import check_finite, stated_rate
from ranvier.features import emg, windows

_ONSET_OVER_REST = 2.2
_OFFSET_OVER_ONSET = 1.7
_FALLBACK_DEVIATIONS = 5
_SHORT_STRETCH = 10  # windows

_Stretch = tuple[int, int] | None


def _signal(x: ArrayLike, fs: float, baseline: float, size: int) -> tuple[Floats, int]:
    """The checked signal, and how many of its samples are rest."""
    signal, n_rest = _core.as_real(x, "x"), samples(baseline, fs, "baseline")
    if signal.ndim not in (1, 2) or signal.shape[-1] < n_rest + size or not signal.size:
        raise ValueError(
            f"x must be (channels, samples), with {baseline:g} s of rest and then a window, "
            f"which is {n_rest + size} samples; got shape {signal.shape}"
        )
    return check_finite(signal), n_rest


def _first(holds: np.ndarray, start: int, confirmed: bool = False) -> int:
    """The first place from ``start`` where it holds, and if ``confirmed`` at the next too."""
    if confirmed:
        holds = holds & np.append(holds[1:], False)
    return start + int(np.append(holds[start:], True).argmax())


def _stretch(values: Floats, start: int, on: float, off: float, confirmed: bool) -> _Stretch:
    if (onset := _first(values > on, start, confirmed)) == len(values):
        return None
    end = _first(values <= on, onset, confirmed)
    # The offset threshold is the higher one, so it counts only once it has been passed.
    armed = _first(values >= off, onset, confirmed)
    return onset, min(end, _first(values < off, armed, confirmed))


def _emg_stretch(values: Floats, n_rest: int) -> _Stretch:
    rest = values[:n_rest]
    strong = _ONSET_OVER_REST * rest.max()
    weak = rest.mean() + _FALLBACK_DEVIATIONS * rest.std(ddof=1)
    for on, off in ((strong, _OFFSET_OVER_ONSET * strong), (weak, weak)):
        found = _stretch(values, n_rest, on, off, False)
        if found and found[1] - found[0] <= _SHORT_STRETCH:
            found = _stretch(values, n_rest, on, off, True)
        if found:
            return found
    return None


def _seconds(stretches: list[_Stretch], size: int, step: int, fs: float, ndim: int) -> Floats:
    spans = [(s[0] * step, (s[1] - 1) * step + size) if s else (np.nan, np.nan) for s in stretches]
    times: Floats = np.array(spans if ndim == 2 else spans[0], float) / fs
    return times


def emg_activity(x: ArrayLike, fs: float, *, baseline: float = 1.9, window: float = 0.1) -> Floats:
    """The onset and offset in seconds of each channel's first active stretch: ``(channels, 2)``.

    The first ``baseline`` seconds must be quiet: they set the thresholds on the waveform length of
    half-overlapping windows. A channel with no activity gives NaN for both.
    """
    fs = stated_rate(x, fs, "x")
    size = max(samples(window, fs, "window"), 2)
    signal, n_rest = _signal(x, fs, baseline, size)
    step = size // 2
    if n_rest // step < 2:
        raise ValueError(
            f"baseline must last a window or more, which is {window:g} s; got {baseline:g} s"
        )
    lengths = emg(windows(np.atleast_2d(signal), size, step), "wl")[..., 0].T
    found = [_emg_stretch(values, n_rest // step) for values in lengths]
    return _seconds(found, size, step, fs, signal.ndim)


def gyro_activity(x: ArrayLike, fs: float, *, baseline: float = 1.8, window: float = 0.2) -> Floats:
    """The onset and offset in seconds of each axis's first motion: ``(axes, 2)``.

    It spans the adjacent windows whose peak is above that of the first ``baseline`` seconds. An
    axis with no motion gives NaN for both.
    """
    fs = stated_rate(x, fs, "x")
    size = samples(window, fs, "window")
    signal, n_rest = _signal(x, fs, baseline, size)
    sizes = np.abs(np.atleast_2d(signal))
    peaks, limits = windows(sizes, size).max(axis=-1).T, sizes[:, :n_rest].max(axis=1)
    found = [_stretch(values, 0, at, at, False) for values, at in zip(peaks, limits, strict=True)]
    return _seconds(found, size, size, fs, signal.ndim)
