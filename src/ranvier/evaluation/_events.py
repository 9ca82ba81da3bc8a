"""Hits, false events and delay of a decoder of brief gestures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from ranvier._base.table import Table
from ranvier._base.types import Floats, Labels
from ranvier._data.splits import Fold, folds, group_numbers, splitter
from ranvier._data.trial_sets import take
from ranvier.evaluation._task import Task


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EventEvaluation:
    """What `evaluate` gives for a `ranvier.decoders.GestureEventDecoder`.

    A figure with no cases behind it is NaN.

    Attributes
    ----------
    n_gestures : int
        How many trials with a gesture were tested.
    n_wrong : int
        Those whose first event had another label.
    delays : (hits,) array
        The seconds from a gesture's peak to its event, for each whose first event was right.
    n_false : int
        The events in the background that was left out, or without any, in the rest trials.
    minutes : float
        Of that signal.
    """

    n_gestures: int
    n_wrong: int
    delays: Floats
    n_false: int
    minutes: float

    @property
    def hits(self) -> float:
        """The share of the gestures whose first event was right."""
        return _share(len(self.delays), self.n_gestures)

    @property
    def false_events_per_minute(self) -> float:
        """Over the ``minutes`` that held no gesture."""
        return _share(self.n_false, self.minutes)

    @property
    def delay(self) -> float:
        """The median of the ``delays``, in seconds."""
        return float(np.median(self.delays)) if len(self.delays) else math.nan

    def summary_table(self) -> Table:
        """One row: the hits, the wrong and the missed, the delay, and the false events."""
        summary = self._summary()
        return Table(summary, [list(summary.values())])

    def __repr__(self) -> str:
        return repr(self.summary_table())

    def _summary(self) -> dict[str, Any]:
        return {
            "gestures": self.n_gestures,
            "hits": self.hits,
            "wrong": _share(self.n_wrong, self.n_gestures),
            "missed": _share(self.n_gestures - self.n_wrong - len(self.delays), self.n_gestures),
            "delay": self.delay,
            "false_events": self.n_false,
            "minutes": self.minutes,
            "false_per_minute": self.false_events_per_minute,
        }

    @classmethod
    def _joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            n_gestures=sum(part.n_gestures for part in parts),
            n_wrong=sum(part.n_wrong for part in parts),
            delays=np.concatenate([part.delays for part in parts]),
            n_false=sum(part.n_false for part in parts),
            minutes=sum(part.minutes for part in parts),
        )


def measure_events(model: Any, trials: Any, labels: Labels, background: Any) -> EventEvaluation:
    """Of a trained decoder, as it is."""
    signals, others = model._signals(trials, background)
    gestures = [(x, y) for x, y in zip(signals, labels, strict=True) if y != model.rest_]
    firsts = [(events[0], x, y) for x, y in gestures if (events := model._events_in(x))]
    delays = [(e.sample - model._peak_of(x)) / model.fs_ for e, x, y in firsts if e.label == y]
    if others:
        n_false = sum(len(model.stream().push(x)) for x in others)
    else:
        others = [x for x, y in zip(signals, labels, strict=True) if y == model.rest_]
        n_false = sum(len(model._events_in(x)) for x in others)
    return EventEvaluation(
        n_gestures=len(gestures),
        n_wrong=len(firsts) - len(delays),
        delays=np.array(delays),
        n_false=n_false,
        minutes=sum(x.shape[1] for x in others) / model.fs_ / 60,
    )


def _run_fold(
    decoder: Any, task: Task, fold: Fold, seen: list[Floats], unseen: list[Floats]
) -> EventEvaluation:
    train, test = fold
    model = clone(decoder).fit(take(task.X, train), task.labels[train], seen)
    return measure_events(model, take(task.X, test), task.labels[test], unseen)


def _folds(task: Task, split: Any) -> list[Fold]:
    if len(task.classes) > 1:
        return task.folds(split)
    # One gesture needs no second class here, but the splits do: so each trial stands for two.
    n = len(task.labels)
    groups = np.tile(group_numbers(task.X, task.groups), 2)
    split = splitter(split, np.repeat([0, 1], n), None if task.groups is None else groups)
    twice = folds(split, np.empty(2 * n), np.repeat([0, 1], n), groups)
    return [(train[train < n], test[test < n]) for train, test in twice]


def evaluate_events(
    decoder: Any, task: Task, split: Any, background: Any, run: Callable[..., list[Any]]
) -> EventEvaluation:
    """Each background signal is cut into a part for each fold. A lone fold tests the last third."""
    found = _folds(task, split)
    n_parts = len(found) if len(found) > 1 else 3
    parts = [np.array_split(x, n_parts, axis=1) for x in decoder._background(task.X, background)]
    calls = []
    for tested, fold in enumerate(found, n_parts - len(found)):
        seen = [part for own in parts for index, part in enumerate(own) if index != tested]
        calls.append((decoder, task, fold, seen, [own[tested] for own in parts]))
    return EventEvaluation._joined(run(_run_fold, calls))
