"""What a decoder remembers of its training: where each class's features lay. No signal is kept."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ranvier._base.compiled.models import Network, TrainingCloud
from ranvier._base.types import Floats, Indices
from ranvier.decoders._gesture.spread import Spread


def class_means(vectors: Floats, classes: Indices, n_classes: int) -> Floats:
    """A class with no vector has zeros."""
    members = classes == np.arange(n_classes)[:, np.newaxis]
    return np.asarray(members @ vectors / np.maximum(members.sum(axis=1, keepdims=True), 1))


@dataclass(frozen=True)
class GaussianClasses:
    means: Floats  # (classes, features)
    spread: Spread
    priors: Floats  # each class's share of the windows

    @classmethod
    def of(cls, vectors: Floats, classes: Indices) -> Self:
        """``classes`` counts from 0, and leaves none out."""
        counts = np.bincount(classes)
        means = class_means(vectors, classes, len(counts))
        return cls(means, Spread.around(vectors, means[classes]), counts / len(classes))

    @cached_property
    def cloud(self) -> TrainingCloud:
        return TrainingCloud(means=self.means, **vars(self.spread))

    def discriminant(self) -> Network:
        """Their linear discriminant."""
        center = self.means.mean(axis=0)
        weights = self.spread.solve(self.means - center)
        biases = np.log(self.priors) - np.sum((self.means - center) * weights, axis=1) / 2
        return Network(
            center=center,
            scale=np.ones_like(center),
            n_classes=len(self.means),
            weights=[weights],
            biases=[biases],
            activation="identity",
        )

    def state(self) -> dict[str, Any]:
        return {"cloud": self.cloud, "priors": self.priors}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        cloud, priors = state["cloud"], state["priors"]
        if priors.shape != (len(cloud.means),) or not np.all((priors > 0) & (priors <= 1)):
            raise ValueError("the shares of the classes do not match their means")
        return cls(cloud.means, Spread(cloud.scale, cloud.directions, cloud.variances), priors)
