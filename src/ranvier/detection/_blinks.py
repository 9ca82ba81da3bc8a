import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, positive, samples
from ranvier._base.types import Floats
from ranvier._data.signal import check_finite, stated_rate
from ranvier.features import emg, windows
from ranvier.filters import butter, sosfiltfilt

_BLINK_BAND = (1.0, 10.0)
_BLINK_SPACING = 0.2  # seconds
_QUIET_BLOCK = 0.5  # seconds
_QUIET_PERCENTILE = 10  # low, because blinks may fill most of a recording
_DROPOUT = 0.4  # of the median waveform length; below it the electrode is off, not the signal quiet
_REBOUND = 0.35  # of the median blink; the filter's rebound after a burst stays below it


def blinks(
    x: ArrayLike, fs: float, *, threshold: float = 12.0, polarity: int | None = None
) -> Floats:
    """The time in seconds of each blink's peak in one frontal channel, with no training.

    A blink is a peak of 1–10 Hz that stands ``threshold`` standard deviations of the quietest
    stretches high. ``polarity`` is 1 or -1; by default, the side with the larger peaks.
    """
    # SciPy's signal and stats take a second to import, which `bad_channels` should not wait for.
    from scipy import signal as scipy_signal
    from scipy import stats

    fs = stated_rate(x, fs, "x")
    signal = _core.as_real(x, "x")
    block = samples(_QUIET_BLOCK, fs, "a block")
    if signal.ndim not in (1, 2) or signal.size != signal.shape[-1] or signal.size < 4 * block:
        raise ValueError(
            f"x must be one channel of {4 * block} samples or more, got shape {signal.shape}"
        )
    raw = check_finite(signal).ravel().astype(np.float64)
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
