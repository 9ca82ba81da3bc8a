"""Held-out accuracy against the amount of training, and against the size of a chosen subset."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import share
from ranvier._base.jobs import run_jobs
from ranvier._base.progress import Progress
from ranvier._base.table import Table
from ranvier._base.types import Indices, Labels
from ranvier._data.splits import Fold
from ranvier.evaluation._task import Outcome, Task
from ranvier.selection import SubsetSearch


def _table(rows: list[dict[str, Any]]) -> Table:
    return Table(rows[0], [list(row.values()) for row in rows])


def _earliest(train: Indices, labels: Labels, part: float) -> Indices:
    """That part of each class's trials, and at least two where it has them."""
    of_each = [train[labels[train] == label] for label in np.unique(labels[train])]
    return np.sort(np.concatenate([own[: max(round(part * len(own)), 2)] for own in of_each]))


def _learn(model: Any, task: Task, train: Indices, test: Indices) -> tuple[Outcome, Outcome]:
    task.fit(model, train)
    return task.test(model, train), task.test(model, test)


def learning_curve(
    estimator: Any,
    trials: Any,
    labels: ArrayLike | None = None,
    *,
    shares: Iterable[float] = (0.2, 0.4, 0.6, 0.8, 1.0),
    groups: ArrayLike | None = None,
    split: Any = None,
    per: str = "trial",
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Table:
    """Accuracy when only the earliest ``shares`` of each class's training trials are used.

    A row has ``size``, the mean number of trials trained on; ``training``, the accuracy on those;
    and the columns of `Evaluation.summary_table`. The other arguments are those of `evaluate`.
    """
    task = Task.of(trials, labels, groups, per)
    parts, folds = [share(part, "a share") for part in shares], task.folds(split)
    if not parts:
        raise ValueError("shares is empty")
    calls = [
        (clone(estimator), task, _earliest(train, task.labels, part), test)
        for part in parts
        for train, test in folds
    ]
    outcomes = run_jobs(_learn, calls, n_jobs, progress, "Learning")
    rows = []
    for first in range(0, len(outcomes), len(folds)):
        seen, unseen = zip(*outcomes[first : first + len(folds)], strict=True)
        size = float(np.mean([len(outcome.tested) for outcome in seen]))
        training = task.summarize(seen).accuracy
        rows.append({"size": size, "training": training} | task.summarize(unseen)._summary())
    return _table(rows)


def _search(search: SubsetSearch, task: Task, fold: Fold) -> list[tuple[Any, float, Outcome]]:
    steps = []
    for _, subset, validation in task.fit(search, fold[0]).path_.rows:
        narrow = replace(task, X=search._input(task.X, subset))
        outcome = narrow.test(narrow.fit(search._model(subset), fold[0]), fold[1])
        steps.append((subset, validation, outcome))
    return steps


def selection_curve(
    search: SubsetSearch,
    trials: Any,
    labels: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    split: Any = None,
    per: str = "trial",
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Table:
    """Accuracy at each size of subset, with the whole ``search`` done again inside each fold.

    A row has ``size``; ``subset``, the one that most folds chose; ``validation``, the search's own
    flattering score; and the columns of `Evaluation.summary_table`, from trials that had no part in
    the choice. The other arguments are those of `evaluate`.
    """
    if not isinstance(search, SubsetSearch):
        raise TypeError(f"expected a ranvier.selection.SubsetSearch, got {type(search).__name__}")
    task = Task.of(trials, labels, groups, per)
    calls = [(clone(search), task, fold) for fold in task.folds(split)]
    rows = []
    for steps in zip(*run_jobs(_search, calls, n_jobs, progress, "Searching"), strict=True):
        subsets, validations, outcomes = zip(*steps, strict=True)
        votes = Counter(map(frozenset, subsets))
        commonest = max(subsets, key=lambda subset: votes[frozenset(subset)])
        row = {"size": len(commonest), "subset": commonest, "validation": np.mean(validations)}
        rows.append(row | task.summarize(outcomes)._summary())
    return _table(rows)
