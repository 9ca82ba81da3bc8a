"""Accuracy on later sittings, with and without recalibration."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.table import Table
from ranvier._base.types import Indices, Labels
from ranvier._data.splits import group_numbers
from ranvier._data.trial_sets import take
from ranvier._data.wild import trials_numbered
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.evaluation._task import Task

_COLUMNS = ["sitting", "trials", "as_trained", "without_labels", "with_labels"]


def _firsts(model: Any, labels: Labels) -> Indices:
    """The places of the trials that recalibrate."""
    if not isinstance(model, RecalibratedDecoder):
        return np.sort(np.unique(labels, return_index=True)[1])
    n_each = model._trials_to_recalibrate
    lasts = [np.flatnonzero(labels == label)[:n_each][-1] for label in np.unique(labels)]
    return np.arange(max(lasts) + 1)


def _row(model: Any, task: Task, own: Indices, name: Any, ring: bool) -> list[Any]:
    firsts = own[_firsts(model, task.labels[own])]
    if not len(tested := np.setdiff1d(own, firsts)):
        raise ValueError(
            f"sitting {name} has {len(firsts)} trials to recalibrate on, and none to test"
        )
    options = {"ring": ring}
    if isinstance(model, RecalibratedDecoder):
        model._check_recalibration(options.pop("ring"))
    trials = list(take(task.X, firsts))
    with trials_numbered(firsts):
        unlabelled = model.recalibrate(trials, **options)
        labelled = model.recalibrate(trials, task.labels[firsts], **options)
    results = [task.summarize([task.test(m, tested)]) for m in (model, unlabelled, labelled)]
    return [name, len(tested), *(result.accuracy for result in results)]


def measure_sittings(model: Any, task: Task, tested: Indices, ring: bool) -> Table:
    """Of a trained decoder on these trials, whose sittings are the task's groups."""
    if not hasattr(model, "recalibrate"):
        raise TypeError(f"a {type(model).__name__} cannot be recalibrated")
    sittings = np.asarray(task.groups)[tested]
    names = dict.fromkeys(sittings.tolist())
    return Table(_COLUMNS, [_row(model, task, tested[sittings == n], n, ring) for n in names])


def evaluate_sittings(
    decoder: Any,
    trials: Any,
    labels: ArrayLike | None = None,
    *,
    sittings: ArrayLike,
    ring: bool = False,
    per: str = "trial",
) -> Table:
    """Train a fresh copy of a decoder on the first sitting, and test it on each later one.

    In a later sitting, the first trial of each class recalibrates, and the others test. For motor
    imagery it is all the trials up to the tenth of each class, and for a speller the twentieth.

    Parameters
    ----------
    decoder : `ranvier.decoders.GestureDecoder`, or another with a ``recalibrate``
    trials : `Epochs`, an array or a list
        In the order of recording.
    labels : (trials,) array
        `Epochs` bring their own.
    sittings : (trials,) array
        The day or the placement of each trial. That of the first trial trains.
    ring : bool
        As for `ranvier.decoders.GestureDecoder.recalibrate`.
    per : "trial" or "window"
        Count a prediction for each test trial, or for each of its windows.

    Returns
    -------
    Table
        For each later sitting, how many trials were tested, and the accuracy from 0 to 1 of the
        decoder as trained, recalibrated without labels, and recalibrated with them.
    """
    task = Task.of(trials, labels, sittings, per)
    numbers = group_numbers(task.X, task.groups)
    if not numbers.any():
        raise ValueError("all the trials are of one sitting, and a later one is needed to test on")
    model = task.fit(clone(decoder), np.flatnonzero(numbers == 0))
    return measure_sittings(model, task, np.flatnonzero(numbers > 0), ring)
