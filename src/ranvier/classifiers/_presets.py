"""The classifiers that have names. Each standardises its features first."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ranvier._base.arguments import choice
from ranvier._base.types import Floats, Labels
from ranvier.classifiers._discriminant import fit_discriminant
from ranvier.classifiers._network import SquaredErrorNetwork

_MANY_FEATURES = 200  # below this, scikit-learn trains an LDA in a moment


def _network(seed: Any) -> Any:
    # 15 of the study's 85 % that is not test data validates. The step is ten times the usual:
    # on a few hundred examples, the usual one gains too slowly to outlast early stopping.
    return MLPClassifier(
        (10,),
        activation="tanh",
        learning_rate_init=0.01,
        max_iter=2000,
        early_stopping=True,
        validation_fraction=15 / 85,
        n_iter_no_change=30,
        random_state=seed,
    )


def _subspace_neighbors(seed: Any) -> Any:
    return BaggingClassifier(
        KNeighborsClassifier(1), 30, max_features=0.5, bootstrap=False, random_state=seed
    )


PRESETS: dict[str, Callable[[Any], Any]] = {
    "lda": lambda seed: LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1),
    "logistic": lambda seed: LogisticRegression(max_iter=2000),
    "linear_svm": lambda seed: SVC(kernel="linear"),
    "quadratic_svm": lambda seed: SVC(kernel="poly", degree=2, coef0=1.0),
    "cubic_svm": lambda seed: SVC(kernel="poly", degree=3, coef0=1.0),
    "gaussian_svm": lambda seed: SVC(kernel="rbf"),
    "nearest_neighbor": lambda seed: KNeighborsClassifier(1),
    "weighted_neighbors": lambda seed: KNeighborsClassifier(10, weights="distance"),
    "subspace_neighbors": _subspace_neighbors,
    "network": _network,
    "published_network": lambda seed: SquaredErrorNetwork(random_state=seed),
}


def preset(name: str, seed: Any) -> Any:
    return make_pipeline(StandardScaler(), PRESETS[choice(name, PRESETS, "classifier")](seed))


def train_preset(pipeline: Any, X: Floats, y: Labels) -> Any:
    if type(pipeline[-1]) is not LinearDiscriminantAnalysis or X.shape[1] < _MANY_FEATURES:
        return train(pipeline, X, y)
    fit_discriminant(pipeline[-1], pipeline[0].fit_transform(X), y)
    return pipeline


def train(estimator: Any, X: Floats, y: Labels) -> Any:
    last = estimator[-1] if type(estimator) is Pipeline else estimator
    if type(last) is not MLPClassifier or y.dtype.kind not in "UO":
        return estimator.fit(X, y)
    # Before scikit-learn 1.9, a network that stops early fails on labels that are not numbers.
    classes, codes = np.unique(y, return_inverse=True)
    estimator.fit(X, codes)
    last.classes_ = last._label_binarizer.classes_ = classes
    return estimator
