from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import type_of_target

from ranvier._base.arguments import choice, positive
from ranvier._base.types import ClassWeight, Floats, Indices, Labels
from ranvier._data.recording import Epochs


def given_or_own(labels: ArrayLike | None, trials: Any) -> ArrayLike:
    if labels is None and not isinstance(trials, Epochs):
        raise ValueError("give a label for each trial; only Epochs carry their own")
    return trials.labels if labels is None else labels


def rest_by_name(classes: list[Any]) -> Any:
    """The class that is called rest, or None."""
    return next((label for label in classes if str(label).lower() == "rest"), None)


def check_labels(labels: ArrayLike, n_trials: int) -> Labels:
    labels = np.asarray(labels)
    if labels.shape != (n_trials,):
        raise ValueError(
            f"expected a label for each of {n_trials} trials, got shape {labels.shape}"
        )
    if labels.dtype.kind in "biuU":  # which scikit-learn takes longer to accept than a small fit
        return labels
    if labels.dtype == object and all(
        isinstance(label, int | np.integer | np.bool) for label in labels
    ):
        labels = np.array(labels.tolist())
    if (kind := type_of_target(labels)) not in ("binary", "multiclass"):
        raise ValueError(f"Unknown label type: {kind}. Labels are strings or whole numbers.")
    return labels


def class_numbers(labels: ArrayLike, n_trials: int, classes: Labels) -> Indices:
    """Each label's place among a trained model's classes."""
    known = classes.tolist()
    given = check_labels(labels, n_trials).tolist()
    return np.array([known.index(choice(label, known, "label")) for label in given])


def check_two_classes(labels: Labels, purpose: str, fewest: int = 1) -> Labels:
    """The classes, of which ``purpose`` needs two or more, with ``fewest`` trials each."""
    classes = np.unique(labels)
    if len(classes) < 2:
        raise ValueError(f"{purpose} needs two classes or more, got one class: {classes[0]}")
    if fewest <= 1:
        return classes
    counts = np.unique(labels, return_counts=True)[1]
    if counts.min() < fewest:
        raise ValueError(
            f"too few trials: {purpose} needs {fewest} of each class, and "
            f"{classes.tolist()[counts.argmin()]!r} has {counts.min()}"
        )
    return classes


def class_weights(class_weight: ClassWeight, labels: Labels) -> Floats:
    """What one example of each of the sorted classes counts for."""
    classes, counts = np.unique(labels, return_counts=True)
    if isinstance(class_weight, Mapping):
        for label in class_weight:
            choice(label, classes.tolist(), "class in class_weight")
        weights = [class_weight.get(label, 1.0) for label in classes.tolist()]
        return np.array([positive(weight, "a class's weight") for weight in weights])
    if choice(class_weight, (None, "balanced"), "class_weight") is None:
        return np.ones(len(classes))
    return np.asarray(counts.mean() / counts)
