"""Training with a weight for each class or for each example, whatever the kind of model."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from ranvier._base.types import Floats, Indices, Labels
from ranvier._data.trial_sets import take

_FINEST = 16  # copies of an example of mean weight, where weights become repetitions

# Their biases hold the classes' log shares, and the rest is best learned from all the examples.
_WITH_PRIORS = (LinearDiscriminantAnalysis, LogisticRegression)

# `train` numbers a network's labels, and bagging heeds weights only in a bootstrap.
_BEST_REPEATED = (MLPClassifier, BaggingClassifier)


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


def train_by_class(
    train: Callable[[Any, Any, Labels], Any],
    estimator: Any,
    X: Any,
    y: Labels,
    weights: Floats,
) -> Any:
    """As ``train(estimator, X, y)`` with the sorted classes' weights, in the way that suits it."""
    model = _last_step(estimator)
    classes, counts = np.unique(y, return_counts=True)
    if _asks_for_its_own(model):
        raise ValueError(f"{model!r} weighs its classes itself, so leave class_weight at None")
    if type(model) in _WITH_PRIORS and getattr(model, "fit_intercept", True):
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
    elif (fewest := getattr(model, "n_neighbors", 1)) > wanted.min():
        wanted *= fewest / wanted.min()  # so that each class can fill a vote
    chosen = _resampled(y, wanted)
    return train(estimator, take(X, chosen), y[chosen])


def _weight_arguments(estimator: Any) -> list[str]:
    """The keywords under which it, and each step of it, takes the examples' weights."""
    if type(estimator) is not Pipeline:
        return ["sample_weight"] if has_fit_parameter(estimator, "sample_weight") else []
    steps = [(name, step) for name, step in estimator.steps if step not in (None, "passthrough")]
    return [f"{name}__{key}" for name, step in steps for key in _weight_arguments(step)]


def _repetitions(weights: Floats) -> Indices:
    """Each example about as often as its weight says. Small whole numbers are met exactly."""
    if np.any(weights % 1) or weights.mean() > _FINEST:
        is_even = np.ptp(weights[weights > 0]) == 0
        weights = weights / weights.max() if is_even else weights * _FINEST / weights.mean()
    ends = np.round(np.cumsum(weights)).astype(np.intp)
    return np.repeat(np.arange(len(weights)), np.diff(ends, prepend=0))


def train_by_example(
    train: Callable[[Any, Any, Labels], Any], estimator: Any, X: Any, y: Labels, weights: Floats
) -> Any:
    """By the model's own ``sample_weight``, or else by repeating the examples."""
    model = _last_step(estimator)
    if has_fit_parameter(model, "sample_weight") and type(model) not in _BEST_REPEATED:
        used = np.flatnonzero(weights)
        options = dict.fromkeys(_weight_arguments(estimator), weights[used])
        return estimator.fit(take(X, used), y[used], **options)
    chosen = _repetitions(weights)
    return train(estimator, take(X, chosen), y[chosen])
