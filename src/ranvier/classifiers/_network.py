"""The eye and elbow study's network. scikit-learn's classifiers cannot train on squared error."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state

from ranvier._base.types import Floats, Indices, Labels

_N_HIDDEN = 10
_VALIDATING = 15 / 85  # 15 of the study's 85 % that is not test data


def layers(parameters: Floats, n_features: int) -> list[Floats]:
    """Each as ``(inputs + 1, outputs)``, with the biases in the last row."""
    hidden, output = np.split(parameters, [(n_features + 1) * _N_HIDDEN])
    return [hidden.reshape(n_features + 1, _N_HIDDEN), output.reshape(_N_HIDDEN + 1, -1)]


def _forward(hidden: Floats, output: Floats, X: Floats) -> tuple[Floats, Floats]:
    """The hidden units' values, and the classes' probabilities."""
    units = np.tanh(X @ hidden[:-1] + hidden[-1])
    return units, softmax(units @ output[:-1] + output[-1], axis=1)


def error_and_gradient(parameters: Floats, X: Floats, targets: Floats) -> tuple[float, Floats]:
    """The mean squared difference of the probabilities from ``targets`` of 0 and 1."""
    hidden, output = layers(parameters, X.shape[1])
    units, probabilities = _forward(hidden, output, X)
    misses = probabilities - targets
    weighted = 2 * misses * probabilities / misses.size
    at_output = weighted - probabilities * weighted.sum(axis=1, keepdims=True)
    at_hidden = (at_output @ output[:-1].T) * (1 - units**2)
    parts = [X.T @ at_hidden, at_hidden.sum(axis=0), units.T @ at_output, at_output.sum(axis=0)]
    return float(np.mean(misses**2)), np.concatenate(parts, axis=None)


def _held_out(classes: Indices, random: np.random.RandomState) -> np.ndarray:
    """Which examples validate: the same share of each class, and never all of one."""
    held = np.zeros(len(classes), bool)
    for number in np.unique(classes):
        own = random.permutation(np.flatnonzero(classes == number))
        held[own[: round(_VALIDATING * len(own))]] = True
    if not held.any():
        raise ValueError("the network stops by validation, which needs 3 examples of some class")
    return held


def _first_parameters(n_features: int, n_classes: int, random: np.random.RandomState) -> Floats:
    """Small enough that standardised features saturate no unit."""
    shapes = [(n_features + 1, _N_HIDDEN), (_N_HIDDEN + 1, n_classes)]
    drawn = [random.standard_normal(shape) / np.sqrt(shape[0]) for shape in shapes]
    return np.concatenate(drawn, axis=None)


class SquaredErrorNetwork(ClassifierMixin, BaseEstimator):
    """Ten tanh units and a softmax, trained on squared error by conjugate gradients.

    Training ends after ``max_iter`` iterations, or ``patience`` with no gain in validation, or at a
    minimum. The weights are then those that validated best. `Classifier` checks its input.
    """

    def __init__(
        self, max_iter: int = 500, patience: int = 100, random_state: int | None = None
    ) -> None:
        self.max_iter = max_iter
        self.patience = patience
        self.random_state = random_state

    def fit(self, X: Floats, y: Labels) -> Self:
        labels, classes = np.unique(y, return_inverse=True)
        targets = np.eye(len(labels))[classes]
        random = check_random_state(self.random_state)
        held = _held_out(classes, random)
        validation = X[held], targets[held]
        best = _first_parameters(X.shape[1], len(labels), random)
        errors: list[float] = []

        def validate(parameters: Floats) -> None:
            nonlocal best
            errors.append(error_and_gradient(parameters, *validation)[0])
            since_best = len(errors) - 1 - int(np.argmin(errors))
            if since_best == 0:
                best = parameters.copy()
            elif since_best >= self.patience:
                raise StopIteration

        training = X[~held], targets[~held]
        options = {"maxiter": self.max_iter, "gtol": 1e-8}
        optimize.minimize(
            error_and_gradient, best, training, "CG", True, callback=validate, options=options
        )
        self.classes_ = labels
        self.n_features_in_ = X.shape[1]
        self.layers_ = layers(best, X.shape[1])
        self.validation_errors_ = errors
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        hidden, output = self.layers_
        return _forward(hidden, output, np.asarray(X))[1]

    def predict(self, X: ArrayLike) -> Labels:
        labels: Labels = self.classes_[self.predict_proba(X).argmax(axis=1)]
        return labels
