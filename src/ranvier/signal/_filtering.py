"""SciPy's four IIR and FIR filters."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from ranvier import _core
from ranvier._base.arguments import choice, count
from ranvier._base.sections import default_padlen, sosfilt_from
from ranvier._base.types import Floats
from ranvier.signal._ordinary import Unusual, common_type, operand, or_scipy


def _polynomial(value: ArrayLike) -> NDArray[Any]:
    coefficients = operand(value)
    if coefficients.ndim > 1 or coefficients.itemsize < 4:
        raise Unusual
    return coefficients if coefficients.ndim else coefficients[np.newaxis]


def _taps(b: NDArray[Any], a: NDArray[Any], dtype: np.dtype[Any]) -> Floats:
    if not a[0]:
        raise Unusual
    taps: Floats = b.astype(dtype) / dtype.type(a[0])
    return taps


def _part(axis: int, start: int | None, stop: int | None, step: int = 1) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(start, stop, step))


def _padding(padtype: str | None, padlen: int | None, usual: int) -> tuple[str, int]:
    if choice(padtype, ("odd", "even", "constant", None), "padtype") is None:
        return "constant", 0
    return str(padtype), usual if padlen is None else count(padlen, "padlen", minimum=0)


def _kernel_padding(padtype: str, x: NDArray[Any]) -> str:
    """SciPy extends a signal before it widens its type."""
    return "odd_single" if padtype == "odd" and x.dtype.char == "f" else padtype


def _fir_with_state(taps: Floats, x: Floats, axis: int, zi: NDArray[Any]) -> tuple[Floats, Floats]:
    length, order = x.shape[axis], len(taps) - 1
    full = _core.fir(taps, x, axis, 1, 0, length + order)
    full[_part(axis, None, order)] += zi
    return full[_part(axis, None, length)], full[_part(axis, length, None)]


@or_scipy
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike | None = None
) -> Any:
    """Filter a signal with an IIR or FIR filter, as ``scipy.signal.lfilter``.

    Parameters
    ----------
    b, a : 1-D arrays
        The numerator and the denominator. For an FIR filter, ``a`` is 1.
    x : array
        Signals of any shape and units.
    axis : int
        The axis of time.
    zi : array, optional
        The first state: shaped as ``x``, but ``max(len(a), len(b)) - 1`` long on ``axis``.

    Returns
    -------
    y : array shaped as ``x``
    zf : array
        The last state, only if ``zi`` was given.
    """
    b, a, given = _polynomial(b), _polynomial(a), operand(x)
    state = None if zi is None else operand(zi)
    dtype = common_type(b, a, given) if state is None else common_type(b, a, given, state)
    x = given.astype(dtype, copy=False)
    axis = normalize_axis_index(axis, x.ndim)
    if state is None:
        if len(a) == 1:
            return _core.fir(_taps(b, a, dtype)[: x.shape[axis]], x, axis, 1, 0, None)
        return _core.lfilter(b, a, x, axis, None, x is not given)

    shape = (*x.shape[:axis], max(len(a), len(b)) - 1, *x.shape[axis + 1 :])
    if state.shape != shape:
        if state.ndim != x.ndim or state.shape[axis] != shape[axis]:
            raise Unusual
        state = np.broadcast_to(state, shape)
    if len(a) == 1:
        return _fir_with_state(_taps(b, a, dtype), x, axis, state)
    is_last = axis == x.ndim - 1
    delays = (state if is_last else np.moveaxis(state, axis, -1)).astype(np.float64, order="C")
    y = _core.lfilter(b, a, x, axis, delays, x is not given)
    return y, (delays if is_last else np.moveaxis(delays, -1, axis)).astype(dtype, copy=False)


@lru_cache(maxsize=32)
def _settled_state(b: bytes, b_type: np.dtype[Any], a: bytes, a_type: np.dtype[Any]) -> Floats:
    """SciPy's own solution, whose digits matter at a high order, and which is slow to find."""
    state: Floats = signal.lfilter_zi(np.frombuffer(b, b_type), np.frombuffer(a, a_type))
    return state


