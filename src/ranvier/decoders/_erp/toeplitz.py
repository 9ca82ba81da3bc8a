"""Linear discriminants of time samples, whose noise is taken to be stationary."""

import numpy as np
from scipy import linalg
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.linear_model import LogisticRegression

from ranvier._base.types import Floats, Labels
from ranvier._data.wild import FLAT
from ranvier.classifiers import Classifier

_LEAST_SHRINKAGE = 1e-3


def toeplitz_lda(
    epochs: Floats, labels: Labels, sample_weight: Floats | None = None
) -> tuple[Floats, Floats]:
    """Weights and a bias for each class's log likelihood, over ``(channels, samples)`` flattened.

    The covariance between two samples depends only on their lag, and is tapered to zero at the
    longest (Sosulski and Tangermann 2022), so few trials can estimate it.
    """
    classes, index = np.unique(labels, return_inverse=True)
    relative = (
        np.ones(len(epochs)) if sample_weight is None else sample_weight / sample_weight.mean()
    )
    members = [index == k for k in range(len(classes))]
    means = np.array([np.average(epochs[own], axis=0, weights=relative[own]) for own in members])
    noise = (epochs - means[index]) * np.sqrt(relative)[:, np.newaxis, np.newaxis]
    n, _, length = noise.shape
    spread = np.sqrt(np.mean(noise**2, axis=(0, 2)))[:, np.newaxis]
    gains = np.divide(1, spread, out=np.zeros_like(spread), where=spread > FLAT * spread.max())
    noise *= gains

    # Dividing every lag's sum by the full length is the taper.
    by_time = np.ascontiguousarray(noise.transpose(1, 2, 0))
    lagged = [
        by_time[:, : length - lag].reshape(len(by_time), -1)
        @ by_time[:, lag:].reshape(len(by_time), -1).T
        for lag in range(length)
    ]
    blocks = np.array([*(block.T for block in lagged[:0:-1]), *lagged]) / (n * length)
    lags = np.arange(length) - np.arange(length)[:, np.newaxis] + length - 1
    covariance = blocks[lags].transpose(2, 0, 3, 1).reshape(noise[0].size, -1)

    shrinkage = ledoit_wolf_shrinkage(noise.reshape(n, -1), assume_centered=True)
    shrinkage = min(max(shrinkage, _LEAST_SHRINKAGE), 1)
    covariance *= 1 - shrinkage
    covariance[np.diag_indices_from(covariance)] += shrinkage
    center = means.mean(axis=0)
    scaled = ((means - center) * gains).reshape(len(classes), -1)
    solved = linalg.cho_solve(linalg.cho_factor(covariance, overwrite_a=True), scaled.T).T
    weights = (solved.reshape(means.shape) * gains).reshape(len(classes), -1)
    return weights, -np.sum(solved * scaled, axis=1) / 2 - weights @ center.ravel()


def linear_classifier(classes: Labels, weights: Floats, biases: Floats) -> Classifier:
    """The softmax of these scores, one for each class."""
    if len(classes) == 2:
        weights, biases = np.diff(weights, axis=0), np.diff(biases)
    model = LogisticRegression()
    model.classes_, model.coef_, model.intercept_ = classes, weights, biases
    model.n_features_in_ = weights.shape[1]
    return Classifier.from_fitted(model)
