"""Learning spatial filters without the wild epochs."""

from collections.abc import Callable

import numpy as np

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
