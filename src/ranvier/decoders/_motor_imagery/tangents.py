"""Where the training's tangent vectors lay, which a stream and a recalibration compare with."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ranvier import _core
from ranvier._base.arguments import number
from ranvier._base.compiled.models import TrainingCloud
from ranvier._base.types import Floats, Indices
from ranvier._data.wild import usual_levels

_FARTHEST = 2.5  # times the usual distance; docs/artefacts.md says why
_FEW_DIMENSIONS = 6.0  # over their number, this is added, since distances in few vary more
_NO_LIMITS = [math.inf] * 6  # on the signs of sEMG


def _around_the_center(width: int) -> TrainingCloud:
    """It is endless along the identity, which is where a gain moves a tangent vector."""
    rank = math.isqrt(2 * width)
    identity = np.eye(rank)[np.triu_indices(rank)] / math.sqrt(rank)
    return TrainingCloud(
        means=np.zeros((1, width)),
        scale=np.ones(width),
        directions=identity[np.newaxis],
        variances=np.array([1e6]),
    )


def _usual_distance(vectors: Floats, kinds: Indices | None) -> float:
    """Leaving their gain aside, the median of whichever of the ``kinds`` lies farthest."""
    n = len(vectors)
    squares = _around_the_center(vectors.shape[1]).native.distances(vectors)
    _, farthest = usual_levels(np.sqrt(np.abs(squares))[:, np.newaxis], kinds)
    # The centre was drawn toward these very epochs, so new ones lie farther from it.
    return math.sqrt((n + 1) / max(n - 1, 1)) * float(farthest[0])


def _median_length(vectors: Floats) -> float:
    return float(np.median(np.linalg.norm(vectors, axis=1)))


@dataclass(frozen=True)
class Tangents:
    class_means: Floats  # (classes, features), with each group centred
    length: float  # the median, likewise
    distance: float  # the usual one from the centre, of epochs as they come

    @classmethod
    def of(cls, centered: Floats, as_they_come: Floats, classes: Indices, groups: Indices) -> Self:
        n_classes = classes.max() + 1
        means = np.array([centered[classes == k].mean(axis=0) for k in range(n_classes)])
        distance = _usual_distance(as_they_come, groups * n_classes + classes)
        return cls(means, _median_length(centered), distance)

    def with_sitting(self, vectors: Floats, classes: Indices | None) -> Self:
        distance = max(_usual_distance(vectors, classes), self.distance)
        return replace(self, length=_median_length(vectors), distance=distance)

    def shape_check(self) -> _core.StreamRule:
        """A rule that leaves no confidence to a covariance of an unknown shape."""
        width = self.class_means.shape[1]
        factor = _FARTHEST + _FEW_DIMENSIONS / width
        most = (factor * self.distance) ** 2 if self.distance > 0 and width > 1 else math.inf
        return _core.novelty_check(_around_the_center(width).native, most, math.inf, _NO_LIMITS)

    def recentering(self, share: float, class_shares: Floats) -> _core.StreamRule:
        """A rule that keeps the running mean where windows of these shares had theirs."""
        return _core.recentering(share, self.length, class_shares @ self.class_means)

    @classmethod
    def from_state(cls, state: dict[str, Any], n_classes: int, width: int) -> Self:
        means = state["class_means"]
        if means.shape != (n_classes, width) or not np.all(np.abs(means) < 300):
            raise ValueError("the classes' mean features do not fit the decoder")
        return cls(means, number(state["length"], "length"), number(state["distance"], "distance"))
