from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from ranvier._base.arguments import choice, count
from ranvier._base.types import Floats
from ranvier._data.labels import check_labels, check_two_classes
from ranvier.selection._ranking import RANKINGS


def rank(X: ArrayLike, y: ArrayLike, ranking: str = "r2") -> Floats:
    """How well each column of ``(examples, features)`` tells the classes apart; larger is better.

    ``ranking`` is ``"r2"``, ``"kl_divergence"``, ``"mutual_information"``, ``"fisher"``,
    ``"t_test"`` or ``"relief"``. A constant column scores 0, and units do not matter.
    """
    score = RANKINGS[choice(ranking, RANKINGS, "ranking")]
    table, labels = check_X_y(X, y, dtype=np.float64)
    check_two_classes(check_labels(labels, len(table)), "ranking", fewest=2)
    return score(table, labels)


class KeepBest(SelectorMixin, BaseEstimator):
    """Keeps the ``n_features`` columns that `rank` scores highest, or all if there are fewer.

    Attributes
    ----------
    scores_ : (features,) array
    kept_ : array
        The columns, best first; of equals, the earlier. ``transform`` keeps their original order.
    """

    def __init__(self, n_features: int = 100, ranking: str = "r2") -> None:
        self.n_features = n_features
        self.ranking = ranking

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Score ``(examples, features)`` against a label for each."""
        n_features = count(self.n_features, "n_features")
        scores = rank(X, y, self.ranking)
        validate_data(self, X, y)
        self.scores_, self.kept_ = scores, np.argsort(-scores, kind="stable")[:n_features]
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return np.isin(np.arange(len(self.scores_)), self.kept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
