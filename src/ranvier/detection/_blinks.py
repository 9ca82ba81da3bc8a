from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, positive, samples
from ranvier._base.types import Floats, Indices
from ranvier._data.signal import check_finite, stated_rate
from ranvier.features import emg, windows
from ranvier.filters import butter, sosfiltfilt

_BLINK_BAND = (1.0, 10.0)
_QUIET_BLOCK = 0.5  # seconds
_QUIET_PERCENTILE = 10  # low, because blinks may fill most of a recording
_DROPOUT = 0.4  # of the median waveform length; below it the electrode is off, not the signal quiet

# docs/detection.md says how these were chosen.
_OVER_BAND = 1.25  # a blink stands at least so many times as high as its part in the band
_SPACING = 0.2  # seconds
_REACH = 0.3  # seconds to either side of a peak
_LEAST_FALL = 0.5  # of the rise: the lid opens again, where a glance stays
_LEAST_RISE = 0.4  # of the fall, which an amplifier's high-pass carries below the baseline
_PLATEAU = 0.2  # seconds
_SQUARE = 0.7  # the width near the top over that near the base; a bell has 0.46
_SACCADE = 0.08  # seconds for a whole rise at its steepest slope
_SAG = 0.35  # of that slope; a lid opens more steeply
_LEAST_PROMINENCE = 0.3  # of the upper quartile of the peaks that have a blink's shape
_JUMP, _JUMP_RATE = 0.6, 50.0  # of its height in one sample; more at a rate near that in Hz
_CLEAR = 2.0  # times the least height, above which a peak is no twitch beside any others
_MOST_SAY = 1.5  # times the median peak's, so that a few knocks cannot choose the polarity


class _Peaks(NamedTuple):
    places: Indices
    rises: Floats
    falls: Floats


def _quiet_deviation(raw: Floats, wave: Floats, block: int) -> float:
    """The standard deviation of ``wave`` where it is quietest; infinite if ``raw`` is flat."""
    # SciPy's signal and stats take a second to import, which `bad_channels` should not wait for.
    from scipy import stats

    roughness = emg(windows(raw, block), "wl")[:, 0]
    if not roughness.any():
        return np.inf
    alive = roughness > _DROPOUT * np.median(roughness[roughness > 0])
    spreads = stats.median_abs_deviation(windows(wave, block)[alive], axis=1, scale="normal")
    return float(np.percentile(spreads, _QUIET_PERCENTILE))


def _pieces(values: Floats, starts: Indices, stops: Indices) -> list[Floats]:
    return [values[start:stop] for start, stop in zip(starts, stops, strict=True)]


def _blink_shaped(raw: Floats, smooth: Floats, fs: float, least: float) -> _Peaks:
    """The upward peaks that have a blink's shape, and stand ``least`` above both of their sides."""
    from scipy import signal

    reach = round(_REACH * fs)
    places, found = signal.find_peaks(
        smooth,
        distance=_SPACING * fs,
        prominence=least,
        wlen=2 * reach + 1,
        plateau_size=(None, reach),  # a railed stretch has no sides, of which SciPy would warn
    )
    bases = found["prominences"], found["left_bases"], found["right_bases"]
    rises = smooth[places] - smooth[found["left_bases"]]
    falls = smooth[places] - smooth[found["right_bases"]]
    is_two_sided = (falls >= _LEAST_FALL * rises) & (rises >= _LEAST_RISE * falls)

    # A glance there and back falls on both sides too, but it is flat between two steep edges.
    near_top = signal.peak_widths(smooth, places, 0.25, bases)[0]
    near_base = signal.peak_widths(smooth, places, 0.75, bases)[0]
    is_plateau = (near_top > _PLATEAU * fs) & (near_top > _SQUARE * near_base)
    # A blink that reaches the amplifier's rail is flat too.
    is_plateau &= raw[places] < raw.max()

    # Behind an amplifier's high-pass, a glance that stays sags back, far more slowly than it rose.
    slopes = np.diff(smooth) * fs
    up = np.array([own.max() for own in _pieces(slopes, found["left_bases"], places)])
    down = np.array([-own.min() for own in _pieces(slopes, places, found["right_bases"])])
    is_sagging = (rises < _SACCADE * up) & (down < _SAG * up)

    # A knock jumps within a sample, which no lid does. Only the raw signal still shows that.
    steps = np.abs(np.diff(raw))
    jumps = [own.max() for own in _pieces(steps, found["left_bases"], found["right_bases"])]
    is_knock = jumps - np.percentile(steps, 99) > max(_JUMP, _JUMP_RATE / fs) * rises
    kept = is_two_sided & ~is_plateau & ~is_sagging & ~is_knock
    return _Peaks(places[kept], rises[kept], falls[kept])


