"""Training with a weight for each class, so that a rare one can count as much as the others."""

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


def _resampled(y: Labels, wanted: Floats) -> Indices:
    """About so many of each class, spread evenly over its examples."""
    members = [np.flatnonzero(y == label) for label in np.unique(y)]
    sizes = np.maximum(np.round(wanted), 1).astype(np.intp)
    return np.concatenate(
        [own[np.arange(n) * len(own) // n] for own, n in zip(members, sizes, strict=True)]
    )


def _asks_for_its_own(model: Any) -> bool:
    return any(getattr(model, name, None) is not None for name in ("class_weight", "priors"))


def train_weighted(
    train: Callable[[Any, Floats, Labels], Any],
    estimator: Any,
    X: Floats,
    y: Labels,
    weights: Floats,
) -> Any:
    """As ``train(estimator, X, y)`` with the sorted classes' weights, in the way that suits it."""
    model = _last_step(estimator)
    classes, counts = np.unique(y, return_counts=True)
    if _asks_for_its_own(model):
        raise ValueError(f"{model!r} weighs its classes itself, so leave class_weight at None")
    if type(model) in _WITH_PRIORS:
        trained = train(estimator, X, y)
        logs = np.log(weights)
        model.intercept_ = model.intercept_ + (np.diff(logs) if len(logs) == 2 else logs)
        return trained
    if hasattr(model, "class_weight"):
        model.class_weight = dict(zip(classes.tolist(), weights.tolist(), strict=True))
        return train(estimator, X, y)
    # A repeated example is no nearer to anything, so neighbours thin the light classes instead.
    wanted = counts * weights / weights.max()
    if not isinstance(model, KNeighborsClassifier | BaggingClassifier):
        wanted *= counts.max() / wanted.max()
    chosen = _resampled(y, wanted)
    return train(estimator, X[chosen], y[chosen])
