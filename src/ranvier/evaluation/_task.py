"""Labelled trials with their folds, and what a model made of one fold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import roc_auc_score
from sklearn.utils.validation import has_fit_parameter

from ranvier._base.arguments import choice
from ranvier._base.types import Indices, Labels
from ranvier._data.splits import Fold, class_of_each_group, folds, group_numbers
from ranvier._data.trial_sets import labelled, take
from ranvier._data.wild import trials_numbered
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.evaluation._scores import Evaluation, confusion_matrix


@dataclass(frozen=True)
class Outcome:
    tested: Indices
    confusion: Indices
    auc: float


def _splits_by_group(model: Any) -> bool:
    """A decoder that centres its groups needs sittings, which those of a split need not be."""
    return has_fit_parameter(model, "groups") and not isinstance(model, RecalibratedDecoder)


def _auc(model: Any, X: Any, labels: Labels) -> float:
    if len(np.unique(labels)) == 2:
        if hasattr(model, "decision_function"):
            return float(roc_auc_score(labels, model.decision_function(X)))
        if hasattr(model, "predict_proba"):
            return float(roc_auc_score(labels, model.predict_proba(X)[:, 1]))
    return math.nan


@dataclass(frozen=True)
class Task:
    X: Any
    labels: Labels
    groups: np.ndarray | None
    per: str
    classes: Labels

    @classmethod
    def of(
        cls,
        X: Any,
        y: ArrayLike | None,
        groups: ArrayLike | None,
        per: str = "trial",
        classes: Labels | None = None,
        *,
        keep_table: bool = False,
    ) -> Self:
        groups = None if groups is None else np.asarray(groups)
        X, labels = labelled(X, y, keep_table=keep_table)
        choice(per, ("trial", "window"), "value of per")
        return cls(X, labels, groups, per, np.unique(labels) if classes is None else classes)

    def folds(self, split: Any) -> list[Fold]:
        return folds(split, self.X, self.labels, self.groups)

    def fit(self, model: Any, train: Indices) -> Any:
        """A model that splits its trials again, as a search does, is told of several groups."""
        options = {}
        groups = None if self.groups is None else self.groups[train]
        if groups is not None and len(np.unique(groups)) > 1 and _splits_by_group(model):
            options["groups"] = groups
        with trials_numbered(train):
            return model.fit(take(self.X, train), self.labels[train], **options)

    def test(self, model: Any, test: Indices) -> Outcome:
        X, truth, classes = take(self.X, test), self.labels[test], self.classes
        if self.per == "trial":
            auc = _auc(model, X, truth) if len(classes) == 2 else math.nan
            return Outcome(test, confusion_matrix(classes, truth, model.predict(X)), auc)
        if not hasattr(model, "predict_windows"):
            raise ValueError(f"per='window' needs a decoder, got {type(model).__name__}")
        windows = [model.predict_windows(trial) for trial in X]
        truth = np.repeat(truth, [len(labels) for labels in windows])
        return Outcome(test, confusion_matrix(classes, truth, np.concatenate(windows)), math.nan)

    @cached_property
    def _whole_trials(self) -> list[Indices]:
        """Numberings of the trials. Groups or overlaps of one class each are pieces of one."""
        found = [group_numbers(self.X, None)]
        found += [] if self.groups is None else [group_numbers(self.X, self.groups)]
        pure = [
            numbers for numbers in found if class_of_each_group(self.labels, numbers) is not None
        ]
        return pure or [np.arange(len(self.labels))]

    def summarize(self, outcomes: Sequence[Outcome], repeats: int = 1) -> Evaluation:
        tested = np.unique(np.concatenate([outcome.tested for outcome in outcomes]))
        n_trials = min(len(np.unique(whole[tested])) for whole in self._whole_trials)
        confusions = np.array([outcome.confusion for outcome in outcomes])
        accuracies = confusions.trace(axis1=1, axis2=2) / confusions.sum(axis=(1, 2))
        areas = [outcome.auc for outcome in outcomes if not math.isnan(outcome.auc)]
        return Evaluation(
            classes=self.classes,
            confusion=confusions.sum(axis=0),
            n_trials=n_trials,
            fold_accuracies=accuracies.reshape(repeats, -1),
            auc=float(np.mean(areas)) if areas else math.nan,
        )
