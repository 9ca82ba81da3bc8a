"""Training a shrunk linear discriminant on many features.

scikit-learn forms a covariance for each class and solves by singular values, which takes seconds
for a thousand features and minutes for five thousand. This gives the same model from one product
and a Cholesky factor, of the examples instead of the features if those are fewer.
"""

from typing import Any

import numpy as np
from scipy import linalg

from ranvier._base.types import Floats, Labels

_MOST_FEATURES_ALWAYS_SQUARED = 1000  # up to here the model always has its ``covariance_``


def _solve(matrix: Floats, targets: Floats) -> Floats:
    # The transpose is the same matrix, in the order that LAPACK takes without a copy.
    factor = linalg.cho_factor(matrix.T, check_finite=False)
    return np.asarray(linalg.cho_solve(factor, targets, check_finite=False))


def _shrunk(gram: Floats, weight: float, ridge: float) -> Floats:
    gram *= weight
    gram[np.diag_indices_from(gram)] += ridge
    return gram


def fit_discriminant(model: Any, X: Floats, y: Labels) -> None:
    """Fit a ``LinearDiscriminantAnalysis(solver="lsqr")`` whose shrinkage is a share above 0."""
    n_examples, n_features = X.shape
    classes, index, counts = np.unique(y, return_inverse=True, return_counts=True)
    means = np.array([X[index == k].mean(axis=0) for k in range(len(classes))])
    residuals = means[index]
    np.subtract(X, residuals, out=residuals)
    weight = (1 - model.shrinkage) / n_examples
    ridge = model.shrinkage * np.vdot(residuals, residuals) / residuals.size
    if not ridge > 0:  # no class varies, which is scikit-learn's to accept or refuse
        model.fit(X, y)
        return

    if n_features <= max(n_examples, _MOST_FEATURES_ALWAYS_SQUARED):
        model.covariance_ = _shrunk(residuals.T @ residuals, weight, ridge)
        weights = _solve(model.covariance_, means.T).T
    else:  # by Woodbury's identity
        mixing = _solve(_shrunk(residuals @ residuals.T, weight, ridge), residuals @ means.T)
        weights = (means - weight * mixing.T @ residuals) / ridge
    priors = counts / n_examples
    biases = np.log(priors) - np.sum(means * weights, axis=1) / 2
    if len(classes) == 2:
        weights, biases = np.diff(weights, axis=0), np.diff(biases)

    model.classes_, model.priors_, model.means_ = classes, priors, means
    model.coef_, model.intercept_ = weights, biases
    model.n_features_in_ = n_features
