"""What a flash's score says about its being a target, from flashes that the model has not seen."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.model_selection import StratifiedKFold

from ranvier._base.types import Floats, Indices, Labels, Mask
from ranvier.classifiers import Classifier
from ranvier.decoders._speller import models

FOLDS = 3

# A model that learned nothing still ranks the symbols by its scores, but is never sure.
_LEAST_SEPARATION = 1e-3
_TRAINING_TARGETS = 10  # what the old separation is worth beside a new sitting's own targets


class Calibration(NamedTuple):
    """A flash's log likelihood ratio is ``slope * score + intercept``.

    That takes the scores of the two classes for Gaussians of one variance, ``separation`` standard
    deviations apart. It is 0 in a speller from a model file of version 1 or 2.
    """

    slope: float
    intercept: float
    separation: float = 0.0

    @classmethod
    def of(cls, low: float, deviation: float, separation: float) -> Self:
        """``low`` is the mean score of the flashes of no target."""
        separation = max(float(separation), _LEAST_SEPARATION)
        slope = separation / float(deviation)
        return cls(slope, -slope * float(low) - separation**2 / 2, separation)


NEVER_SURE = Calibration(1e-6, 0.0, 1e-6)


def fewest_of_a_class(n_averaged: int | None) -> int:
    return FOLDS * ((n_averaged or 1) + 1)


def _folds(labels: Labels, groups: Indices, fewest: int) -> Iterator[Mask]:
    """Whole groups if each fold then has ``fewest`` of each class, and else stretches of time."""
    folds = [groups % FOLDS == fold for fold in np.unique(groups % FOLDS)]
    counts = [np.sum(labels[fold] == label) for fold in folds for label in np.unique(labels)]
    if len(folds) > 1 and min(counts) >= fewest:
        yield from folds
        return
    for _, unseen in StratifiedKFold(FOLDS).split(labels, labels):
        yield np.isin(np.arange(len(labels)), unseen)


def _moments(
    held_out: Callable[[Mask], tuple[Floats, Classifier]],
    labels: Labels,
    groups: Indices,
    n: int | None,
    seed: Any,
) -> tuple[float, float, float]:
    """The mean score of the flashes of no target, one flash's deviation, and the separation."""
    means, variances = [], []
    for unseen in _folds(labels, groups, fewest_of_a_class(n)):
        vectors, classifier = held_out(unseen)
        truth = labels[unseen]
        classes, counts = np.unique(truth, return_counts=True)
        if n is not None:
            vectors, truth = models.averages(vectors, truth, n, seed)
        scores = [models.scores_of(classifier, vectors[truth == label]) for label in classes]
        means.append([own.mean() for own in scores])
        # Averages that are drawn from few flashes vary less than fresh ones would.
        variances.append([own.var() for own in scores] / (1 - (n or 1) / counts))
    low, high = np.mean(means, axis=0)
    deviation = np.sqrt((n or 1) * max(np.mean(variances), 1e-12))
    return low, deviation, (high - low) / deviation


def calibrate(
    held_out: Callable[[Mask], tuple[Floats, Classifier]],
    labels: Labels,
    groups: Indices,
    n: int | None,
    seed: Any,
) -> Calibration:
    """From the scores of held-out flashes, or of their averages of ``n``.

    ``held_out(unseen)`` gives those flashes' features, and a classifier of all the others.
    """
    return Calibration.of(*_moments(held_out, labels, groups, n, seed))


def recalibrate(
    old: Calibration, held_out: Callable[[Mask], tuple[Floats, Classifier]], classes: Indices
) -> Calibration:
    """From the few flashes of a new sitting, and what the training led one to expect."""
    if np.bincount(classes).min() < fewest_of_a_class(None):
        return old
    low, deviation, separation = _moments(held_out, classes, np.zeros_like(classes), None, None)
    worth = [0 if old == NEVER_SURE else _TRAINING_TARGETS, classes.sum()]
    return Calibration.of(low, deviation, np.average([old.separation, separation], weights=worth))