def _stronger(sides: list[_Peaks], wave: Floats) -> _Peaks:
    """The side whose peaks stand further from the baseline."""
    # An undershoot starts from its blink's peak, so it counts less by rising more than it falls.
    says = [np.abs(wave[side.places]) * np.minimum(side.falls / side.rises, 1) for side in sides]
    most = _MOST_SAY * np.median(np.concatenate(says))
    return sides[np.argmax([np.linalg.norm(np.minimum(own, most)) for own in says])]


def blinks(
    x: ArrayLike, fs: float, *, threshold: float = 12.0, polarity: int | None = None
) -> Floats:
    """The time of each blink in one frontal channel, with no training.

    A blink is a peak below 10 Hz that falls away on both sides within 0.3 s. The step of a glance
    does not, and nor do eyes that are held shut. docs/detection.md has the method.

    Parameters
    ----------
    x : (samples,) or (1, samples) array, or a `ranvier.Recording` of one channel
        Raw EEG or vertical EOG in any units, 2 s or more. A high-pass from about 0.5 Hz up
        makes glances look like blinks.
    fs : float
        The sampling rate in Hz.
    threshold : float
        About how high the 1–10 Hz of the smallest blink stands, in standard deviations of the
        quietest stretches.
    polarity : 1 or -1
        Whether blinks point up or down. By default, the side with the larger peaks of that shape.

    Returns
    -------
    (blinks,) array
        The times of their peaks in seconds, in order.
    """
    fs = stated_rate(x, fs, "x")
    signal = _core.as_real(x, "x")
    threshold = positive(threshold, "threshold")
    polarity = choice(polarity, (None, 1, -1), "polarity")
    block = samples(_QUIET_BLOCK, fs, "a block")
    if signal.ndim not in (1, 2) or signal.size != signal.shape[-1] or signal.size < 4 * block:
        raise ValueError(
            f"x must be one channel of {4 * block} samples or more, got shape {signal.shape}"
        )
    raw = check_finite(signal).ravel().astype(np.float64)
    raw -= raw[0]
    wave = sosfiltfilt(butter(2, _BLINK_BAND, "bandpass", fs=fs), raw, -1, "even", 2 * block)
    least = _OVER_BAND * threshold * _quiet_deviation(raw, wave, block)

    # Shapes are judged without the high-pass, which turns the step of a glance into a peak.
    smooth = sosfiltfilt(butter(2, _BLINK_BAND[1], "lowpass", fs=fs), raw, -1, "even", block)
    signs = (1, -1) if polarity is None else (polarity,)
    sides = [_blink_shaped(sign * raw, sign * smooth, fs, least) for sign in signs]
    if not any(len(side.places) for side in sides):
        return np.empty(0)
    peaks = _stronger(sides, wave)
    prominences = np.minimum(peaks.rises, peaks.falls)
    is_large = prominences >= min(
        _LEAST_PROMINENCE * np.percentile(prominences, 75), _CLEAR * least
    )
    return np.asarray(peaks.places[is_large] / fs)
