from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import count
from ranvier._base.jobs import run_jobs
from ranvier._base.progress import Progress
from ranvier._data.labels import given_or_own
from ranvier._data.splits import Fold, KFold, splitter
from ranvier.decoders import GestureEventDecoder, GestureRegressor, SsvepDecoder
from ranvier.evaluation._events import evaluate_events
from ranvier.evaluation._regression import evaluate_regressor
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
    labels: Any = None,
    *,
    groups: ArrayLike | None = None,
    split: Any = None,
    repeats: int = 1,
    per: str = "trial",
    background: Any = None,
    n_jobs: int | None = None,
    progress: Progress = None,
) -> Any:
    """Train a fresh copy of ``estimator`` in each fold, and test it on the trials left out.

    Parameters
    ----------
    estimator : a decoder, a `ranvier.selection.SubsetSearch`, or any scikit-learn classifier
    trials : `Epochs`, an array or a list
        In the order of recording.
    labels : (trials,) array
        `Epochs` bring their own. For a `ranvier.decoders.GestureRegressor`, these are its targets,
        and without ``groups`` each signal is split in time.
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
    background : list of (channels, samples) arrays or recordings
        Daily life, for a `ranvier.decoders.GestureEventDecoder`. Each fold leaves out a part of
        every one, and counts the false events in it.
    n_jobs : int
        As in joblib.
    progress : bool or callable
        True shows a bar, and None does on a terminal. A callable is given the share done.

    Returns
    -------
    `Evaluation`
        Or for those two decoders, a `RegressionEvaluation` or an `EventEvaluation`.
    """
    n_repeats = count(repeats, "repeats")
    if background is not None and not isinstance(estimator, GestureEventDecoder):
        raise ValueError(
            f"background is for a GestureEventDecoder, not a {type(estimator).__name__}"
        )
    run = partial(run_jobs, n_jobs=n_jobs, progress=progress, title="Evaluating")
    if isinstance(estimator, GestureEventDecoder | GestureRegressor):
        if n_repeats > 1 or per != "trial":
            raise ValueError(f"a {type(estimator).__name__} is evaluated without repeats or per")
        if isinstance(estimator, GestureRegressor):
            return evaluate_regressor(estimator, trials, labels, groups, split, run)
        return evaluate_events(estimator, Task.of(trials, labels, groups), split, background, run)

    classes = None
    if isinstance(estimator, SsvepDecoder):  # which may give a frequency that no trial has
        labels, classes = estimator._in_own_words(given_or_own(labels, trials))
    task = Task.of(trials, labels, groups, per, classes, keep_table=True)
    split = splitter(split, task.labels, groups)
    calls = []
    for repeat in range(n_repeats):
        folds = task.folds(_reshuffled(split, repeat))
        calls += [(_reseeded(estimator, repeat), task, fold) for fold in folds]
    return task.summarize(run(_run_fold, calls), n_repeats)
