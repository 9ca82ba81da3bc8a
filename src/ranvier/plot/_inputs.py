"""Checks of what is to be drawn. They run before a figure is made, so an error leaves none open."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.types import Floats
from ranvier._data.channels import numbered_channels


def array(x: ArrayLike, name: str, form: str, *ndims: int, gaps: bool = False) -> Floats:
    """``x`` with one of ``ndims`` axes, which ``form`` names. With ``gaps`` it may hold NaN."""
    values: Floats = _core.as_real(x, name)
    if values.ndim not in ndims:
        raise ValueError(f"{name} must be {form}, got shape {values.shape}")
    if not values.size:
        raise ValueError(f"{name} is empty: its shape is {values.shape}")
    if (bad := np.isinf(values) if gaps else ~np.isfinite(values)).any():
        place = [int(index) for index in np.unravel_index(bad.argmax(), bad.shape)]
        raise ValueError(f"{name} holds {'infinity' if gaps else 'NaN or infinity'} at {place}")
    return values


def names(given: Iterable[Any] | None, n: int, name: str, of: str = "channels") -> list[str]:
    if given is None:
        return numbered_channels(n)
    texts = [given] if isinstance(given, str) else [str(text) for text in given]
    if len(texts) != n:
        raise ValueError(f"there are {len(texts)} {name} for {n} {of}")
    return texts


def expect(value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"expected the {kind.__name__} from {source}, got {type(value).__name__}")
