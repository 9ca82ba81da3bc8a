"""Whatever our filters' kernels refuse goes to SciPy, which computes it or raises its own error."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from ranvier.signal._ordinary import Unusual

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def or_scipy(native: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """If ``native`` refuses a call, give it to SciPy's function of the same name."""
    scipys: Callable[Arguments, Result] = getattr(signal, native.__name__)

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
