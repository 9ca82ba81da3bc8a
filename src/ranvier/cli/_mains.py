"""Finding mains hum in a recording."""

from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.recording import Recording

_FREQUENCIES = (50, 60)
_SEGMENT_SECONDS = 2.0
_MOST_SEGMENTS = 60  # spread over the recording, so that a long one takes no longer
_HALF_WIDTH = 1.0  # Hz, of the line: the window's own width, and a clock that is a little off
_FLANK = 6.0  # Hz on either side, from which the background is judged
_DRIFT = 2.0  # Hz; what is slower would hide any hum in an unfiltered recording
_LEAST_PROMINENCE = 10.0  # the line's peak over the background
_FEW_SEGMENTS, _PROMINENCE_IN_FEW = 5, 50.0  # in so few, noise has high peaks of its own
_LEAST_SHARE = 0.1  # of the power; most recordings hold a trace, which does no harm


@dataclass(frozen=True)
class Hum:
    frequency: int
    shares: dict[str, float]  # of each such channel's power, by its name


def _spectrum(x: Floats, starts: np.ndarray, size: int) -> Floats:
    """The median over segments, which a blink or a wild sample does not move."""
    segments = np.lib.stride_tricks.sliding_window_view(x, size)[starts].astype(float)
    segments = segments[np.isfinite(segments).all(axis=1)]
    if not len(segments):
        return np.zeros(size // 2 + 1)
    segments -= segments.mean(axis=1, keepdims=True)
    return np.asarray(np.median(np.abs(np.fft.rfft(segments * np.hanning(size))) ** 2, axis=0))


def _share(power: Floats, frequencies: Floats, mains: float, prominence: float) -> float:
    """Of the power, in a line at ``mains``; or 0 if no line stands out there."""
    offsets = frequencies - mains
    line = np.abs(offsets) <= _HALF_WIDTH
    near = np.abs(offsets) <= _FLANK
    flanks = near & ~line & (offsets < 0), near & ~line & (offsets > 0)
    # The higher side, or the edge of a filter's band would pass for a line.
    background = max(np.median(power[side]) for side in flanks if side.any())
    peak = np.flatnonzero(near)[power[near].argmax()]
    if abs(offsets[peak]) > 0.75 * _HALF_WIDTH or not power[peak] > prominence * background:
        return 0.0
    return float((power[line] - background).sum() / power[frequencies >= _DRIFT].sum())


def find_hum(recording: Recording) -> list[Hum]:
    """At each frequency that the rate can show. Under a second of signal shows none."""
    fs, n_samples = recording.fs, recording.data.shape[1]
    visible = [mains for mains in _FREQUENCIES if mains + _HALF_WIDTH < fs / 2]
    if not visible or n_samples < fs:
        return []
    size = min(round(_SEGMENT_SECONDS * fs), n_samples)
    n_segments = min(2 * n_samples // size - 1, _MOST_SEGMENTS)
    starts = np.linspace(0, n_samples - size, n_segments).astype(int)
    frequencies = np.fft.rfftfreq(size, 1 / fs)
    prominence = _PROMINENCE_IN_FEW if n_segments < _FEW_SEGMENTS else _LEAST_PROMINENCE
    found = [Hum(mains, {}) for mains in visible]
    with np.errstate(all="ignore"):  # a file's numbers may be anything
        for name, x in zip(recording.channel_names, recording.data, strict=True):
            power = _spectrum(x, starts, size)
            for hum in found:
                share = _share(power, frequencies, hum.frequency, prominence)
                if share >= _LEAST_SHARE:
                    hum.shares[name] = share
    return [hum for hum in found if hum.shares]
