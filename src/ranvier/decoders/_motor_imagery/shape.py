"""Telling a covariance of a shape that the training never had, whatever its size."""

import math

import numpy as np

from ranvier import _core
from ranvier._base.compiled.models import TrainingCloud
from ranvier._base.types import Floats, Indices
from ranvier._data.wild import usual_levels

_FARTHEST = 2.5  # times the usual distance; docs/artefacts.md says why
_FEW_DIMENSIONS = 6.0


def _around_the_center(width: int) -> TrainingCloud:
    """Of tangent vectors. It is endless along the identity, which is where a gain moves them."""
    rank = math.isqrt(2 * width)
    identity = np.eye(rank)[np.triu_indices(rank)] / math.sqrt(rank)
    return TrainingCloud(
        means=np.zeros((1, width)),
        scale=np.ones(width),
        directions=identity[np.newaxis],
        variances=np.array([1e6]),
    )


def usual_lengths(centered: Floats, vectors: Floats, kinds: Indices | None) -> tuple[float, float]:
    """The median length of the ``centered`` tangent vectors, and the usual distance of ``vectors``.

    That leaves their gain aside, and is the median of whichever of the ``kinds`` lies farthest.
    """
    n = len(vectors)
    squares = _around_the_center(vectors.shape[1]).native.distances(vectors)
    _, farthest = usual_levels(np.sqrt(np.abs(squares))[:, np.newaxis], kinds)
    # The centre was drawn toward these very epochs, so new ones lie farther from it.
    optimism = math.sqrt((n + 1) / max(n - 1, 1))
    return float(np.median(np.linalg.norm(centered, axis=1))), optimism * float(farthest[0])


def check(width: int, usual: float) -> _core.StreamRule:
    """A rule that leaves no confidence to a window far beyond the ``usual`` distance."""
    no_limits = [math.inf] * 6  # on the signs of sEMG
    # In few dimensions, ordinary distances vary more.
    factor = _FARTHEST + _FEW_DIMENSIONS / width
    most = (factor * usual) ** 2 if usual > 0 and width > 1 else math.inf
    return _core.novelty_check(_around_the_center(width).native, most, math.inf, no_limits)
