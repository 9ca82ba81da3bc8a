"""Cutting a signal into windows, and summarising values over them."""

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count
from ranvier._base.types import Floats

REDUCERS = ("mean", "min", "max", "median", "std", "var", "skewness", "kurtosis", "rms")


def windows(x: ArrayLike, size: int, step: int | None = None) -> Floats:
    """A read-only view of ``(..., channels, samples)`` as ``(..., windows, channels, size)``.

    Window ``k`` starts at sample ``k * step``; by default ``step`` is ``size``. Samples after the
    last whole window are left out. A one-dimensional signal gives ``(windows, size)``. Input that
    is not float32 or float64 is converted once, and the view is of that copy.
    """
    x = _core.as_real(x, "x")
    size = count(size, "size")
    step = size if step is None else count(step, "step")
    if x.ndim == 0 or x.shape[-1] < size:
        raise ValueError(
            f"x of shape {x.shape} is shorter than one window of {size} samples; "
            "arrays are (..., channels, samples)"
        )
    view = np.lib.stride_tricks.sliding_window_view(x, size, axis=-1)[..., ::step, :]
    return view if x.ndim == 1 else view.swapaxes(-2, -3)


def reduce(values: ArrayLike, reducer: str = "mean", axis: int | None = None) -> Floats:
    """Summarise ``values`` over their windows, or along another ``axis``.

    The windows are the third axis from the end, as in `emg`'s ``(..., windows, channels,
    features)``, or the first if there are fewer axes.

    ``reducer`` is ``"mean"``, ``"min"``, ``"max"``, ``"median"``, ``"std"`` or ``"var"`` (both over
    N − 1), ``"skewness"`` (m₃/m₂^1.5), ``"kurtosis"`` (m₄/m₂², 3 for a Gaussian) or ``"rms"``.
    The spread and shape of equal values, or of one value, are 0. Values that include a NaN or an
    infinity give NaN.
    """
    values = _core.as_real(values, "values")
    return _core.reduce(values, str(reducer), max(values.ndim - 3, 0) if axis is None else axis)
