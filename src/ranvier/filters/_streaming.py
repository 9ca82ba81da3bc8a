"""Filters that keep their state from block to block."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count, positive
from ranvier._base.stream import Stream
from ranvier._base.types import Floats, OnBad

_MAX_CHANNELS = 2**20
_MAX_FACTOR = 2**16
_ZERO_CROSSINGS = 10  # of the resampler's sinc on each side


class _BlockFilter(Stream):
    _native: _core.SosStream | _core.FirStream | _core.ResampleStream

    def process(self, block: ArrayLike, out: Floats | None = None) -> Floats:
        """Filter the next ``(channels, samples)`` block, of any length, into ``out`` if given.

        The output does not depend on how the signal is cut into blocks. A call that raises leaves
        the filter as it was.
        """
        return self._native.process(block, out)


class StreamFilter(_BlockFilter):
    """A live IIR filter. It starts settled on its first sample, so an offset does not ring.

    Parameters
    ----------
    sos : (n_sections, 6) array
        Second-order sections. Stack several designs to run them in series.
    n_channels : int
    on_bad : "raise" or "hold"
        What to do with a sample that is NaN, infinite or beyond ±1e30: refuse its block, or repeat
        the channel's last good sample and count it in ``n_held``.
    """

    def __init__(self, sos: ArrayLike, n_channels: int, *, on_bad: OnBad = "raise") -> None:
        n_channels = count(n_channels, "n_channels", maximum=_MAX_CHANNELS)
        self._native = _core.SosStream(sos, n_channels, str(on_bad))


class StreamFir(_BlockFilter):
    """A live FIR filter and decimator. It starts settled on its first sample.

    Parameters
    ----------
    taps : (n_taps,) array
    n_channels : int
    decimate : int
        Keep only outputs 0, ``decimate``, 2 × ``decimate``, ... of the whole stream; the others are
        never computed. ``taps`` must then be a low-pass below the new Nyquist frequency.
    on_bad : "raise" or "hold"
        As in `StreamFilter`.
    """

    def __init__(
        self, taps: ArrayLike, n_channels: int, *, decimate: int = 1, on_bad: OnBad = "raise"
    ) -> None:
        n_channels = count(n_channels, "n_channels", maximum=_MAX_CHANNELS)
        self._native = _core.FirStream(taps, n_channels, count(decimate, "decimate"), str(on_bad))


def _lowest_terms(up: float, down: float) -> tuple[int, int]:
    up, down = positive(up, "up"), positive(down, "down")
    if not (up.is_integer() and down.is_integer()):
        raise ValueError(
            f"up and down must be whole numbers, got {up:g} and {down:g}; multiply both by the "
            "same factor"
        )
    common = math.gcd(int(up), int(down))
    if max(up, down) > _MAX_FACTOR * common:
        raise ValueError(
            f"the ratio {up:.0f} / {down:.0f} has a term above {_MAX_FACTOR}; choose a simpler one "
            "near it, as fractions.Fraction.limit_denominator does"
        )
    return int(up) // common, int(down) // common


def _resampling_taps(up: int, down: int) -> Floats:
    from scipy import signal

    if up == down:
        return np.ones(1)
    factor = max(up, down)
    taps: Floats = signal.firwin(2 * _ZERO_CROSSINGS * factor + 1, 1 / factor, window=("kaiser", 5))
    # Unless every phase has a gain of exactly 1, an electrode's offset comes out as a tone.
    phases = np.arange(len(taps)) % up
    taps /= np.bincount(phases, taps)[phases]
    return taps


class StreamResampler(_BlockFilter):
    """A live change of sampling rate by any ratio. It starts settled on its first sample.

    After ``n`` samples it has given ``ceil(n * up / down)``. Its low-pass filter is that of
    ``scipy.signal.resample_poly``, scaled so that a constant passes unchanged.

    Parameters
    ----------
    up, down : int
        The new rate is the old one times ``up / down``. They may be the new and old rates in Hz.
    n_channels : int
    on_bad : "raise" or "hold"
        As in `StreamFilter`.

    Attributes
    ----------
    delay : float
        How late the signal comes out, in samples of the new rate. It is 10 of the lower rate.
    taps : (n_taps,) array
        The filter, which runs at ``up`` times the old rate, with the ratio in its lowest terms.
    """

    def __init__(self, up: float, down: float, n_channels: int, *, on_bad: OnBad = "raise") -> None:
        up, down = _lowest_terms(up, down)
        n_channels = count(n_channels, "n_channels", maximum=_MAX_CHANNELS)
        self.taps = _resampling_taps(up, down)
        self.taps.flags.writeable = False
        self.delay = (len(self.taps) - 1) / 2 / down
        self._native = _core.ResampleStream(self.taps, up, down, n_channels, str(on_bad))
