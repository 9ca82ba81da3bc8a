"""SciPy's two changes of rate by a filter."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike
from scipy import signal

from ranvier import _core
from ranvier._base.arguments import choice, count
from ranvier._base.types import Floats
from ranvier.signal._filtering import sosfilt, sosfiltfilt
from ranvier.signal._ordinary import Unusual, operand, or_scipy

_LEVELS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "minimum": np.min,
    "maximum": np.max,
}


@lru_cache(maxsize=16)
def _low_pass(n_taps: int, factor: int, window: Any) -> Floats:
    """Designing takes longer than filtering a short signal."""
    taps: Floats = signal.firwin(n_taps, 1 / factor, window=window)
    return taps


@lru_cache(maxsize=16)
def _chebyshev(order: int, factor: int) -> Floats:
    sos: Floats = signal.cheby1(order, 0.05, 0.8 / factor, output="sos")
    return sos


def _floats(x: ArrayLike) -> Floats:
    samples = operand(x)
    return samples.astype(np.float32 if samples.dtype.char == "f" else np.float64, copy=False)


def _whole(factor: Any) -> int:
    if factor != int(factor):
        raise Unusual
    return count(int(factor), "a factor")


def _centered(taps: Floats, x: Floats, axis: int, up: int, down: int) -> Floats:
    """Resampled with the delay of the taps taken out."""
    delay = (len(taps) - 1) // 2
    # SciPy puts these zeros in front, and a NaN reaches as far as they do.
    lead = down - delay % down
    padded = np.concatenate([np.zeros(lead), taps])
    length = -(-x.shape[axis] * up // down)
    return _core.resample(padded, x, axis, up, down, lead + delay, length)


@or_scipy
def resample_poly(
    x: ArrayLike,
    up: int,
    down: int,
    axis: int = 0,
    window: Any = ("kaiser", 5.0),
    padtype: str = "constant",
    cval: float | None = None,
) -> Floats:
    """Change a signal's rate by ``up / down``, as ``scipy.signal.resample_poly``.

    Parameters
    ----------
    x : array
        Signals of any shape and units.
    up, down : int
    axis : int
        The axis of time. As in SciPy it is the first, so pass -1 for ``(channels, samples)``.
    window : str, tuple or 1-D array
        The window with which the low-pass filter is designed, or else its taps.
    padtype : str
        What lies beyond the ends: ``"constant"``, or each signal's ``"mean"``, ``"median"``,
        ``"minimum"`` or ``"maximum"``. SciPy itself computes the other choices.
    cval : float, optional
        The constant. The default is 0.

    Returns
    -------
    array
        Shaped as ``x``, but ``ceil(samples * up / down)`` long on ``axis``.
    """
    given = operand(x)
    axis = normalize_axis_index(axis, given.ndim)
    up, down = _whole(up), _whole(down)
    common = math.gcd(up, down)
    up, down = up // common, down // common
    pads_zeros = padtype == "constant" and not cval
    if up == down or not (pads_zeros or (padtype in _LEVELS and cval is None)):
        raise Unusual

    if isinstance(window, list | np.ndarray):
        taps = operand(window)
        if taps.ndim != 1 or taps.dtype.kind != "f":
            raise Unusual
    else:
        taps = _low_pass(20 * max(up, down) + 1, max(up, down), window)
        taps = taps.astype(np.float32) if given.dtype.char == "f" else taps
    x = given.astype(np.result_type(taps, given), copy=False)
    if pads_zeros:
        return _centered(taps * up, x, axis, up, down)
    if given.dtype.kind != "f":
        raise Unusual
    level = _LEVELS[padtype](given, axis=axis, keepdims=True)
    y = _centered(taps * up, (given - level).astype(x.dtype, copy=False), axis, up, down)
    y += level
    return y


@or_scipy
def decimate(
    x: ArrayLike,
    q: int,
    n: int | None = None,
    ftype: Any = "iir",
    axis: int = -1,
    zero_phase: bool = True,
) -> Floats:
    """Low-pass a signal and keep every ``q``-th sample, as ``scipy.signal.decimate``.

    Parameters
    ----------
    x : array
        Signals of any shape and units.
    q : int
    n : int, optional
        The filter's order. The default is 8 for ``"iir"``, and ``20 * q`` for ``"fir"``.
    ftype : "iir", "fir" or ``dlti``
        A Chebyshev filter of the first kind, or a Hamming window. SciPy itself applies a ``dlti``.
    axis : int
        The axis of time.
    zero_phase : bool
        Whether to cancel the filter's delay.

    Returns
    -------
    array
        Shaped as ``x``, but ``ceil(samples / q)`` long on ``axis``.
    """
    samples = _floats(x)
    axis = normalize_axis_index(axis, samples.ndim)
    q = count(q, "q")
    if choice(ftype, ("iir", "fir"), "ftype") == "iir":
        sos = _chebyshev(8 if n is None else count(n, "n"), q).astype(samples.dtype)
        y: Floats = (sosfiltfilt if zero_phase else sosfilt)(sos, samples, axis)
        return y[(*[slice(None)] * axis, slice(None, None, q))]
    order = 20 * q if n is None else count(n, "n")
    taps = _low_pass(order + 1, q, "hamming").astype(samples.dtype)
    if zero_phase:
        return _centered(taps, samples, axis, 1, q)
    return _core.resample(taps, samples, axis, 1, q, 0, -(-samples.shape[axis] // q))
