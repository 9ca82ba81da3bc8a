"""What the spatial estimators leave out: wild epochs, and channels that others dwarf."""

import warnings
from collections.abc import Callable

import numpy as np

from ranvier import _core
from ranvier._base.types import Floats, Labels, Mask


def without_wild(epochs: Floats, labels: Labels, attempt: Callable[[Floats, Labels], Mask]) -> Mask:
    """Repeat ``attempt`` without the epochs that it finds wild, and give all of those.

    An artefact can be modest on every channel and still be all that a filter finds, so an attempt
    looks again at the epochs through the filters that it has learned.
    """
    wild = found = attempt(epochs, labels)
    while found.any():
        kept = np.flatnonzero(~wild)
        found = attempt(epochs[kept], labels[kept])
        wild[kept[found]] = True
    return wild


def warn_of_dwarfed(variances: Floats, rank: int, stacklevel: int) -> None:
    """Of the channels that are not flat, but so small that they are outside the ``rank``."""
    if rank >= len(variances):
        return
    is_dwarfed = (variances > 0) & (variances < _core.RANK_TOLERANCE * variances.sum())
    if is_dwarfed.any():
        warnings.warn(
            f"channels {np.flatnonzero(is_dwarfed).tolist()}, counting from 0, are about 100,000 "
            "times smaller than the others or more, and are left out; if they are in another "
            "unit, scale them to the others' size",
            stacklevel=stacklevel + 1,
        )
