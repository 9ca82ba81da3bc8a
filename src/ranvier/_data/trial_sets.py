"""Taking trials and channels from `Epochs`, arrays, and lists of recordings, arrays or pairs."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Indices, Labels
from ranvier._data.labels import check_labels, given_or_own
from ranvier._data.recording import Epochs, Recording, ours
from ranvier._data.signal import channel_names_of

Others: TypeAlias = Iterable[tuple[ArrayLike, ArrayLike]]


def _is_table(X: Any) -> bool:
    """A data frame, from which a model may pick columns by name."""
    return hasattr(X, "iloc") and hasattr(X, "columns")


def labelled(X: Any, y: ArrayLike | None, *, keep_table: bool = False) -> tuple[Any, Labels]:
    """The trials in a form that can be indexed, and their checked labels."""
    if isinstance(X := ours(X), Recording):
        raise ValueError("a Recording is one signal; cut it into trials with its epochs method")
    y = given_or_own(y, X)
    if not (isinstance(X, Epochs | np.ndarray) or (keep_table and _is_table(X))):
        X = np.asarray(X) if hasattr(X, "__array__") else list(map(ours, X))
    if not len(X):
        raise ValueError("there are no trials")
    return X, check_labels(y, len(X))


def check_others(others: Others | None) -> list[tuple[Any, Any]]:
    pairs = [] if others is None else list(others)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError("others must be a list with a pair (epochs, labels) for each person")
    return pairs


def take(X: Any, indices: Indices) -> Any:
    if _is_table(X):
        return X.iloc[indices]
    return [X[i] for i in indices] if isinstance(X, list) else X[indices]


def is_pair(trial: Any) -> bool:
    """Whether this is sEMG and a gyroscope, of which only the first has channels to choose."""
    return isinstance(trial, tuple | list) and len(trial) == 2 and np.ndim(trial[0]) == 2


def _signal(trial: Any) -> Any:
    return trial[0] if is_pair(trial) else trial


def channels_of(X: Any) -> list[Any]:
    """Their names, or else their indices."""
    first = _signal(X[0])
    return list(channel_names_of(first) or range(len(first)))


def _pick_from_trial(trial: Any, channels: Sequence[Any]) -> Any:
    if is_pair(trial):
        return _pick_from_trial(trial[0], channels), trial[1]
    if isinstance(trial, Recording | Epochs):
        return trial.pick(channels)
    return np.asarray(trial)[list(channels)]


def pick(X: Any, channels: Sequence[Any]) -> Any:
    """Those channels of every trial, by name or index."""
    if isinstance(X, np.ndarray) and X.dtype != object:
        return X[:, list(channels)]
    if isinstance(X, Epochs):
        return _pick_from_trial(X, channels)
    return [_pick_from_trial(trial, channels) for trial in X]


def signals_of(X: Any) -> list[np.ndarray]:
    """Each trial as an array; of a pair, its sEMG."""
    if _is_table(X):
        X = np.asarray(X)
    return [np.asarray(_signal(trial)) for trial in (X.data if isinstance(X, Epochs) else X)]
