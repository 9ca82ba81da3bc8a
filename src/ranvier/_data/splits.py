"""Ways to split trials. Each is a scikit-learn splitter too, so it works as ``cv=``."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from ranvier._base.arguments import count, share
from ranvier._base.types import Indices, Labels
from ranvier._data.labels import check_two_classes
from ranvier._data.overlap import overlap_groups
from ranvier._data.trial_sets import labelled, signals_of

Fold = tuple[Indices, Indices]

_MOST_MOVED = 0.05
_WHOLE = "a group, or a set of trials that overlap, is never divided"


def group_numbers(X: Any, groups: ArrayLike | None) -> Indices:
    """What stays together, numbered in order of appearance."""
    groups = overlap_groups(signals_of(X)) if groups is None else groups
    if np.shape(groups) != (len(X),):
        raise ValueError(f"expected a group for each of {len(X)} trials, got {np.shape(groups)}")
    _, first, numbers = np.unique(groups, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[numbers]


def class_of_each_group(labels: Labels, groups: Indices) -> Labels | None:
    """None if a group holds several classes."""
    classes: Labels = labels[np.unique(groups, return_index=True)[1]]
    return classes if np.array_equal(classes[groups], labels) else None


def _fold_numbers(folds: Iterator[Fold]) -> Indices:
    tests = [test for _, test in folds]
    return np.repeat(range(len(tests)), [len(test) for test in tests])[
        np.argsort(np.concatenate(tests))
    ]


class _Split:
    def split(
        self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[Fold]:
        """The indices of the training and of the test trials, for each fold."""
        X, labels = labelled(X, y)
        tests = self._tests(labels, group_numbers(X, groups))
        return ((np.flatnonzero(~test), np.flatnonzero(test)) for test in tests)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return 1

    def _tests(self, labels: Labels, groups: Indices) -> list[np.ndarray]:
        """A mask of the test trials for each fold."""
        raise NotImplementedError


@dataclass(frozen=True)
class Chronological(_Split):
    """The first ``train`` share of the trials, or of the groups, trains, and the rest tests."""

    train: float = 2 / 3

    def _tests(self, labels: Labels, groups: Indices) -> list[np.ndarray]:
        return [groups >= int(share(self.train, "train") * (groups.max() + 1) + 0.5)]


@dataclass(frozen=True)
class OddEven(_Split):
    """Each class's first, third, ... trials train, and its second, fourth, ... test.

    Groups that hold several classes alternate instead.
    """

    def _tests(self, labels: Labels, groups: Indices) -> list[np.ndarray]:
        turn = np.arange(groups.max() + 1)
        if (classes := class_of_each_group(labels, groups)) is not None:
            for label in np.unique(classes):
                turn[classes == label] = np.arange(np.sum(classes == label))
        return [turn[groups] % 2 == 1]


@dataclass(frozen=True)
class KFold(_Split):
    """Folds of whole trials, or of whole groups, with about equal shares of each class."""

    n_splits: int = 5
    _: KW_ONLY
    shuffle: bool = False
    random_state: int = 0

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits

    def _tests(self, labels: Labels, groups: Indices) -> list[np.ndarray]:
        n_splits = count(self.n_splits, "n_splits", 2)
        check_two_classes(labels, f"a split into {n_splits} folds", fewest=n_splits)
        if (n_groups := groups.max() + 1) < n_splits:
            raise ValueError(f"{n_groups} groups are too few for {n_splits} folds; {_WHOLE}")
        options = {"shuffle": self.shuffle, "random_state": self._seed()}
        fold = _fold_numbers(StratifiedKFold(n_splits, **options).split(labels, labels))
        # Folds of neighbours are the harder test, so keep them if few trials need to move.
        whole = fold[np.unique(groups, return_index=True)[1]][groups]
        if np.mean(whole != fold) > _MOST_MOVED:
            whole = _fold_numbers(
                StratifiedGroupKFold(n_splits, **options).split(labels, labels, groups)
            )
        return [whole == number for number in range(n_splits)]

    def _seed(self) -> int | None:
        return count(self.random_state, "random_state", 0) if self.shuffle else None


@dataclass(frozen=True)
class ByGroup(_Split):
    """Each group tests in turn: give each trial's run as ``groups``, or its person."""

    def split(
        self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Iterator[Fold]:
        if groups is None:
            raise ValueError("ByGroup needs groups: the run or the person of each trial")
        return super().split(X, y, groups)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return len(np.unique(groups))

    def _tests(self, labels: Labels, groups: Indices) -> list[np.ndarray]:
        return [groups == group for group in range(groups.max() + 1)]


_NAMED = {"chronological": Chronological, "odd_even": OddEven}


def splitter(split: Any, labels: Labels, groups: ArrayLike | None) -> Any:
    if split is None and groups is None:
        return KFold()
    if split is None:
        # Leaving out one group of one class tips training against it, and scores below chance.
        if (classes := class_of_each_group(labels, group_numbers(labels, groups))) is None:
            return ByGroup()
        return KFold(int(np.clip(np.unique(classes, return_counts=True)[1].min(), 2, 5)))
    if isinstance(split, Integral):
        return KFold(int(split))
    if isinstance(split, str) and split in _NAMED:
        return _NAMED[split]()
    if isinstance(split, str | type) or not hasattr(split, "split"):
        raise TypeError(
            "split must be a number of folds, Chronological(), OddEven(), KFold(), ByGroup() or a "
            f"scikit-learn splitter; got {split!r}"
        )
    return split


def folds(split: Any, X: Any, labels: Labels, groups: ArrayLike | None) -> list[Fold]:
    """The folds of any kind of ``split``, each checked to be one that can be learned and tested."""
    check_two_classes(labels, "evaluation")
    split, together = splitter(split, labels, groups), group_numbers(X, groups)
    told = together if isinstance(split, Chronological | OddEven | KFold) else groups
    found = list(split.split(labels, labels, told))
    for number, (train, test) in enumerate(found, 1):
        if not len(train) or not len(test):
            raise ValueError(
                f"there are too few trials for {split!r}: fold {number} has {len(train)} to train "
                f"and {len(test)} to test" + f"; {_WHOLE}" * int(together.max() + 1 < len(labels))
            )
        if unseen := np.setdiff1d(labels[test], labels[train]).tolist():
            raise ValueError(f"fold {number} of {split!r} has no training trial of {unseen}")
        if np.isin(together[test], together[train]).any():
            raise ValueError(f"{split!r} trains and tests on parts of one group; {_WHOLE}")
    if len(tested := np.unique(np.concatenate([labels[test] for _, test in found]))) < 2:
        raise ValueError(
            f"{split!r} tests only one class, {tested[0]}; are the trials sorted by class?"
        )
    return found
