"""Features that are relative to the mean covariance of their own sitting."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices, Mask
from ranvier.decoders._framework.sittings import aligned, mixing_toward, whitener_of
from ranvier.decoders._framework.training_set import TrainingSet
from ranvier.spatial import TangentSpace
from ranvier.spatial._algebra import (
    matrix_function,
    mean_and_whitener,
    signal_basis,
    tangent_vectors,
    unfolded,
)


def balancing_weights(classes: Indices, shares: Floats) -> Floats:
    """For each epoch, with a mean of 1, so that the classes count by these shares."""
    return np.asarray((shares * len(classes) / np.bincount(classes))[classes])


def _resampled(epochs: Floats, weights: Floats | None) -> Floats:
    """As many epochs again, each about as often as its weight says."""
    if weights is None:
        return epochs
    ends = np.round(np.cumsum(weights) * len(weights) / weights.sum()).astype(np.intp)
    return np.repeat(epochs, np.diff(ends, prepend=0), axis=0)


def _inverse_root_of_mean(whitened: Floats, weights: Floats | None) -> Floats:
    if len(basis := signal_basis(whitened.mean(axis=0))) < whitened.shape[1]:
        raise ValueError(
            f"a sitting has rank {len(basis)}, where the training has {whitened.shape[1]}: is one "
            "of its channels flat or duplicated? Shrinkage would allow for that."
        )
    return mean_and_whitener(whitened, basis, weights)[1]


def _toward(centering: Floats, target: Floats) -> Floats:
    """The symmetric matrix that takes the mean to a tangent vector, where ``centering`` gives 0."""
    root = np.linalg.inv(centering)
    wanted = matrix_function(np.exp, unfolded(target))
    return np.asarray(centering @ matrix_function(np.sqrt, root @ wanted @ root) @ centering)


def _cautious(correction: Floats, centered: Floats) -> Floats:
    """Less of a correction that few ``centered`` vectors would show by chance (James-Stein)."""
    n = len(centered)
    by_chance = np.sum(np.square(centered)) / (n * (n - 1))
    seen = np.sum(np.square(2 * matrix_function(np.log, correction)))
    trust = 1 - by_chance / seen if seen > by_chance else 0.0
    return matrix_function(lambda values: values**trust, correction)


@dataclass(frozen=True)
class Features:
    """Of filtered epochs. A tangent space moves its own centre; other kinds get mixed channels."""

    transformer: Any
    whitener: Floats  # of the training's mean covariance
    mixing: Floats | None = None

    @property
    def is_tangent(self) -> bool:
        return isinstance(self.transformer, TangentSpace)

    def stage(self, n_channels: int, size: int) -> Stage:
        stage: Stage = self.transformer._as_fitted()._compile(n_channels, size)
        if self.mixing is None:
            return stage
        return stages.projected(n_channels, size, stage, filters=self.mixing)

    def vectors(self, filtered: Floats) -> Floats:
        return self.stage(*filtered.shape[1:]).native.compute(filtered)

    def centered_on(
        self, filtered: Floats, weights: Floats | None, target: Floats | None = None
    ) -> Self:
        """With the epochs' weighted mean at the training's, by the way with the least rotation.

        A ``target`` marks a recalibration. It is the tangent vector at which their mean belongs.
        """
        if not self.is_tangent:
            return replace(self, mixing=mixing_toward(self.whitener, _resampled(filtered, weights)))
        matrices = self.transformer._as_fitted()._covariances(filtered)
        whitened = self.whitener @ matrices @ self.whitener.T
        correction = _inverse_root_of_mean(whitened, weights)
        if target is not None:
            centered = tangent_vectors(correction, whitened)
            correction = _cautious(_toward(correction, target), centered)
        moved = copy(self.transformer)
        moved.whitener_ = correction @ self.whitener
        root = np.linalg.pinv(moved.whitener_)
        moved.reference_ = root @ root.T
        return replace(self, transformer=moved)

    def centered_vectors(self, trials: TrainingSet) -> Floats:
        """Each group is centred on itself, as if it had the classes in the shares of the whole."""
        if not trials.groups.any():
            return self.vectors(trials.epochs)
        classes = trials.classes
        shares = np.bincount(classes) / len(classes)
        parts = []
        for group in np.unique(trials.groups):
            own = trials.groups == group
            weights = balancing_weights(classes[own], shares) if self.is_tangent else None
            parts.append(self.centered_on(trials.epochs[own], weights).vectors(trials.epochs[own]))
        vectors = np.empty((len(classes), parts[0].shape[1]))
        vectors[np.argsort(trials.groups, kind="stable")] = np.concatenate(parts)
        return vectors


def learn(transformer: Any, trials: TrainingSet, options: dict[str, Any]) -> tuple[Features, Mask]:
    """Fit the transformer to filtered trials. A CSP may find more of them wild, which are given."""
    filtered = trials.epochs
    wild = np.zeros(len(filtered), bool)
    if isinstance(transformer, TangentSpace):
        return Features(transformer._fit_to_all(filtered), transformer.whitener_), wild
    whitener = whitener_of(filtered)
    alike = aligned(filtered, trials.groups, whitener, filtered)
    if transformer._supervised:
        wild = transformer._fit(alike, trials.labels, **options)
    else:
        transformer.fit(alike)
    return Features(transformer, whitener), wild


def for_shares(features: Features, trials: TrainingSet, shares: Floats) -> Features:
    """With the mean that a sitting of these shares would have, if it is centred by its channels."""
    weights = balancing_weights(trials.classes, shares)
    if features.is_tangent or np.allclose(weights, 1):
        return features
    alike = aligned(trials.epochs, trials.groups, features.whitener, trials.epochs)
    return replace(features, whitener=whitener_of(_resampled(alike, weights)))
