"""Filters that keep their state from block to block."""

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count
from ranvier._base.stream import Stream
from ranvier._base.types import Floats, OnBad

_MAX_CHANNELS = 2**20


class _BlockFilter(Stream):
    _native: _core.SosStream | _core.FirStream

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
