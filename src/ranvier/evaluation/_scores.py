"""What can be said from true and predicted labels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ranvier._base.arguments import count
from ranvier._base.table import Table
from ranvier._base.types import Floats, Indices, Labels
from ranvier._data.labels import check_labels

_CONFIDENCE = 0.95


def wilson_interval(accuracy: float, n: int) -> tuple[float, float]:
    pull = float(stats.norm.ppf((1 + _CONFIDENCE) / 2)) ** 2 / n
    middle = (accuracy + pull / 2) / (1 + pull)
    half = math.sqrt(pull * accuracy * (1 - accuracy) + pull**2 / 4) / (1 + pull)
    return max(middle - half, 0.0), min(middle + half, 1.0)


def _ratio(part: Indices, whole: Indices) -> Floats:
    ratio: Floats = np.divide(part, whole, out=np.full(len(part), np.nan), where=whole > 0)
    return ratio


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation:
    """The result of `evaluate` or `score`. Printing it shows its three tables.

    Rates are from 0 to 1. One with no cases behind it is NaN.

    Attributes
    ----------
    classes : array
    confusion : (true classes, predicted classes) array
        Counts, over all folds and repeats.
    n_trials : int
        How many independent trials were tested. The interval and the chance limit rest on this, so
        neither repeats nor a trial's many windows make them tighter.
    fold_accuracies : (repeats, folds) array
    auc : float
        The mean over folds of the area under the ROC curve, for two classes and a model that gives
        scores. Otherwise NaN.
    """

    classes: Labels
    confusion: Indices
    n_trials: int
    fold_accuracies: Floats
    auc: float = math.nan

    @property
    def accuracy(self) -> float:
        """The share of predictions that were right."""
        return float(self.confusion.trace() / self.confusion.sum())

    @property
    def balanced_accuracy(self) -> float:
        """The mean sensitivity of the classes that were tested."""
        return float(np.nanmean(self.sensitivity))

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % confidence interval for the accuracy."""
        return wilson_interval(self.accuracy, self.n_trials)

    @property
    def chance(self) -> float:
        """The accuracy of always naming the commonest class."""
        return float(self.confusion.sum(axis=1).max() / self.confusion.sum())

    @property
    def chance_limit(self) -> float:
        """Guessing at the `chance` rate scores above this at most one time in twenty."""
        return float(stats.binom.ppf(_CONFIDENCE, self.n_trials, self.chance) / self.n_trials)

    @property
    def sensitivity(self) -> Floats:
        """For each class, the share of its trials that were given its label."""
        return _ratio(self.confusion.diagonal(), self.confusion.sum(axis=1))

    @property
    def specificity(self) -> Floats:
        """For each class, the share of the other trials that were not given its label."""
        return _ratio(self._true_negatives(), self.confusion.sum() - self.confusion.sum(axis=1))

    @property
    def positive_predictive_value(self) -> Floats:
        """For each class, the share of the trials given its label that were of it."""
        return _ratio(self.confusion.diagonal(), self.confusion.sum(axis=0))

    @property
    def negative_predictive_value(self) -> Floats:
        """For each class, the share of the trials given another label that were not of it."""
        return _ratio(self._true_negatives(), self.confusion.sum() - self.confusion.sum(axis=0))

    def summary_table(self) -> Table:
        """One row: the accuracy, its interval, and what chance would give."""
        summary = self._summary()
        return Table(summary, [list(summary.values())])

    def class_table(self) -> Table:
        """A row for each class, with its sensitivity, specificity and predictive values."""
        columns = {
            "class": self.classes,
            "tested": self.confusion.sum(axis=1),
            "sensitivity": self.sensitivity,
            "specificity": self.specificity,
            "ppv": self.positive_predictive_value,
            "npv": self.negative_predictive_value,
        }
        return Table(columns, zip(*columns.values(), strict=True))

    def confusion_table(self) -> Table:
        """A row for each true class, and a column for each predicted one."""
        rows = [(label, *row) for label, row in zip(self.classes, self.confusion, strict=True)]
        return Table(["true \\ predicted", *map(str, self.classes)], rows)

    def __repr__(self) -> str:
        tables = self.summary_table(), self.class_table(), self.confusion_table()
        return "\n\n".join(map(repr, tables))

    def _true_negatives(self) -> Indices:
        counts = self.confusion
        return np.asarray(counts.sum() - counts.sum(0) - counts.sum(1) + counts.diagonal())

    def _summary(self) -> dict[str, Any]:
        low, high = self.interval
        return {
            "trials": self.n_trials,
            "accuracy": self.accuracy,
            "low": low,
            "high": high,
            "chance": self.chance,
            "chance_limit": self.chance_limit,
            "balanced": self.balanced_accuracy,
            "auc": self.auc,
        }


def confusion_matrix(classes: Labels, truth: Labels, predicted: Labels) -> Indices:
    if unknown := np.setdiff1d(predicted, classes).tolist():
        raise ValueError(f"the predictions {unknown} are not among the classes, {classes.tolist()}")
    cells = np.searchsorted(classes, truth) * len(classes) + np.searchsorted(classes, predicted)
    return np.bincount(cells, minlength=len(classes) ** 2).reshape(len(classes), -1)


def score(labels: ArrayLike, predictions: ArrayLike, *, n_trials: int | None = None) -> Evaluation:
    """The `Evaluation` of predictions that you have made.

    If they are of windows, ``n_trials`` is how many independent trials those came from.
    """
    if not (n := np.size(labels)):
        raise ValueError("there are no trials")
    truth, predicted = check_labels(labels, n), check_labels(predictions, n)
    if isinstance(truth[0], str) != isinstance(predicted[0], str):
        raise ValueError("the labels and the predictions must both be text, or both be numbers")
    classes = np.union1d(truth, predicted)
    return Evaluation(
        classes=classes,
        confusion=confusion_matrix(classes, truth, predicted),
        n_trials=n if n_trials is None else count(n_trials, "n_trials", maximum=n),
        fold_accuracies=np.array([[np.mean(truth == predicted)]]),
    )
