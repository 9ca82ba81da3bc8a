from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.multiclass import type_of_target

from ranvier import _core
from ranvier._base.arguments import choice, positive
from ranvier._base.types import ClassWeight, Floats, Indices, Labels
from ranvier._data.recording import Epochs, ours


def given_or_own(labels: ArrayLike | None, trials: Any) -> ArrayLike:
    if (found := own_if_any(labels, trials)) is None:
        raise ValueError("give a label for each trial; only Epochs carry their own")
    return found


def own_if_any(labels: ArrayLike | None, trials: Any) -> ArrayLike | None:
    """``labels``, or else those that the trials carry."""
    if labels is None and isinstance(trials := ours(trials), Epochs):
        return trials.labels
    return labels


def rest_by_name(classes: list[Any]) -> Any:
    """The class that is called rest, or None."""
    return next((label for label in classes if str(label).lower() == "rest"), None)


def refuse_missing(labels: Labels) -> None:
    """NumPy makes text of a NaN that it finds among text."""
    if labels.dtype.kind == "U":
        is_missing = labels == "nan"
    elif labels.dtype.kind in "fO":
        is_missing = np.isin(labels.astype(str), ["nan", "<NA>"]) | np.array(
            [label is None for label in labels], bool
        )
    else:
        return
    if is_missing.any():
        index = int(is_missing.argmax())
        raise ValueError(f"trial {index} has no label, but NaN or None; leave it out")


def check_labels(labels: ArrayLike, n_trials: int) -> Labels:
    labels = np.asarray(labels)
    if labels.shape != (n_trials,):
        raise ValueError(
            f"expected a label for each of {n_trials} trials, got shape {labels.shape}"
        )
    refuse_missing(labels)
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


def class_weights(
    class_weight: ClassWeight, labels: Labels, weights: Floats | None = None
) -> Floats:
    """What one example of each of the sorted classes counts for, beside its own weight."""
    classes, numbers = np.unique(labels, return_inverse=True)
    if isinstance(class_weight, Mapping):
        for label in class_weight:
            choice(label, classes.tolist(), "class in class_weight")
        given = [class_weight.get(label, 1.0) for label in classes.tolist()]
        return np.array([positive(weight, "a class's weight") for weight in given])
    if choice(class_weight, (None, "balanced"), "class_weight") is None:
        return np.ones(len(classes))
    counts = np.bincount(numbers, weights)
    return np.asarray(counts.mean() / np.where(counts > 0, counts, 1))


def class_shares(class_weight: ClassWeight, labels: Labels, weights: Floats | None) -> Floats:
    """How likely each of the sorted classes is beforehand, once they are weighted."""
    counts = np.bincount(np.unique(labels, return_inverse=True)[1], weights)
    weighted = counts * class_weights(class_weight, labels, weights)
    return np.asarray(weighted / weighted.sum())


def example_weights(class_weight: ClassWeight, labels: Labels, weights: Floats | None) -> Floats:
    """The weight of each example's class."""
    numbers = np.unique(labels, return_inverse=True)[1]
    return np.asarray(class_weights(class_weight, labels, weights)[numbers])


def check_weights(sample_weight: ArrayLike | None, n_trials: int) -> Floats | None:
    if sample_weight is None:
        return None
    weights = _core.as_real(sample_weight, "sample_weight").astype(np.float64)
    if weights.shape != (n_trials,):
        raise ValueError(
            f"expected a sample_weight for each of {n_trials} trials, got shape {weights.shape}"
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0):
        raise ValueError("each sample_weight must be finite, and 0 or more")
    if not weights.any():
        raise ValueError("every sample_weight is zero")
    return weights
