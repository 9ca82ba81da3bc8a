from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.signal
from numpy.typing import ArrayLike, NDArray

from ranvier import _core
from ranvier.signal._ordinary import (
    Unusual,
    as_complex,
    expect,
    expect_quiet,
    real_array,
    whole_number,
    with_axis_last,
    with_last_axis_at,
)

_LONGEST = 2**29
_MOST_LANES = 16  # more rows than this change nothing in a plan


@lru_cache(maxsize=8)
def _plan(single: bool, length: int, rows: int) -> _core.AnalyticPlan:
    return _core.AnalyticPlan(single, length, 0, length // 2, False, rows)


def _analytic(x: Any, length: Any, axis: Any) -> NDArray[Any]:
    rows = with_axis_last(real_array(x), axis)
    given = rows.shape[-1]
    length = given if length is None else whole_number(length, 1)
    expect(length <= _LONGEST)
    single = rows.dtype.char in "ef"
    dtype = np.float32 if single else np.float64
    if length > given:
        padded = np.zeros((*rows.shape[:-1], length), dtype)
        padded[..., :given] = rows
        rows = padded
    rows = rows[..., :length].astype(dtype, copy=False)
    parts = _plan(single, length, min(rows.size // length, _MOST_LANES)).compute(rows)
    expect_quiet(parts[..., 1], rows)
    return with_last_axis_at(as_complex(parts), axis)


def hilbert(x: ArrayLike, N: int | None = None, axis: int = -1) -> NDArray[Any]:
    """The analytic signal, as `scipy.signal.hilbert`.

    Parameters
    ----------
    x : array_like
        Real signals, with their samples along ``axis``.
    N : int, optional
        The length of the transform, to which ``x`` is cut or padded with zeros.
    axis : int
        The axis of time.

    Returns
    -------
    ndarray
        ``x`` plus i times its Hilbert transform, with ``N`` samples along ``axis``. It is complex64
        for float32 and float16, and otherwise complex128. Its modulus is the envelope, in the units
        of ``x``, and its angle is the phase in radians.
    """
    with suppress(Unusual):
        return _analytic(x, N, axis)
    analytic: NDArray[Any] = scipy.signal.hilbert(x, N, axis)
    return analytic