def _extended(x: NDArray[Any], axis: int, padtype: str, pad: int, dtype: np.dtype[Any]) -> Floats:
    ends = []
    for edge, mirrored in [((0, 1), (pad, 0, -1)), ((-1, None), (-2, -2 - pad, -1))]:
        level, image = x[_part(axis, *edge)], x[_part(axis, *mirrored)]
        if padtype == "odd":
            image = 2.0 * level - image
        ends.append(np.broadcast_to(level, image.shape) if padtype == "constant" else image)
    extended: Floats = np.concatenate([ends[0], x, ends[1]], axis=axis, dtype=dtype)
    return extended


def _fir_both_ways(taps: Floats, x: NDArray[Any], axis: int, padtype: str, pad: int) -> Floats:
    """One pass with the taps' autocorrelation, if the first states never reach the result."""
    order, length = len(taps) - 1, x.shape[axis]
    if not 0 < order <= pad < length:
        raise Unusual
    exact = taps.astype(np.float64)
    both_ways = _core.fir(exact, exact[::-1], 0, 1, 0, 2 * order + 1)
    extended = _extended(x, axis, padtype, order, taps.dtype)
    return _core.fir(both_ways, extended, axis, 1, 2 * order, length)


@or_scipy
def filtfilt(
    b: ArrayLike,
    a: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
    method: str = "pad",
    irlen: int | None = None,
) -> Floats:
    """Filter a signal forward and backward, for zero phase, as ``scipy.signal.filtfilt``.

    Parameters
    ----------
    b, a : 1-D arrays
        The numerator and the denominator. For an FIR filter, ``a`` is 1.
    x : array
        Signals of any shape and units.
    axis : int
        The axis of time.
    padtype : "odd", "even", "constant" or None
        How each end of a signal is extended.
    padlen : int, optional
        By how many samples. The default is ``3 * max(len(a), len(b))``.
    method : "pad" or "gust"
        SciPy itself computes Gustafsson's method.
    irlen : int, optional
        For ``"gust"``, the length of the impulse response in samples.

    Returns
    -------
    array shaped as ``x``
    """
    choice(method, ("pad",), "method")
    b, a, given = _polynomial(b), _polynomial(a), operand(x)
    axis = normalize_axis_index(axis, given.ndim)
    padtype, pad = _padding(padtype, padlen, 3 * max(len(a), len(b)))
    dtype = common_type(b, a, given)
    if len(a) == 1:
        return _fir_both_ways(_taps(b, a, dtype), given, axis, padtype, pad)
    settled = _settled_state(b.tobytes(), b.dtype, a.tobytes(), a.dtype)
    x = given.astype(dtype, copy=False)
    padding = _kernel_padding(padtype, given)
    return _core.filtfilt(b, a, settled, x, axis, padding, pad, x is not given)


@or_scipy
def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike | None = None) -> Any:
    """Filter a signal with second-order sections, as ``scipy.signal.sosfilt``.

    Parameters
    ----------
    sos : (sections, 6) array
    x : array
        Signals of any shape and units.
    axis : int
        The axis of time.
    zi : (sections, ..., 2, ...) array, optional
        The first state. After its first axis it is shaped as ``x``, but 2 long on ``axis``.

    Returns
    -------
    y : array shaped as ``x``
    zf : array
        The last state, only if ``zi`` was given.
    """
    sos, given = operand(sos), operand(x)
    if zi is None:
        x = given.astype(common_type(sos, given), copy=False)
        return _core.sosfilt(sos, x, axis, None, x is not given)
    state = operand(zi)
    x = given.astype(common_type(sos, given, state), copy=False)
    y, last = sosfilt_from(sos, x, axis, state, overwrite=x is not given)
    return y, last.astype(x.dtype, copy=False)


@or_scipy
def sosfiltfilt(
    sos: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
) -> Floats:
    """Filter with sections forward and backward, for zero phase, as ``scipy.signal.sosfiltfilt``.

    Parameters
    ----------
    sos : (sections, 6) array
    x : array
        Signals of any shape and units.
    axis : int
        The axis of time.
    padtype : "odd", "even", "constant" or None
        How each end of a signal is extended.
    padlen : int, optional
        By how many samples. The default is three times one more than the filter's order.

    Returns
    -------
    array shaped as ``x``
    """
    sos, given = operand(sos), operand(x)
    padtype, pad = _padding(padtype, padlen, default_padlen(sos))
    x = given.astype(common_type(sos, given), copy=False)
    return _core.sosfiltfilt(sos, x, axis, _kernel_padding(padtype, given), pad, x is not given)
