from copy import copy
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import count
from ranvier._base.jobs import run_jobs
from ranvier._base.progress import Progress
from ranvier._data.splits import Fold, KFold, splitter
from ranvier.evaluation._scores import Evaluation
from ranvier.evaluation._task import Outcome, Task


def _reseeded(estimator: Any, repeat: int) -> Any:
    seeds = {
        name: seed + repeat
        for name, seed in estimator.get_params().items()
        if name.endswith("random_state") and isinstance(seed, int)
    }
    return clone(estimator).set_params(**seeds)


def _reshuffled(split: Any, repeat: int) -> Any:
    if isinstance(split, KFold):
        return replace(split, random_state=split.random_state + repeat)
    if isinstance(getattr(split, "random_state", None), int):
        split = copy(split)
        split.random_state += repeat
    return split


def _run_fold(model: Any, task: Task, fold: Fold) -> Outcome:
    return task.test(task.fit(model, fold[0]), fold[1])


def evaluate(
    estimator: Any,
    trials: Any,
    labels: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    split: Any = None,
    repeats: int = 1,
    per: str = "trial",
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Evaluation:
    """Train a fresh copy of ``estimator`` in each fold, and test it on the trials left out.

    Parameters
    ----------
    estimator : a decoder, a `ranvier.selection.SubsetSearch`, or any scikit-learn classifier
    trials : `Epochs`, an array or a list
        In the order of recording. `Epochs` need no ``labels``.
    groups : array
        The run or person of each trial, or the trial of each window. No group is divided. Without
        it, trials that share samples form a group; that cannot be seen in windows that have
        each been filtered, or in features.
    split : `Chronological`, `OddEven`, `KFold`, `ByGroup`, a number of folds, or any splitter
        By default `ByGroup` for ``groups`` that mix classes, and otherwise five unshuffled folds.
    repeats : int
        Each repeat adds 1 to every ``random_state``. It changes nothing unless the split
        shuffles or the estimator draws random numbers.
    per : "trial" or "window"
        Count a prediction for each test trial, or for each of its windows.
    n_jobs : int
        As in joblib.
    progress : bool or callable
        True shows a bar, and None does on a terminal. A callable is given the share done.
    """
    task = Task.of(trials, labels, groups, per)
    split = splitter(split, task.labels, groups)
    calls = []
    for repeat in range(count(repeats, "repeats")):
        folds = task.folds(_reshuffled(split, repeat))
        calls += [(_reseeded(estimator, repeat), task, fold) for fold in folds]
    return task.summarize(run_jobs(_run_fold, calls, n_jobs, progress, "Evaluating"), repeats)
