"""The amplitudes of a brief gesture over time, as quiet, burst and quiet.

Durations count frames. docs/commands.md says how the constants were chosen.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ranvier._base.types import Floats

FRAME = 0.05  # seconds
TIMES = np.arange(-12, 14)  # of a stretch, from its burst's peak

_ENVELOPE_SIGMA = 3
_QUIET_FRAMES = 4
_QUIET_SHARE = 0.1  # of the training, which is at least so quiet
_FLOOR = 0.1  # of the usual peak's amplitude: the logarithm ignores what is far below this


def frame_powers(filtered: Floats, frame: int) -> Floats:
    """``(frames, channels)``: the mean square of each ``frame`` samples."""
    n_frames = filtered.shape[1] // frame
    frames = filtered[:, : n_frames * frame].reshape(len(filtered), n_frames, frame)
    return np.asarray(np.einsum("cft,cft->fc", frames, frames) / frame)


def envelope(powers: Floats) -> Floats:
    amplitudes = np.sqrt(powers).mean(axis=1)
    return np.asarray(gaussian_filter1d(amplitudes, _ENVELOPE_SIGMA, mode="constant"))


def mean_squared_differences(a: Floats, b: Floats) -> Floats:
    """Between each row of one and each of the other."""
    squares = np.sum(a**2, axis=1)[:, np.newaxis] + np.sum(b**2, axis=1)
    return np.asarray(np.maximum(squares - 2 * a @ b.T, 0) / a.shape[1])


@dataclass(frozen=True)
class Levels:
    """What one person's training sets, so that nothing depends on units."""

    quiet: Floats  # each channel's power at rest
    peak: float  # the usual amplitude at the top of a gesture

    @classmethod
    def of(cls, trials: list[Floats], gestures: list[Floats]) -> Self:
        """From the powers of all the trials, and of those that hold a gesture."""
        smoothed = np.vstack([uniform_filter1d(own, _QUIET_FRAMES, axis=0) for own in trials])
        quiet = np.maximum(np.quantile(smoothed, _QUIET_SHARE, axis=0), 0)
        return cls(quiet, float(np.median([envelope(own).max() for own in gestures])))

    @property
    def floor(self) -> float:
        return (_FLOOR * self.peak) ** 2

    def stretch(self, powers: Floats, times: ArrayLike, fade: float = 0.1) -> Floats:
        """A trial's frames at these ``times``. Past its ends, they ``fade`` to quiet."""
        frames = np.rint(times).astype(int)
        inside = frames.clip(0, len(powers) - 1)
        share = np.exp(-np.abs(frames - inside) / fade)[:, np.newaxis]
        return np.asarray(powers[inside] ** share * self.quiet ** (1 - share))

    def vectors(self, stretches: Floats) -> Floats:
        """Of ``(stretches, frames, channels)``, as AmplitudeHistory in csrc/decoders gives them."""
        pairs = (stretches[:, ::2] + stretches[:, 1::2]) / 2
        n_stretches, n_pairs, n_channels = pairs.shape
        return np.asarray(
            np.log1p(pairs / self.floor).reshape(n_stretches, n_pairs * n_channels) / 2
        )
