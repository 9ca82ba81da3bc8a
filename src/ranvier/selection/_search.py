import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.metrics import get_scorer
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ranvier._base.arguments import choice, count
from ranvier._base.jobs import run_jobs
from ranvier._base.progress import reporter
from ranvier._base.table import Table
from ranvier._base.types import Floats, Labels
from ranvier._data.channels import find_channels
from ranvier._data.splits import Fold, folds
from ranvier._data.trial_sets import channels_of, labelled, pick, take
from ranvier._data.wild import trials_numbered

Subset = tuple[Any, ...]
Row = tuple[int, Subset, float]

_COLUMNS = ("size", "subset", "validation")
_MOST_SUBSETS = 1_000_000
_FEWEST_CHANNELS_FOR_ANY = 3  # some decoders refuse fewer


def _candidates(method: str, items: Subset, size: int, last: Subset | None) -> Iterator[Subset]:
    """The subsets of this size to try, given the best of the size before."""
    if method == "exhaustive" or last is None:
        return combinations(items, size)
    if method == "forward":
        return (
            tuple(i for i in items if i in last or i == new) for new in items if new not in last
        )
    return combinations(last, size)


def _validate(
    search: "SubsetSearch", subset: Subset, X: Any, labels: Labels, inner: list[Fold]
) -> float | ValueError:
    """The mean score, or why the estimator refuses this subset, as it does a dead channel."""
    X, scorer, scores = search._input(X, subset), get_scorer(search.scoring), []
    for train, test in inner:
        try:
            with trials_numbered(train):
                model = search._model(subset).fit(take(X, train), labels[train])
        except ValueError as error:
            if search.over != "channels":
                raise
            return error
        scores.append(scorer(model, take(X, test), labels[test]))
    if np.isnan(scores).any():
        raise ValueError(f"{search.scoring!r} has no value in a fold; does it lack a class?")
    return float(np.mean(scores))


def _best_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "best_estimator_", self.estimator), method)


