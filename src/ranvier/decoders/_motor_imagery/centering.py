"""Features that are relative to the mean covariance of their own sitting."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices, Labels, Mask
from ranvier.decoders._framework.sittings import aligned, mixing_toward, whitener_of
from ranvier.spatial import TangentSpace
from ranvier.spatial._algebra import (
    matrix_function,
    mean_and_whitener,
    signal_basis,
    tangent_vectors,
)


def balancing_weights(classes: Indices, shares: Floats) -> Floats:
    """For each epoch, with a mean of 1, so that the classes count by these shares."""
    return np.asarray((shares * len(classes) / np.bincount(classes))[classes])


def _centered_whitener(home: Floats, matrices: Floats, weights: Floats | None) -> Floats:
    """What whitens their mean, once ``home`` has been applied: the way with the least rotation."""
    whitened = home @ matrices @ home.T
    if len(basis := signal_basis(whitened.mean(axis=0))) < len(home):
        raise ValueError(
            f"a sitting has rank {len(basis)}, where the training has {len(home)}: is one of its "
            "channels flat or duplicated? Shrinkage would allow for that."
        )
    return mean_and_whitener(whitened, basis, weights)[1]


def _cautious(correction: Floats, whitened: Floats) -> Floats:
    """Less of a correction that is no larger than few epochs would show by chance (James-Stein)."""
    n = len(whitened)
    by_chance = np.sum(np.square(tangent_vectors(correction, whitened))) / (n * (n - 1))
    seen = np.sum(np.square(2 * matrix_function(np.log, correction)))
    trust = 1 - by_chance / seen if seen > by_chance else 0.0
    return matrix_function(lambda values: values**trust, correction)


@dataclass(frozen=True)
class Features:
    """Of filtered epochs. A tangent space moves its own centre; other kinds get mixed channels."""

    transformer: Any
    home: Floats  # what whitens the training's mean covariance
    mixing: Floats | None = None

    def stage(self, n_channels: int, size: int) -> Stage:
        stage: Stage = self.transformer._compile(n_channels, size)
        if self.mixing is None:
            return stage
        return stages.projected(n_channels, size, stage, filters=self.mixing)

    def vectors(self, filtered: Floats) -> Floats:
        return self.stage(*filtered.shape[1:]).native.compute(filtered)

    def centered_on(self, filtered: Floats, weights: Floats | None, *, cautious: bool) -> Self:
        if not isinstance(self.transformer, TangentSpace):
            return replace(self, mixing=mixing_toward(self.home, filtered))
        matrices = self.transformer._covariances(filtered)
        correction = _centered_whitener(self.home, matrices, weights)
        if cautious:
            correction = _cautious(correction, self.home @ matrices @ self.home.T)
        moved = copy(self.transformer)
        moved.whitener_ = correction @ self.home
        root = np.linalg.pinv(moved.whitener_)
        moved.reference_ = root @ root.T
        return replace(self, transformer=moved)

    def vectors_by_group(self, filtered: Floats, labels: Labels, groups: Indices) -> Floats:
        """Each group is centred on itself, as if it had the classes in the shares of the whole."""
        classes = np.unique(labels, return_inverse=True)[1]
        shares = np.bincount(classes) / len(classes)
        parts = []
        for group in np.unique(groups):
            own = groups == group
            weights = balancing_weights(classes[own], shares)
            parts.append(
                self.centered_on(filtered[own], weights, cautious=False).vectors(filtered[own])
            )
        vectors = np.empty((len(filtered), parts[0].shape[1]))
        vectors[np.argsort(groups, kind="stable")] = np.concatenate(parts)
        return vectors


def learn(
    transformer: Any, filtered: Floats, labels: Labels, groups: Indices, options: dict[str, Any]
) -> tuple[Features, Mask]:
    """Fit the transformer to all the groups. A CSP may find more epochs wild, which are given."""
    wild = np.zeros(len(filtered), bool)
    if isinstance(transformer, TangentSpace):
        return Features(transformer._fit_to_all(filtered), transformer.whitener_), wild
    home = whitener_of(filtered)
    alike = aligned(filtered, groups, home, filtered)
    if transformer._supervised:
        wild = transformer._fit(alike, labels, **options)
    else:
        transformer.fit(alike)
    return Features(transformer, home), wild
