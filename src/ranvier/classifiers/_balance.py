"""Training so that every class counts alike, however many examples it has."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from ranvier._base.types import Floats, Indices, Labels

# Their biases hold the classes' log shares, and the rest is best learned from all the examples.
_WITH_PRIORS = (LinearDiscriminantAnalysis, LogisticRegression)


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if type(estimator) is Pipeline else estimator


def _resampled(y: Labels, n_each: int) -> Indices:
    """So many of each class, spread evenly over its examples."""
    members = [np.flatnonzero(y == label) for label in np.unique(y)]
    return np.concatenate([own[np.arange(n_each) * len(own) // n_each] for own in members])


def _asks_for_its_own(model: Any) -> bool:
    return any(getattr(model, name, None) is not None for name in ("class_weight", "priors"))


def train_balanced(
    train: Callable[[Any, Floats, Labels], Any], estimator: Any, X: Floats, y: Labels
) -> Any:
    """As ``train(estimator, X, y)``, in whichever way suits the kind of model."""
    model = _last_step(estimator)
    counts = np.unique(y, return_counts=True)[1]
    if _asks_for_its_own(model):
        raise ValueError(f"{model!r} weighs its classes itself, so leave class_weight at None")
    if type(model) in _WITH_PRIORS:
        trained = train(estimator, X, y)
        logs = np.log(counts / counts.mean())
        model.intercept_ = model.intercept_ - (np.diff(logs) if len(logs) == 2 else logs)
        return trained
    if hasattr(model, "class_weight"):
        model.class_weight = "balanced"
        return train(estimator, X, y)
    # A repeated example is no nearer to anything, so neighbours thin the common classes instead.
    thins = isinstance(model, KNeighborsClassifier | BaggingClassifier)
    chosen = _resampled(y, counts.min() if thins else counts.max())
    return train(estimator, X[chosen], y[chosen])