class SubsetSearch(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """Finds the channels or features with which an estimator validates best, and trains it on them.

    The scores here chose the subset, so they flatter it. For an honest figure pass the search to
    `ranvier.evaluation.evaluate` or `ranvier.evaluation.selection_curve`.

    Parameters
    ----------
    estimator : a decoder, or any scikit-learn classifier
    over : "channels" or a parameter's name
        What is chosen: the trials' channels (a table's columns), or the list that is given to a
        parameter, such as `GestureDecoder`'s ``"features"``.
    items : sequence
        What to choose from. For channels, names or indices, and by default all.
    method : "forward", "backward" or "exhaustive"
        Add the best item each time, remove the worst each time, or try every subset.
    sizes : int or (fewest, most)
        Of the subsets that may be chosen; by default, any.
    split
        Of the training trials, as in `ranvier.evaluation.evaluate`.
    scoring : str
        The name of a scikit-learn scorer. Use ``"roc_auc"`` where one class is rare.
    n_jobs : int
        As in joblib.

    Attributes
    ----------
    best_subset_ : tuple
        In the order of the channels or ``items``. Of equals, the smallest and then the first tried.
    best_estimator_
        Trained on all the trials, and those items only. A decoder can be saved and streamed.
    path_, results_ : `ranvier.evaluation.Table`
        ``size``, ``subset`` and ``validation`` for the best of each size, and for all tried.
        Channels that the estimator refuses, as it does a dead one, score NaN.
    """

    def __init__(
        self,
        estimator: Any,
        over: str = "channels",
        items: Sequence[Any] | None = None,
        *,
        method: str = "forward",
        sizes: int | tuple[int, int] | None = None,
        split: Any = None,
        scoring: str = "accuracy",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.over = over
        self.items = items
        self.method = method
        self.sizes = sizes
        self.split = split
        self.scoring = scoring
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: ArrayLike | None = None, groups: ArrayLike | None = None) -> Self:
        """Search by splitting these trials, never within one of the ``groups``."""
        X, labels = labelled(X, y)
        method = choice(self.method, ("forward", "backward", "exhaustive"), "method")
        path, tried = self._walk(method, X, labels, groups)
        _, best, _ = max(path, key=lambda row: (round(row[2], 12), -row[0]))
        self.best_estimator_ = self._model(best).fit(self._input(X, best), labels)
        self.best_subset_ = best
        self.classes_ = np.unique(labels)
        self.path_ = Table(_COLUMNS, path)
        self.results_ = Table(_COLUMNS, tried)
        self._n_channels = len(channels_of(X)) if self.over == "channels" else None
        return self

    def predict(self, X: Any) -> Labels:
        """A label for each trial. Give all the channels, as to ``fit``."""
        return self._ask("predict", X)

    @available_if(_best_has("predict_proba"))
    def predict_proba(self, X: Any) -> Floats:
        """The best estimator's probabilities."""
        return self._ask("predict_proba", X)

    @available_if(_best_has("decision_function"))
    def decision_function(self, X: Any) -> Floats:
        """The best estimator's scores."""
        return self._ask("decision_function", X)

    @available_if(_best_has("predict_windows"))
    def predict_windows(self, x: Any) -> Labels:
        """The best estimator's label for each window of one signal."""
        [signal] = self._chosen([x])
        return np.asarray(self.best_estimator_.predict_windows(signal))

    def _ask(self, method: str, X: Any) -> Labels:
        chosen = self._chosen(X)
        return np.asarray(getattr(self.best_estimator_, method)(chosen))

    def _chosen(self, X: Any) -> Any:
        check_is_fitted(self)
        by_index = self._n_channels is not None and not isinstance(self.best_subset_[0], str)
        if by_index and (found := len(channels_of(X))) != self._n_channels:
            raise ValueError(f"trials must have {self._n_channels} channels, got {found}")
        return self._input(X, self.best_subset_)

    def _items(self, X: Any) -> Subset:
        if isinstance(self.items, str):
            raise TypeError(f"items must be a list of things to choose from, got {self.items!r}")
        items = None if self.items is None else list(self.items)
        if self.over == "channels":
            present = channels_of(X)
            items = present if items is None else [self._channel(c, present) for c in items]
            items = sorted((c for c in items if c not in self._fixed(present)), key=present.index)
        else:
            choice(self.over, ["channels", *self.estimator.get_params()], "value of over")
        if not items or len(set(items)) < len(items):
            raise ValueError(f"items must list the different {self.over} to choose from")
        return tuple(items)

    @staticmethod
    def _channel(channel: Any, present: list[Any]) -> Any:
        if not isinstance(channel, str):
            return present[count(channel, "a channel's index", 0, len(present) - 1)]
        return present[find_channels([channel], list(map(str, present)))[0]]

    def _sizes(self, n_items: int) -> range:
        fewest, most = np.broadcast_to(
            (1, n_items) if self.sizes is None else self.sizes, 2
        ).tolist()
        fewest = count(fewest, "the smallest size", 1, n_items)
        sizes = range(fewest, min(count(most, "the largest size", fewest), n_items) + 1)
        n_subsets = sum(math.comb(n_items, size) for size in sizes)
        if self.method == "exhaustive" and n_subsets > _MOST_SUBSETS:
            raise ValueError(
                f"there are over {_MOST_SUBSETS:,} subsets of {n_items} items; narrow sizes or "
                "items, or use method='forward'"
            )
        return sizes

    def _walk(
        self, method: str, X: Any, labels: Labels, groups: ArrayLike | None
    ) -> tuple[list[Row], list[Row]]:
        """The best row of each allowed size, and every row that was tried."""
        items = self._items(X)
        allowed = self._sizes(len(items))
        sizes = {
            "forward": range(1, allowed.stop),
            "backward": range(len(items), allowed.start - 1, -1),
            "exhaustive": allowed,
        }[method]
        inner = folds(self.split, X, labels, groups)

        tried: list[Row] = []
        path: list[Row] = []
        refusals: list[ValueError] = []
        with reporter(None, "Searching") as report:
            for size in sizes:
                subsets = list(_candidates(method, items, size, path[-1][1] if path else None))
                calls = [(clone(self), subset, X, labels, inner) for subset in subsets]
                scores = run_jobs(_validate, calls, self.n_jobs)
                refusals += [score for score in scores if isinstance(score, ValueError)][:1]
                rows = [
                    (size, subset, score if isinstance(score, float) else math.nan)
                    for subset, score in zip(subsets, scores, strict=True)
                ]
                tried += rows
                if usable := [row for row in rows if not math.isnan(row[2])]:
                    path.append(max(usable, key=lambda row: round(row[2], 12)))
                elif size >= _FEWEST_CHANNELS_FOR_ANY:
                    raise refusals[-1]
                report((sizes.index(size) + 1) / len(sizes))
        if not (path := [row for row in path if row[0] in allowed]):
            raise refusals[-1]
        return path, tried

    def _input(self, X: Any, subset: Subset) -> Any:
        return pick(X, [*subset, *self._fixed(channels_of(X))]) if self.over == "channels" else X

    def _fixed(self, channels: list[Any]) -> list[Any]:
        """Those that the estimator cannot do without, as a gyroscope's."""
        needs = getattr(self.estimator, "_needs_channel", None)
        return [c for c in channels if needs and isinstance(c, str) and needs(c)]

    def _model(self, subset: Subset) -> Any:
        model = clone(self.estimator)
        return model if self.over == "channels" else model.set_params(**{self.over: list(subset)})
