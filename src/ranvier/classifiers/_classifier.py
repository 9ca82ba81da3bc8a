from functools import partial
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ranvier import _core
from ranvier._base.compiled.models import Neighbors, Network, Svm
from ranvier._base.pickles import with_new_defaults
from ranvier._base.types import ClassWeight, Floats, Indices, Labels
from ranvier._data.labels import (
    check_labels,
    check_weights,
    class_weights,
    example_weights,
    refuse_missing,
)
from ranvier.classifiers._balance import train_by_class, train_by_example
from ranvier.classifiers._export import NATIVE_TYPES, export, steps
from ranvier.classifiers._presets import preset, train, train_preset

_SCORING_METHODS = ("predict_proba", "decision_function")


def _real(X: Any) -> Any:
    """Refuse what scikit-learn would let through: masked values, and numbers as text."""
    suspect = isinstance(X, np.ma.MaskedArray) or (
        isinstance(X, np.ndarray) and X.dtype.kind in "US"
    )
    return _core.as_real(X, "X") if suspect else X


def _picks_columns(estimator: Any, X: Any) -> bool:
    """Whether this is a data frame, for a model that may want its names and its types of column."""
    return hasattr(X, "columns") and any(
        type(step) not in NATIVE_TYPES for step in steps(estimator)
    )


def _classify_in_python(estimator: Any, X: Floats) -> tuple[Indices, Floats]:
    order = np.argsort(estimator.classes_)
    indices = order[np.searchsorted(estimator.classes_, estimator.predict(X), sorter=order)]
    if hasattr(estimator, "predict_proba"):
        return indices, estimator.predict_proba(X)[np.arange(len(X)), indices]
    if hasattr(estimator, "decision_function"):
        scores = estimator.decision_function(X)
        scores = np.column_stack([np.zeros(len(X)), scores]) if scores.ndim == 1 else scores
        if scores.shape[1] == len(order):
            return indices, softmax(scores, axis=1).max(axis=1)
    return indices, np.ones(len(X))


def _classify_one_in_python(estimator: Any, row: Floats) -> tuple[int, float]:
    indices, confidences = _classify_in_python(estimator, row)
    return int(indices[0]), float(confidences[0])


class Classifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier that gives the same predictions from C++ once it is trained.

    Parameters
    ----------
    estimator : name or scikit-learn classifier
        ``"lda"``, ``"logistic"``, ``"linear_svm"``, ``"quadratic_svm"``, ``"cubic_svm"``,
        ``"gaussian_svm"``, ``"nearest_neighbor"``, ``"weighted_neighbors"``,
        ``"subspace_neighbors"``, ``"network"`` or ``"published_network"``, each of which
        standardises its features. An estimator is used as it is, so put it in a ``Pipeline`` if it
        needs a scaler.
    class_weight : "balanced" or dict
        With ``"balanced"`` every class is as likely beforehand, however few its examples. A
        dictionary gives what one example of a class counts for, which is otherwise 1.
    random_state : int
        Seeds the named classifiers that draw random numbers.

    Attributes
    ----------
    classes_ : array
    estimator_ : the fitted scikit-learn model. It is not kept by ``ranvier.save``.
    is_native_ : bool
        False if the model is of a kind that only scikit-learn can run. It then works the same,
        but slowly, and can be pickled but not saved.
    """

    def __init__(
        self,
        estimator: Any = "lda",
        *,
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.estimator = estimator
        self.class_weight = class_weight
        self.random_state = random_state

    @classmethod
    def from_fitted(cls, estimator: Any) -> Self:
        """Run a scikit-learn classifier that is already trained."""
        check_is_fitted(estimator)
        classifier = cls(estimator)
        if hasattr(estimator, "feature_names_in_"):
            classifier.feature_names_in_ = estimator.feature_names_in_
        classifier.n_features_in_ = estimator.n_features_in_
        return classifier._adopt(estimator)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Train.

        Parameters
        ----------
        X : (examples, features) array or data frame
        y : (examples,) array
        sample_weight : (examples,) array
            What each example counts for. A model that takes no weights sees them repeated.

        Returns
        -------
        self
        """
        before = dict(vars(self))
        try:
            estimator = self._untrained()
            if np.ndim(given := np.asarray(y)) == 1:
                refuse_missing(given)
            if _picks_columns(estimator, X):
                table, labels = validate_data(self, X, y, skip_check_array=True)
                labels = check_labels(labels, len(table))
            else:
                table, labels = validate_data(self, _real(X), y, dtype=np.float64)
            check_classification_targets(labels)
            weights = check_weights(sample_weight, len(labels))
            if len(classes := np.unique(labels if weights is None else labels[weights > 0])) < 2:
                raise ValueError(f"training needs two classes or more, got one class: {classes[0]}")
            return self._adopt(self._trained(estimator, table, labels, weights))
        except BaseException:
            self.__dict__ = before  # a failed fit leaves an earlier one whole
            raise

    def predict(self, X: ArrayLike) -> Labels:
        """A label for each row."""
        X = self._checked(X)
        if self._model is None:
            indices, _ = _classify_in_python(self.estimator_, X)
        else:
            indices = self._model.native.label(X)
        labels: Labels = self.classes_.take(indices)
        return labels

    def confidence(self, X: ArrayLike) -> Floats:
        """How sure each prediction is, from 0 to 1. docs/classifiers.md says how it is found."""
        return self._classify(X)[1]

    @available_if(lambda self: self._has("predict_proba"))
    def predict_proba(self, X: ArrayLike) -> Floats:
        """The ``(rows, classes)`` probabilities, if the estimator has them."""
        X = self._checked(X)
        if self._model is None or "predict_proba" in self._delegated:
            return np.asarray(self.estimator_.predict_proba(X))
        scores = self._model.native.classify(X)[2]
        return np.asarray(scores if isinstance(self._model, Neighbors) else softmax(scores, axis=1))

    @available_if(lambda self: self._has("decision_function"))
    def decision_function(self, X: ArrayLike) -> Floats:
        """The estimator's scores, if it has them: one per class, or for two classes just one."""
        X = self._checked(X)
        if self._model is None or "decision_function" in self._delegated:
            return np.asarray(self.estimator_.decision_function(X))
        scores: Floats = self._model.native.classify(X)[2]
        return scores[:, 1] if len(self.classes_) == 2 else scores

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_defaults(self, state))

    def _trained(self, estimator: Any, table: Any, labels: Labels, weights: Floats | None) -> Any:
        trainer = train_preset if isinstance(self.estimator, str) else train
        if weights is not None:
            weights = weights * example_weights(self.class_weight, labels, weights)
            return train_by_example(trainer, estimator, table, labels, weights)
        if self.class_weight is None:
            return trainer(estimator, table, labels)
        of_classes = class_weights(self.class_weight, labels)
        return train_by_class(trainer, estimator, table, labels, of_classes)

    def _untrained(self) -> Any:
        if isinstance(self.estimator, str):
            return preset(self.estimator, self.random_state)
        if not (hasattr(self.estimator, "fit") and hasattr(self.estimator, "predict")):
            raise TypeError(f"expected a classifier or the name of one, got {self.estimator!r}")
        return clone(self.estimator)

    def _adopt(self, estimator: Any) -> Self:
        if np.ndim(getattr(estimator, "classes_", 0)) != 1:
            raise TypeError(f"{estimator!r} is not a classifier with one label per example")
        self._model = export(estimator)
        self._methods = [name for name in _SCORING_METHODS if hasattr(estimator, name)]
        # What the native SVM does not compute: Platt's probabilities, and scores by pair.
        self._delegated: list[str] = []
        if isinstance(self._model, Svm):
            by_pair = steps(estimator)[-1].decision_function_shape == "ovo"
            self._delegated = list(_SCORING_METHODS if by_pair else _SCORING_METHODS[:1])
        self.estimator_ = estimator
        self.classes_ = np.asarray(estimator.classes_)
        self.is_native_ = self._model is not None
        return self

    def _has(self, method: str) -> bool:
        if hasattr(self, "_methods"):
            return method in self._methods
        return hasattr(self._untrained(), method)

    def _checked(self, X: ArrayLike) -> Floats:
        # The native call makes its own checks; scikit-learn's take a hundred times longer than it.
        plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind == "f"
        if not (plain and getattr(self, "is_native_", False)):
            check_is_fitted(self)
            if not self.is_native_ and _picks_columns(self.estimator_, X):
                return cast(Floats, validate_data(self, X, reset=False, skip_check_array=True))
            X = validate_data(self, _real(X), reset=False, dtype=np.float64)
        return np.asarray(X)

    def _classify(self, X: ArrayLike) -> tuple[Indices, Floats]:
        """The index in ``classes_`` of each row's prediction, and its confidence."""
        X = self._checked(X)
        if self._model is None:
            return _classify_in_python(self.estimator_, X)
        indices, confidences, _ = self._model.native.classify(X)
        return indices, confidences

    def _for_stream(self) -> _core.Classifier:
        if self._model is None:
            classify = partial(_classify_one_in_python, self.estimator_)
            return _core.callback_classifier(self.n_features_in_, len(self.classes_), classify)
        return self._model.native

    @classmethod
    def _of_network(cls, model: Network, classes: Labels) -> Self:
        """One that scikit-learn did not train."""
        classifier = cls()
        classifier._restore({"model": model, "classes": classes, "methods": _SCORING_METHODS})
        return classifier

    def _state(self) -> dict[str, Any]:
        if self._model is None:
            raise ValueError(
                f"cannot save {self.estimator_!r}: only scikit-learn can run it, and model files "
                "hold no code. Use a natively run classifier, or pickle the decoder."
            )
        methods = [name for name in self._methods if name not in self._delegated]
        return {"classes": self.classes_, "model": self._model, "methods": methods}

    def _restore(self, state: dict[str, Any]) -> None:
        self._model = state["model"]
        self._delegated = []
        self._methods = list(state["methods"])
        self.classes_ = state["classes"]
        self.n_features_in_ = self._model.native.n_features
        self.is_native_ = True
        if self.classes_.shape != (self._model.native.n_classes,):
            raise ValueError("the labels do not match the classifier")
