"""Telling a covariance of a shape that the training never had, whatever its size."""

import math

import numpy as np

from ranvier import _core
from ranvier._base.compiled.models import TrainingCloud
from ranvier._base.types import Floats

_FARTHEST = 4.0  # times the median distance in training; docs/artefacts.md says why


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


def usual_lengths(vectors: Floats) -> tuple[float, float]:
    """The median length of the training's tangent vectors: whole, and less their gain."""
    squares = _around_the_center(vectors.shape[1]).native.distances(vectors)
    whole = np.median(np.linalg.norm(vectors, axis=1))
    return float(whole), math.sqrt(max(np.median(squares), 0))


def check(width: int, usual: float) -> _core.StreamRule:
    """A rule that leaves no confidence to a window far beyond the ``usual`` distance."""
    no_limits = [math.inf] * 6  # on the signs of sEMG
    most = (_FARTHEST * usual) ** 2 if usual > 0 and width > 1 else math.inf
    return _core.novelty_check(_around_the_center(width).native, most, math.inf, no_limits)
