"""Changing a trained linear classifier."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from ranvier._base.compiled.models import Network
from ranvier._base.types import Floats, Indices
from ranvier.classifiers import Classifier


def is_linear(classifier: Classifier) -> bool:
    return isinstance(classifier._model, Network) and len(classifier._model.weights) == 1


def _network(classifier: Classifier) -> Network:
    assert isinstance(classifier._model, Network)
    return classifier._model


def _changed(classifier: Classifier, weights: Floats | float, biases: Floats) -> Classifier:
    """With these added to its ``(classes, features)`` weights and to its biases."""
    model = _network(classifier)
    new_weights, new_biases = model.weights[0] + weights, model.biases[0] + biases
    if len(new_biases) == 2:  # whose one score is the second's log odds
        new_weights, new_biases = new_weights - new_weights[0], new_biases - new_biases[0]
    changed = replace(model, weights=[new_weights], biases=[new_biases])
    return Classifier._of_network(changed, classifier.classes_)


def class_scores(classifier: Classifier, vectors: Floats) -> Floats:
    """The ``(rows, classes)`` scores, of which the largest wins."""
    return np.asarray(_network(classifier).native.classify(vectors)[2])


def favoring(classifier: Classifier, index: int, bias: float) -> Classifier:
    """With ``bias`` added to the score of one class."""
    return _changed(classifier, 0.0, bias * (np.arange(len(classifier.classes_)) == index))


def nudged(
    classifier: Classifier,
    vectors: Floats,
    indices: Indices,
    reach: float,
    weights: Floats | None = None,
) -> Classifier:
    """Moved toward a few new examples: logistic regression, with the old one as its prior.

    ``indices`` are their classes. ``reach`` is by how much the log odds of an example are expected
    to change, which bounds what few examples can do.
    """
    model = _network(classifier)
    scaled = (vectors - model.center) / model.scale
    mean = scaled.mean(axis=0)
    spread = np.sqrt(np.mean(np.sum(np.square(scaled - mean), axis=1))) or 1.0
    # Two classes' scores each take half of the variance of their difference.
    gain = reach / np.sqrt(2)
    design = gain * np.column_stack([(scaled - mean) / spread, np.ones(len(scaled))])

    old_scores = class_scores(classifier, vectors)
    truth = np.eye(old_scores.shape[1])[indices]
    importance = np.ones((len(truth), 1)) if weights is None else weights[:, np.newaxis]

    def cost(flat: Floats) -> tuple[float, Floats]:
        change = flat.reshape(truth.shape[1], -1)
        logs = log_softmax(old_scores + design @ change.T, axis=1)
        gradient = (importance * (np.exp(logs) - truth)).T @ design + change
        return float(flat @ flat / 2 - np.sum(importance * truth * logs)), gradient.ravel()

    start = np.zeros(truth.shape[1] * design.shape[1])
    change = gain * minimize(cost, start, jac=True, method="L-BFGS-B").x.reshape(truth.shape[1], -1)
    of_weights = change[:, :-1] / spread
    return _changed(classifier, of_weights, change[:, -1] - of_weights @ mean)
