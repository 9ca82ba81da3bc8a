"""Ranking features, and searching for the best channels or features.

Both selectors are estimators, so inside `ranvier.evaluation.evaluate` they choose anew in every
fold, from its training trials alone.
"""

from ranvier.selection._best import KeepBest, rank
from ranvier.selection._search import SubsetSearch

__all__ = ["KeepBest", "SubsetSearch", "rank"]
