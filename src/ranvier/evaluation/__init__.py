"""Splits, accuracy and its uncertainty, curves, and studies over many people or settings."""

from ranvier._base.table import Table
from ranvier._data.splits import ByGroup, Chronological, KFold, OddEven
from ranvier.evaluation._curves import learning_curve, selection_curve
from ranvier.evaluation._evaluate import evaluate
from ranvier.evaluation._events import EventEvaluation
from ranvier.evaluation._regression import RegressionEvaluation
from ranvier.evaluation._scores import Evaluation, score
from ranvier.evaluation._sittings import evaluate_sittings
from ranvier.evaluation._speller import information_transfer_rate, speller_sweep
from ranvier.evaluation._study import study

__all__ = [
    "ByGroup",
    "Chronological",
    "Evaluation",
    "EventEvaluation",
    "KFold",
    "OddEven",
    "RegressionEvaluation",
    "Table",
    "evaluate",
    "evaluate_sittings",
    "information_transfer_rate",
    "learning_curve",
    "score",
    "selection_curve",
    "speller_sweep",
    "study",
]
