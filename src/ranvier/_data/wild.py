"""Finding the few wild trials, such as those with an artefact, that would outweigh all the rest."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ranvier._base.types import Floats, Indices, Labels, Mask

# Times the usual RMS, either way. docs/artefacts.md says how this was chosen.
FAR = 8.0
FLAT = 1e-10  # of the loudest channel's: anything less is the rounding of a constant

_MOST_NAMED = 20
_numbers: ContextVar[Indices | None] = ContextVar("numbers", default=None)


def _members(labels: Labels | None, n_trials: int) -> list[Mask]:
    if labels is None:
        return [np.ones(n_trials, bool)]
    return [labels == label for label in np.unique(labels)]


def _lower_median(values: Floats) -> Floats:
    middle = (len(values) - 1) // 2
    return np.asarray(np.partition(values, middle, axis=0)[middle])


def usual_levels(levels: Floats, labels: Labels | None) -> tuple[Floats, Floats]:
    """For each column of ``(trials, columns)``, the medians of its quietest and loudest classes.

    One class may rightly be far louder than another, as a blink is than rest.
    """
    medians = np.array([_lower_median(levels[own]) for own in _members(labels, len(levels))])
    loudest = medians.max(axis=0)
    # A channel that is usually flat has no scale of its own.
    if (alive := loudest > FLAT * loudest.max()).any():
        loudest[~alive] = np.median(loudest[alive])
    return np.where(alive, medians.min(axis=0), 0.0), loudest


def farthest(excess: Floats, labels: Labels | None) -> Mask:
    """The trials whose ``excess`` is over 1, but never more than half of a class."""
    wild = excess > 1
    if wild.any():
        for own in _members(labels, len(excess)):
            wild[own] &= excess[own] > _lower_median(excess[own])
    return wild


def too_loud(levels: Floats, labels: Labels | None) -> Mask:
    """The trials with one of their ``(trials, columns)`` RMS levels far above the usual."""
    if np.all(levels.max(axis=0) <= FAR * levels.min(axis=0)):
        return np.zeros(len(levels), bool)
    with np.errstate(all="ignore"):  # all may be flat
        return farthest(np.max(levels / (FAR * usual_levels(levels, labels)[1]), axis=1), labels)


@contextmanager
def trials_numbered(numbers: Indices) -> Iterator[None]:
    """Within this, a fit on these of the user's trials names them by the user's own numbers."""
    outer = _numbers.get()
    if outer is not None and np.max(numbers, initial=0) < len(outer):
        numbers = outer[numbers]
    token = _numbers.set(np.asarray(numbers))
    try:
        yield
    finally:
        _numbers.reset(token)


def named(wild: Mask) -> str:
    """The numbers of these trials, counting from 0."""
    numbers = _numbers.get()
    if numbers is None or len(numbers) != len(wild):
        numbers = np.arange(len(wild))
    trials = numbers[wild].tolist()
    listed = ", ".join(map(str, trials[:_MOST_NAMED]))
    return listed + f" and {len(trials) - _MOST_NAMED} more" * (len(trials) > _MOST_NAMED)


def warn_of_wild(
    wild: Mask, stacklevel: int, *, whose: str = "", channels: Sequence[str | int] = ()
) -> None:
    if not wild.any():
        return
    where = f", mostly on channels {list(channels)}" if channels else ""
    warnings.warn(
        f"left out wild trial {named(wild)}{whose}, counting from 0: its signal is over {FAR:g} "
        f"times louder or quieter than usual{where}, as from an artefact or a loose electrode",
        stacklevel=stacklevel + 1,
    )
