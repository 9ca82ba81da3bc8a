"""Referencing and scaling. Whatever is averaged together with a NaN or infinity becomes NaN."""

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count
from ranvier._base.types import Floats


def common_average(x: ArrayLike) -> Floats:
    """Subtract the mean over channels from each sample of ``(..., channels, samples)``.

    It has no state, so it serves live blocks as well.
    """
    x = _core.as_real(x, "x")
    if x.ndim < 2:
        raise ValueError(f"x must be (..., channels, samples), got shape {x.shape}")
    return _core.normalize(x, "center", -2, 0)


def standardize(x: ArrayLike, axis: int = -1, ddof: int = 0) -> Floats:
    """The z-score of each signal: zero mean and unit deviation. A flat signal becomes zeros."""
    return _core.normalize(x, "standardize", axis, count(ddof, "ddof", minimum=0))


def minmax(x: ArrayLike, axis: int = -1) -> Floats:
    """Scale each signal to run from 0 to 1. A flat signal becomes zeros."""
    return _core.normalize(x, "minmax", axis, 0)
