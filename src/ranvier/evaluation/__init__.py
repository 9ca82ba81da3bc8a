"""Splits, accuracy and its uncertainty, curves, and studies over many people or settings."""

from ranvier._base.table import Table
from ranvier._data.splits import ByGroup, Chronological, KFold, OddEven
from ranvier.evaluation._curves import learning_curve, selection_curve
from ranvier.evaluation._evaluate import evaluate
from ranvier.evaluation._scores import Evaluation, score
from ranvier.evaluation._speller import information_transfer_rate, speller_sweep
from ranvier.evaluation._study import study

__all__ = [
    "ByGroup",
    "Chronological",
    "Evaluation",
    "KFold",
    "OddEven",
    "Table",
    "evaluate",
    "information_transfer_rate",
    "learning_curve",
    "score",
    "selection_curve",
    "speller_sweep",
    "study",
]
