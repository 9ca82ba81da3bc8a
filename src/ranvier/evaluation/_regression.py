"""How closely a regressor follows its targets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from ranvier._base.arguments import count, nearest, share
from ranvier._base.table import Table
from ranvier._base.types import Floats
from ranvier._data.splits import ByGroup, Chronological, KFold, group_numbers, splitter

Stretch = tuple[int, slice]  # a signal's index, and some of its samples
StretchFold = tuple[list[Stretch], list[Stretch]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionEvaluation:
    """What `evaluate` gives for a `ranvier.decoders.GestureRegressor`.

    Attributes
    ----------
    targets, outputs : (windows, outputs) array
        Of every window that was tested, in the targets' units.
    """

    targets: Floats
    outputs: Floats

    @property
    def r2(self) -> Floats:
        """For each output, the share of its target's variance that is explained; NaN if none."""
        variances = np.where(np.ptp(self.targets, axis=0) > 0, self.targets.var(axis=0), np.nan)
        return np.asarray(1 - self.rms_error**2 / variances)

    @property
    def rms_error(self) -> Floats:
        """For each output, in its target's units."""
        return np.asarray(np.sqrt(np.mean((self.outputs - self.targets) ** 2, axis=0)))

    def summary_table(self) -> Table:
        """A row for each output."""
        figures = enumerate(zip(self.r2, self.rms_error, strict=True))
        rows = [(index, len(self.targets), *own) for index, own in figures]
        return Table(["output", "windows", "r2", "rms_error"], rows)

    def __repr__(self) -> str:
        return repr(self.summary_table())

    def _summary(self) -> dict[str, Any]:
        return {"windows": len(self.targets), "r2": float(self.r2.mean())}

    @classmethod
    def _joined(cls, parts: Sequence[Self]) -> Self:
        targets = np.vstack([part.targets for part in parts])
        return cls(targets=targets, outputs=np.vstack([part.outputs for part in parts]))


def measure_regression(model: Any, signals: Any, targets: Any) -> RegressionEvaluation:
    """Of a trained regressor, as it is."""
    wanted, given = model._wanted_and_given(signals, targets)
    return RegressionEvaluation(targets=wanted, outputs=given)


def _in_time(lengths: list[int], start: float, stop: float) -> StretchFold:
    """From the share ``start`` of each signal to ``stop`` tests, and the rest trains."""
    train, test = [], []
    for index, n in enumerate(lengths):
        first, end = nearest(start * n), nearest(stop * n)
        train += [(index, slice(0, first)), (index, slice(end, n))]
        test += [(index, slice(first, end))]
    return train, test


def _folds(split: Any, signals: list[Floats], groups: ArrayLike | None) -> Iterator[StretchFold]:
    lengths = [x.shape[1] for x in signals]
    if split is None:
        split = KFold() if groups is None else ByGroup()
    split = splitter(split, np.empty(0), groups)
    if isinstance(split, ByGroup) and groups is not None:
        if not (numbers := group_numbers(signals, groups)).any():
            raise ValueError("all the signals are of one group, so none can be left out")
        for group in np.unique(numbers):
            train, test = np.flatnonzero(numbers != group), np.flatnonzero(numbers == group)
            yield [(int(i), slice(None)) for i in train], [(int(i), slice(None)) for i in test]
    elif isinstance(split, Chronological) and groups is None:
        yield _in_time(lengths, share(split.train, "train"), 1)
    elif isinstance(split, KFold) and not split.shuffle and groups is None:
        n = count(split.n_splits, "n_splits", 2)
        yield from (_in_time(lengths, k / n, (k + 1) / n) for k in range(n))
    else:
        given = repr(split) if groups is None else f"{split!r} with groups"
        raise ValueError(
            "a regressor's signals are split in time, by a number of folds or Chronological(), or "
            f"else kept whole by their groups; got {given}"
        )


def _run_fold(
    regressor: Any, signals: list[Floats], targets: list[Floats], fold: StretchFold
) -> RegressionEvaluation:
    size = regressor._window_size()

    def cut(stretches: list[Stretch], purpose: str) -> tuple[list[Floats], list[Floats]]:
        kept = [(i, span) for i, span in stretches if signals[i][:, span].shape[1] >= size]
        if not kept:
            raise ValueError(f"a fold has no whole window to {purpose}; there is too little signal")
        kept_signals = [signals[i][:, span] for i, span in kept]
        return kept_signals, [targets[i][..., span] for i, span in kept]

    model = clone(regressor).fit(*cut(fold[0], "train on"))
    return measure_regression(model, *cut(fold[1], "test"))


def evaluate_regressor(
    regressor: Any,
    X: Any,
    y: Any,
    groups: ArrayLike | None,
    split: Any,
    run: Callable[..., list[Any]],
) -> RegressionEvaluation:
    _, signals, targets = regressor._training_data(X, y)
    calls = [(regressor, signals, targets, fold) for fold in _folds(split, signals, groups)]
    return RegressionEvaluation._joined(run(_run_fold, calls))
