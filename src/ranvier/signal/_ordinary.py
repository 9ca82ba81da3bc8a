"""Telling the calls that the kernels take from those that go to SciPy.

Nothing here raises an error for a user to see. Whatever is unusual or wrong is SciPy's to answer.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import scipy.signal
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Unusual(Exception):
    """The call is one for SciPy."""


def expect(holds: object) -> None:
    if not holds:
        raise Unusual


def or_scipy(native: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """If ``native`` refuses a call, give it to SciPy's function of the same name."""
    # Looked up now, since a program may put ours in its place.
    scipys: Callable[Arguments, Result] = getattr(scipy.signal, native.__name__)

    @wraps(native)
    def either(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            return native(*arguments, **options)
        except (Unusual, ValueError, TypeError, IndexError, ArithmeticError):
            pass  # and not a call from here, so that SciPy's error shows none of ours
        return scipys(*arguments, **options)

    return either


def operand(value: Any) -> NDArray[Any]:
    """A signal, coefficients or a state: some integers, or floats of 32 or 64 bits."""
    if type(value) not in (np.ndarray, np.memmap) and hasattr(value, "__dlpack__"):
        raise Unusual  # another library's array, in whose type SciPy may answer
    array = np.asarray(value)
    if array.dtype.char not in "dfbBhHiIlLqQ" or not array.size:
        raise Unusual
    return array


def common_type(*arrays: NDArray[Any]) -> np.dtype[Any]:
    dtype = np.result_type(*arrays)
    if dtype.kind != "f":
        raise Unusual
    return dtype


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
