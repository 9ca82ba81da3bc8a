"""Telling the calls that the kernels take from those that go to SciPy.

Nothing here raises an error for a user to see. Whatever is unusual or wrong is SciPy's to answer.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Unusual(Exception):
    """The call is one for SciPy."""


def expect(holds: object) -> None:
    if not holds:
        raise Unusual


def real_array(x: Any) -> NDArray[Any]:
    """``x`` as an array of real numbers, with at least one, and none wider than float64."""
    expect(type(x) in (np.ndarray, np.memmap, list, tuple))
    try:
        array = np.asarray(x)
    except (TypeError, ValueError):
        raise Unusual from None
    expect(array.dtype.char in "dfe?bBhHiIlLqQ" and array.ndim and array.size)
    return array


def whole_number(value: Any, minimum: int) -> int:
    expect((type(value) is int or isinstance(value, np.integer)) and value >= minimum)
    return int(value)


def with_axis_last(x: NDArray[Any], axis: Any) -> NDArray[Any]:
    axis = whole_number(axis, -x.ndim)
    expect(axis < x.ndim)
    return x if axis in (-1, x.ndim - 1) else np.moveaxis(x, axis, -1)


def with_last_axis_at(x: NDArray[Any], axis: int) -> NDArray[Any]:
    return x if axis in (-1, x.ndim - 1) else np.moveaxis(x, -1, axis)


def as_complex(parts: NDArray[Any]) -> NDArray[Any]:
    """Of real and imaginary parts that alternate along the last axis."""
    return parts.view(np.complex64 if parts.itemsize == 4 else np.complex128)


def expect_quiet(first_values: NDArray[Any], *signals: NDArray[Any]) -> None:
    """A NaN spreads in silence, but SciPy warns of an infinity or an overflow.

    ``first_values`` has one value of each transform, which any of those would have reached.
    """
    if not np.isfinite(first_values).all():
        expect(any(np.isnan(x).any() for x in signals))
        expect(not any(np.isinf(x).any() for x in signals))
