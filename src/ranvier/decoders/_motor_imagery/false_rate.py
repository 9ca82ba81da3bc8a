"""The bias toward rest that leaves a chosen share of rest to be taken for a command."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats

from ranvier._base.types import Floats, Indices, Mask

_FOLDS = 5
FEWEST_OF_A_CLASS = _FOLDS


def _fold_numbers(classes: Indices, groups: Indices) -> Indices:
    """One stretch of time from each group, since neighbouring trials are alike."""
    folds = np.empty(len(classes), np.intp)
    for group in np.unique(groups):
        for number in np.unique(classes):
            own = np.flatnonzero((groups == group) & (classes == number))
            folds[own] = (np.arange(len(own)) * _FOLDS // len(own) + group) % _FOLDS
    return folds


def _margins(scores: Floats, rest: int) -> Floats:
    """By how much the best command outscores rest."""
    return np.asarray(np.delete(scores, rest, axis=1).max(axis=1) - scores[:, rest])


def _held_out_margins(
    held_out_scores: Callable[[Mask], Floats], classes: Indices, groups: Indices, rest: int
) -> Floats:
    folds = _fold_numbers(classes, groups)
    scores = np.empty((len(classes), classes.max() + 1))
    for fold in np.unique(folds):
        scores[folds == fold] = held_out_scores(folds == fold)
    return _margins(scores[classes == rest], rest)


def carried_bias(
    held_out_scores: Callable[[Mask], Floats],
    old_scores: Floats,
    classes: Indices,
    rest: int,
    bias: float,
) -> float:
    """For a changed classifier, the bias that lies as far out among the rest as the old one did.

    A recalibration has too few trials of rest to show a false rate, but enough to compare the two.
    """
    old = _margins(old_scores[classes == rest], rest)
    if len(old) < 2 or not old.std():
        return bias
    new = _held_out_margins(held_out_scores, classes, np.zeros_like(classes), rest)
    return float(new.mean() + (bias - old.mean()) * new.std() / old.std())


def rest_bias(
    held_out_scores: Callable[[Mask], Floats],
    classes: Indices,
    groups: Indices,
    rest: int,
    false_rate: float,
) -> float:
    """``held_out_scores(unseen)`` trains on the other epochs, and scores those for each class."""
    margins = _held_out_margins(held_out_scores, classes, groups, rest)
    n = len(margins)
    if (n + 1) * false_rate >= 1:
        # A new margin is as likely to fall into any of the n + 1 gaps between these.
        return float(np.quantile(margins, 1 - false_rate, method="weibull"))
    warnings.warn(
        f"{n} trials of rest cannot show a false rate of {false_rate:g}, which takes "
        f"{np.ceil(1 / false_rate - 1):.0f}; it is extrapolated, and may not hold",
        stacklevel=4,
    )
    beyond = stats.t.isf(false_rate, n - 1) - stats.t.isf(1 / (n + 1), n - 1)
    return float(margins.max() + beyond * margins.std(ddof=1))
