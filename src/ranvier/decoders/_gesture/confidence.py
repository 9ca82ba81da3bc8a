"""How far to trust a window's label, learned from trials that its classifier has not seen."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize
from scipy.special import softmax

from ranvier import _core
from ranvier._base.types import Floats, Indices
from ranvier.classifiers import Classifier
from ranvier.decoders._gesture.classes import GaussianClasses

_FOLDS = 3
_MOST_WINDOWS, _FEWEST_WINDOWS, _MOST_VALUES = 1500, 400, 500_000  # that the folds share
_WINDOWS_PER_WITNESS = 4  # overlapping windows are not independent evidence

_LEAST_DOUBT = 1e-16  # as in csrc/decoders/confidence.cpp
_HINT = 1e-6  # what is left of the classifier's preferences for a window with no confidence


@dataclass(frozen=True)
class Calibration:
    """The rule of that name in csrc/decoders/confidence.hpp."""

    slope: float = 1.0
    ceiling: float = 1.0

    @classmethod
    def fit(cls, confidences: Floats, is_right: Floats) -> Self:
        """By maximum likelihood, with a weak pull toward changing nothing."""
        is_sure = confidences > 0.5
        if not is_sure.any():
            return cls()
        confidences, is_right = confidences[is_sure], is_right[is_sure]

        def of(logarithms: Floats) -> tuple[float, float]:
            slope, doubt = np.exp(logarithms).tolist()
            return slope, 1 - doubt

        def loss(logarithms: Floats) -> float:
            chances = cls(*of(logarithms)).apply(confidences)
            surprise = -np.log(np.where(is_right, chances, 1 - chances)).sum()
            # Half an error, since no number of right answers shows that there are none.
            return float(surprise / _WINDOWS_PER_WITNESS + logarithms[0] ** 2 - logarithms[1] / 2)

        bounds = [(-5, 3), (np.log(1e-4), np.log(0.45))]
        return cls(*of(optimize.minimize(loss, [0.0, np.log(0.01)], bounds=bounds).x))

    def apply(self, confidences: Floats) -> Floats:
        sure = np.maximum(confidences, 0.5)
        odds_against = (np.maximum(1 - sure, _LEAST_DOUBT) / sure) ** self.slope
        raised = 0.5 + (self.ceiling - 0.5) * (1 - odds_against) / (1 + odds_against)
        return np.where(confidences > 0.5, raised, confidences)

    def rule(self) -> _core.StreamRule:
        return _core.calibration(self.slope, self.ceiling)


_AS_IT_IS = Calibration()


def _fold_of_each(classes: Indices, trials: Indices) -> Indices:
    """A class's trials stay whole, unless it has only one. -1 is never held out."""
    folds = np.full(len(classes), -1)
    for own in (np.flatnonzero(classes == k) for k in np.unique(classes)):
        ranks = np.unique(trials[own], return_inverse=True)[1]
        if ranks.max() == 0:
            ranks = np.arange(len(own))
        if ranks.max() > 0:
            folds[own] = ranks * _FOLDS // (ranks.max() + 1)
    return folds


def folds(classes: Indices, trials: Indices, n_features: int) -> Iterator[tuple[Indices, Indices]]:
    """The windows that train and those that test, thinned so that training stays quick."""
    most = np.clip(_MOST_VALUES // n_features, _FEWEST_WINDOWS, _MOST_WINDOWS)
    stride = -(-len(classes) // most)
    fold_of = _fold_of_each(classes, trials)
    cells = classes * (_FOLDS + 1) + fold_of
    kept = np.sort(np.concatenate([np.flatnonzero(cells == c)[::stride] for c in np.unique(cells)]))
    for fold in range(_FOLDS):
        if (is_tested := fold_of[kept] == fold).any():
            yield kept[~is_tested], kept[is_tested]


def hold_out(
    vectors: Floats, classes: Indices, trials: Indices, train: Callable[[Indices], Classifier]
) -> tuple[Floats, Calibration, Calibration]:
    """Distances from the classes, and calibrations of what ``train`` gives and the discriminant."""
    distances, own, linear = [np.empty(0)], [np.empty((2, 0))], [np.empty((2, 0))]
    for trained, tested in folds(classes, trials, vectors.shape[1]):
        gaussians = GaussianClasses.of(vectors[trained], classes[trained])
        distances.append(gaussians.cloud.native.distances(vectors[tested]))
        labels, confidences, _ = gaussians.discriminant().native.classify(vectors[tested])
        linear.append(np.array([confidences, labels == classes[tested]]))
        try:
            with warnings.catch_warnings(action="ignore"):  # the whole training has given them
                labels, confidences = train(trained)._classify(vectors[tested])
        except ValueError:
            continue  # a fold can be too small for a classifier that the whole is enough for
        own.append(np.array([confidences, labels == classes[tested]]))
    calibrations = Calibration.fit(*np.hstack(own)), Calibration.fit(*np.hstack(linear))
    return np.concatenate(distances), *calibrations


def probabilities(
    classifier: Classifier, vectors: Floats, calibration: Calibration = _AS_IT_IS
) -> Floats:
    """Each window's confidence for its label, and the rest shared among the other classes."""
    n_classes = len(classifier.classes_)
    labels, confidences = classifier._classify(vectors)
    is_label = labels[:, np.newaxis] == np.arange(n_classes)
    # An SVM's confidence may be lower than chance, where its votes run in a circle.
    own = np.maximum(calibration.apply(confidences), 1 / n_classes + _HINT)[:, np.newaxis]

    preferences = np.where(is_label, -np.inf, _log_preferences(classifier, vectors))
    rivals = (1 - own) * softmax(min(calibration.slope, 1) * preferences, axis=1)
    # Where a rival would overtake the label, the rivals move toward equal shares.
    even = np.where(is_label, 0, (1 - own) / (n_classes - 1))
    lead = rivals.max(axis=1, keepdims=True) - even.max(axis=1, keepdims=True)
    room = (own - even.max(axis=1, keepdims=True)) * (1 - _HINT)
    kept = room / np.maximum(lead, room)
    rivals = kept * rivals + (1 - kept) * even

    return np.where(is_label, own, rivals)


def doubted(chances: Floats) -> Floats:
    """Equal for all classes, but for a hint that keeps their order."""
    return np.asarray((1 - _HINT) / chances.shape[1] + _HINT * chances)


def _log_preferences(classifier: Classifier, vectors: Floats) -> Floats:
    n_classes = len(classifier.classes_)
    if n_classes > 2 and hasattr(classifier, "decision_function"):
        scores = np.nan_to_num(classifier.decision_function(vectors))
        if scores.shape[1] == n_classes:
            return np.asarray(scores)
    if hasattr(classifier, "predict_proba"):
        return np.asarray(np.log(np.fmax(classifier.predict_proba(vectors), 1e-300)))
    return np.zeros((len(vectors), n_classes))
