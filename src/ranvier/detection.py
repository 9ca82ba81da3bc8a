"""Finding muscle activity, motion of the arm, blinks, and channels that have gone bad.

docs/detection.md gives each method.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal as scipy_signal
from scipy import stats

from ranvier import _core
from ranvier._arguments import choice, positive, rate_of, samples
from ranvier._types import Floats
from ranvier.features import emg, windows
from ranvier.filters import butter, sosfiltfilt
from ranvier.spectral import band_power

__all__ = ["bad_channels", "blinks", "emg_activity", "gyro_activity"]

_ONSET_OVER_REST = 2.2
_OFFSET_OVER_ONSET = 1.7
_FALLBACK_DEVIATIONS = 5
_SHORT_STRETCH = 10  # windows

_BLINK_BAND = (1.0, 10.0)
_BLINK_SPACING = 0.2  # seconds
_QUIET_BLOCK = 0.5  # seconds
_QUIET_PERCENTILE = 10  # low, because blinks may fill most of a recording
_DROPOUT = 0.4  # of the median waveform length; below it the electrode is off, not the signal quiet
_REBOUND = 0.35  # of the median blink; the filter's rebound after a burst stays below it

_RAILED_SHARE = 0.25
_FEWEST_STEPS = 32  # a quiet channel of small integers is often at its extremes too
_MAINS_SHARE = 0.8

_Stretch = tuple[int, int] | None


def _signal(x: ArrayLike, fs: float, rest: float, size: int) -> tuple[Floats, int]:
    """The checked signal, and how many of its samples are rest."""
    rate_of(x, fs, "x")
    signal, n_rest = _core.as_real(x, "x"), samples(rest, fs, "rest")
    if signal.ndim not in (1, 2) or signal.shape[-1] < n_rest + size or not signal.size:
        raise ValueError(
            f"x must be (channels, samples), with {rest:g} s of rest and then a window, which is "
            f"{n_rest + size} samples; got shape {signal.shape}"
        )
    return _finite(signal), n_rest


def _finite(signal: Floats) -> Floats:
    if not (finite := np.isfinite(np.atleast_2d(signal)).all(axis=1)).all():
        raise ValueError(f"channel {finite.argmin()} holds NaN or infinity")
    return signal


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
    strong, weak = (
        _ONSET_OVER_REST * rest.max(),
        rest.mean() + _FALLBACK_DEVIATIONS * rest.std(ddof=1),
    )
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


def emg_activity(x: ArrayLike, fs: float, *, rest: float = 1.9, window: float = 0.1) -> Floats:
    """The onset and offset in seconds of each channel's first active stretch: ``(channels, 2)``.

    The first ``rest`` seconds must be quiet: they set the thresholds on the waveform length of
    half-overlapping windows. A channel with no activity gives NaN for both.
    """
    size = max(samples(window, positive(fs, "fs"), "window"), 2)
    signal, n_rest = _signal(x, fs, rest, size)
    step = size // 2
    if n_rest // step < 2:
        raise ValueError(f"rest must last a window or more, which is {window:g} s; got {rest:g} s")
    lengths = emg(windows(np.atleast_2d(signal), size, step), "wl")[..., 0].T
    found = [_emg_stretch(values, n_rest // step) for values in lengths]
    return _seconds(found, size, step, fs, signal.ndim)


def gyro_activity(x: ArrayLike, fs: float, *, rest: float = 1.8, window: float = 0.2) -> Floats:
    """The onset and offset in seconds of each axis's first motion: ``(axes, 2)``.

    It spans the adjacent windows whose peak is above that of the first ``rest`` seconds. An axis
    with no motion gives NaN for both.
    """
    size = samples(window, positive(fs, "fs"), "window")
    signal, n_rest = _signal(x, fs, rest, size)
    sizes = np.abs(np.atleast_2d(signal))
    peaks, limits = windows(sizes, size).max(axis=-1).T, sizes[:, :n_rest].max(axis=1)
    found = [_stretch(values, 0, at, at, False) for values, at in zip(peaks, limits, strict=True)]
    return _seconds(found, size, size, fs, signal.ndim)


def blinks(
    x: ArrayLike, fs: float, *, threshold: float = 12.0, polarity: int | None = None
) -> Floats:
    """The time in seconds of each blink's peak in one frontal channel, with no training.

    A blink is a peak of 1–10 Hz that stands ``threshold`` standard deviations of the quietest
    stretches high. ``polarity`` is 1 or -1; by default, the side with the larger peaks.
    """
    rate_of(x, fs, "x")
    signal, block = _core.as_real(x, "x"), samples(_QUIET_BLOCK, positive(fs, "fs"), "a block")
    if signal.ndim not in (1, 2) or signal.size != signal.shape[-1] or signal.size < 4 * block:
        raise ValueError(
            f"x must be one channel of {4 * block} samples or more, got shape {signal.shape}"
        )
    raw = _finite(signal).ravel().astype(np.float64)
    wave = sosfiltfilt(
        butter(2, _BLINK_BAND, "bandpass", fs=fs), raw - raw[0], -1, "even", 2 * block
    )
    roughness = emg(windows(raw, block), "wl")[:, 0]
    if not roughness.any():
        return np.empty(0)
    alive = roughness > _DROPOUT * np.median(roughness[roughness > 0])
    spreads = stats.median_abs_deviation(windows(wave, block)[alive], axis=1, scale="normal")
    height = positive(threshold, "threshold") * np.percentile(spreads, _QUIET_PERCENTILE)
    wave *= choice(polarity, (None, 1, -1), "polarity") or np.sign(np.sum(wave**3))
    peaks, _ = scipy_signal.find_peaks(wave, height, distance=max(_BLINK_SPACING * fs, 1))
    if len(peaks):
        peaks = peaks[wave[peaks] >= _REBOUND * np.median(wave[peaks])]
    return np.asarray(peaks / fs)


def bad_channels(
    x: ArrayLike, fs: float, *, mains: float | None = None, resolution: ArrayLike = 0.0
) -> dict[int, str]:
    """The channels of about a second or more of signal that are ``"flat"``, ``"railed"``, ridden
    by ``"mains"`` or ``"not finite"``, by index.

    A railed one is at its extremes for a quarter of the time. Give the ``resolution`` of the
    samples, and a range of under 32 such steps does not count. With ``mains`` in Hz, a channel that
    has four fifths of its variance within 2 Hz of that is named too.
    """
    rate_of(x, fs, "x")
    signal = np.atleast_2d(_core.as_real(x, "x"))
    if signal.ndim != 2 or signal.shape[1] < 16:
        raise ValueError(f"x must be (channels, 16 or more samples), got shape {signal.shape}")
    finite = np.asarray(np.isfinite(signal).all(axis=1))
    signal = np.where(finite[:, np.newaxis], signal, 0)
    low, high = signal.min(axis=1, keepdims=True), signal.max(axis=1, keepdims=True)
    at_rails = np.mean((signal == low) | (signal == high), axis=1) >= _RAILED_SHARE
    span = (high - low)[:, 0]
    faults = {
        "railed": at_rails & (span > _FEWEST_STEPS * np.asarray(resolution)),
        "flat": span == 0,
    }
    if mains is not None:
        band = positive(mains, "mains") - 2, mains + 2
        shares = band_power(
            signal, fs, [band], relative=True, nperseg=min(round(fs), signal.shape[1])
        )
        faults = {"mains": shares[:, 0] > _MAINS_SHARE} | faults
    faults["not finite"] = ~finite
    return dict(
        sorted(
            {
                int(row): name for name, rows in faults.items() for row in np.flatnonzero(rows)
            }.items()
        )
    )
