"""From the correlation of each band with each target to a log probability for each class."""

import numpy as np
from scipy import optimize
from scipy.special import log_softmax

from ranvier._base.compiled.models import Network
from ranvier._base.types import Floats, Indices, Labels
from ranvier.classifiers import Classifier
from ranvier.decoders._ssvep.bank import FilterBank

# Log odds for each second of window and unit of weighted squared correlation.
_EVIDENCE = 9.0
_PENALTY = 3.0  # on the squares of the trained weights
_REST_SCALE = 10.0  # which leaves the limit for rest almost free of that penalty
_PRIOR_EPOCHS = 4


def _classifier(names: Labels, weights: Floats, biases: Floats) -> Classifier:
    """The softmax of a score for each name. ``weights`` is (names, features)."""
    order = np.argsort(names)
    if len(names) == 2:  # a decision function then gives the second score alone
        weights, biases = weights - weights[order[0]], biases - biases[order[0]]
    n_features = weights.shape[1]
    model = Network(
        center=np.zeros(n_features),
        scale=np.ones(n_features),
        n_classes=len(names),
        weights=[weights[order]],
        biases=[biases[order]],
        activation="identity",
    )
    return Classifier._of_network(model, names[order])


def untrained_classifier(bank: FilterBank, names: Labels) -> Classifier:
    """Of squared correlations: the target with the largest weighted sum over the bands."""
    band_weights = _EVIDENCE * bank.size / bank.fs * bank.weights
    return _classifier(names, np.kron(band_weights, np.eye(len(names))), np.zeros(len(names)))


def _background(correlations: Floats, targets: Indices) -> tuple[Floats, Floats]:
    """Each ``(band, target)`` mean while the eyes are elsewhere, and each band's spread."""
    elsewhere = targets[:, np.newaxis] != np.arange(correlations.shape[2])
    sums = np.einsum("ebt,et->bt", correlations, elsewhere.astype(float))
    counts = elsewhere.sum(axis=0)
    common = sums.sum(axis=1, keepdims=True) / counts.sum()
    means = (sums + _PRIOR_EPOCHS * common) / (counts + _PRIOR_EPOCHS)
    return means, np.maximum(correlations.std(axis=(0, 2)), 1e-6)


def _bias_terms(targets: Indices, n_frequencies: int, n_classes: int) -> Floats:
    """``(classes, terms)``. Targets that were trained may differ, and the others get their mean."""
    seen = np.unique(targets[targets < n_frequencies])
    terms = np.zeros((n_classes, len(seen) + 1))
    terms[seen, :-1] = np.eye(len(seen)) - 1 / len(seen)
    terms[n_frequencies:, -1] = _REST_SCALE
    return terms


def _logistic_weights(design: Floats, targets: Indices, sample_weight: Floats) -> Floats:
    """Penalised, for the scores ``design @ weights``. ``design`` is (epochs, classes, weights)."""
    truth = np.eye(design.shape[1])[targets] * sample_weight[:, np.newaxis]

    def cost(weights: Floats) -> tuple[float, Floats]:
        logs = log_softmax(design @ weights, axis=1)
        slope = (
            np.tensordot(sample_weight[:, np.newaxis] * np.exp(logs) - truth, design)
            + _PENALTY * weights
        )
        return _PENALTY * weights @ weights / 2 - np.vdot(truth, logs), slope

    found = optimize.minimize(cost, np.zeros(design.shape[2]), jac=True, method="L-BFGS-B")
    return np.asarray(found.x)


def trained_classifier(
    bank: FilterBank, names: Labels, vectors: Floats, targets: Indices, sample_weight: Floats
) -> Classifier:
    """Logistic regression in which all targets share one weight for each band.

    So a few epochs are enough, and a target needs none of its own. Rest has a constant score.
    ``sample_weight`` has a weight for each epoch.
    """
    n_bands, n_frequencies = len(bank.lows), len(bank.frequencies)
    correlations = vectors.reshape(-1, n_bands, n_frequencies)
    means, spreads = _background(correlations, targets)
    terms = _bias_terms(targets, n_frequencies, len(names))

    design = np.zeros((len(vectors), len(names), n_bands + terms.shape[1]))
    design[:, :n_frequencies, :n_bands] = (correlations - means).swapaxes(1, 2) / spreads
    design[:, :, n_bands:] = terms
    learned = _logistic_weights(design, targets, sample_weight)

    weights = np.kron(learned[:n_bands] / spreads, np.eye(len(names), n_frequencies))
    return _classifier(names, weights, terms @ learned[n_bands:] - weights @ means.ravel())
