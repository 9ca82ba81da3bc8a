"""Reading fitted scikit-learn models into native ones.

Types are matched exactly, because a subclass may predict differently. Whatever is not recognised
gives None, and then runs through Python.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC, NuSVC

from ranvier._base.compiled.models import Model, Neighbors, Network, Svm
from ranvier._base.types import Floats, Indices
from ranvier.classifiers._network import SquaredErrorNetwork


class _Scaling(NamedTuple):
    center: Floats
    scale: Floats


# Each gives the center and scale of x -> (x - center) / scale.
_SCALERS: dict[type, Callable[[Any], tuple[Any, Any] | None]] = {
    StandardScaler: lambda s: (s.mean_ if s.with_mean else 0, s.scale_ if s.with_std else 1),
    RobustScaler: lambda s: (
        s.center_ if s.with_centering else 0,
        s.scale_ if s.with_scaling else 1,
    ),
    MinMaxScaler: lambda s: None if s.clip else (-s.min_ / s.scale_, 1 / s.scale_),
    MaxAbsScaler: lambda s: None if getattr(s, "clip", False) else (0, s.scale_),
}


def _layers(
    model: Any, scaling: _Scaling, weights: list[Floats], biases: list[Floats], activation: str
) -> Network:
    if len(weights[-1]) == 1:
        # Two classes share one output, the second's log odds.
        weights[-1] = np.vstack([np.zeros_like(weights[-1]), weights[-1]])
        biases[-1] = np.concatenate([[0.0], biases[-1]])
    return Network(
        center=scaling.center,
        scale=scaling.scale,
        n_classes=len(model.classes_),
        weights=weights,
        biases=biases,
        activation=activation,
    )


def _linear(model: Any, scaling: _Scaling) -> Network | None:
    if not isinstance(model.coef_, np.ndarray):
        return None
    weights = np.atleast_2d(model.coef_)
    biases = np.zeros(len(weights)) + model.intercept_
    return _layers(model, scaling, [weights], [biases], "identity")


def _logistic(model: Any, scaling: _Scaling) -> Network | None:
    # One-against-rest fits, which older scikit-learn makes, do not take a softmax.
    one_against_rest = model.solver == "liblinear" or getattr(model, "multi_class", "") == "ovr"
    return None if one_against_rest and len(model.classes_) > 2 else _linear(model, scaling)


def _network(model: Any, scaling: _Scaling) -> Network | None:
    if model.out_activation_ == "logistic" and model.n_outputs_ > 1:
        return None
    weights = [layer.T for layer in model.coefs_]
    return _layers(model, scaling, weights, list(model.intercepts_), model.activation)


def _squared_error_network(model: SquaredErrorNetwork, scaling: _Scaling) -> Network:
    weights = [layer[:-1].T for layer in model.layers_]
    return _layers(model, scaling, weights, [layer[-1] for layer in model.layers_], "tanh")


def _svm(model: Any, scaling: _Scaling) -> Svm | None:
    known = model.kernel in ("linear", "poly", "rbf", "sigmoid")
    if not known or model.break_ties or not isinstance(model.support_vectors_, np.ndarray):
        return None
    # For two classes scikit-learn negates libsvm's signs.
    sign = -1.0 if len(model.classes_) == 2 else 1.0
    return Svm(
        center=scaling.center,
        scale=scaling.scale,
        kernel=model.kernel,
        gamma=float(model._gamma),
        coef0=float(model.coef0),
        degree=int(model.degree),
        vectors=model.support_vectors_,
        counts=model.n_support_,
        coefficients=sign * model.dual_coef_.T,
        intercepts=sign * model.intercept_,
    )


def _is_plain_neighbors(model: Any) -> bool:
    known = model.effective_metric_ == "euclidean" and model.weights in ("uniform", "distance")
    return known and not model.outputs_2d_ and isinstance(model._fit_X, np.ndarray)


def _voting_as(
    model: Any, scaling: _Scaling, points: Floats, labels: Indices, subspaces: ArrayLike
) -> Neighbors:
    return Neighbors(
        center=scaling.center,
        scale=scaling.scale,
        n_classes=len(model.classes_),
        points=points,
        labels=labels,
        k=int(model.n_neighbors),
        weigh_by_distance=model.weights == "distance",
        subspaces=subspaces,
    )


def _neighbors(model: Any, scaling: _Scaling) -> Neighbors | None:
    if not _is_plain_neighbors(model):
        return None
    return _voting_as(model, scaling, model._fit_X, model._y, [])


def _subspace_neighbors(model: Any, scaling: _Scaling) -> Neighbors | None:
    """Members that each see every example once can share one table of examples."""
    members = model.estimators_
    if type(members[0]) is not KNeighborsClassifier or not _is_plain_neighbors(members[0]):
        return None
    samples = model.estimators_samples_
    n = len(samples[0])
    if not all(np.array_equal(np.sort(rows), np.arange(n)) for rows in samples):
        return None
    points, labels = np.zeros((n, model.n_features_in_)), np.zeros(n, np.intp)
    for member, rows, columns in zip(members, samples, model.estimators_features_, strict=True):
        points[np.ix_(rows, columns)] = member._fit_X
        labels[rows] = member.classes_[member._y]
    return _voting_as(members[0], scaling, points, labels, np.array(model.estimators_features_))


_MODELS: dict[type, Callable[[Any, _Scaling], Model | None]] = {
    LinearDiscriminantAnalysis: _linear,
    LinearSVC: _linear,
    RidgeClassifier: _linear,
    LogisticRegression: _logistic,
    MLPClassifier: _network,
    SquaredErrorNetwork: _squared_error_network,
    SVC: _svm,
    NuSVC: _svm,
    KNeighborsClassifier: _neighbors,
    BaggingClassifier: _subspace_neighbors,
}

NATIVE_TYPES = (Pipeline, *_SCALERS, *_MODELS)


def steps(estimator: Any) -> list[Any]:
    """The fitted models in order, out of their pipelines and our own wrapper."""
    if hasattr(estimator, "is_native_"):
        return steps(estimator.estimator_)
    if type(estimator) is not Pipeline:
        return [estimator]
    present = [step for _, step in estimator.steps if step not in (None, "passthrough")]
    return [inner for step in present for inner in steps(step)]


def export(estimator: Any) -> Model | None:
    *scalers, model = steps(estimator)
    if type(model) not in _MODELS:
        return None
    center, scale = np.zeros(model.n_features_in_), np.ones(model.n_features_in_)
    for scaler in scalers:
        if type(scaler) not in _SCALERS or not (affine := _SCALERS[type(scaler)](scaler)):
            return None
        center, scale = center + affine[0] * scale, scale * affine[1]
    return _MODELS[type(model)](model, _Scaling(center, scale))
