"""Choosing, from each trial's coupling at each class's timing, what the classifier will see."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.cluster import hierarchy

from ranvier._base.types import Floats, Indices, Labels
from ranvier.selection._ranking import RANKINGS, p_values

STATISTICS = ("mean", "min", "lower_quartile", "median", "upper_quartile", "max")

_SIGNIFICANCE = 0.05
_FEW = 10


@dataclass(frozen=True)
class Group:
    of_class: int
    channels: list[int]
    columns: Indices  # of the pairs within it


@dataclass(frozen=True)
class Selection:
    """Columns of the values, or if there are groups, indices into their statistics in turn."""

    kept: Indices
    scores: Floats  # of those kept: a corrected p, or a ranking's score
    groups: list[Group] = field(default_factory=list)
    linkage: str | None = None


def _passing(passes: np.ndarray, merit: Floats, test: str) -> Indices:
    if passes.any():
        return np.flatnonzero(passes)
    few = np.sort(np.argsort(-merit, kind="stable")[:_FEW])
    warnings.warn(f"nothing passed {test}, so the {len(few)} best are used", stacklevel=2)
    return few


def _significant(p: Floats) -> tuple[Indices, Floats]:
    corrected = stats.false_discovery_control(p)
    kept = _passing(corrected < _SIGNIFICANCE, -p, "the t-test at a false discovery rate of 0.05")
    return kept, corrected[kept]


def significant_pairs(values: Floats, labels: Labels) -> Selection:
    return Selection(*_significant(p_values(values, labels)))


def ranked_pairs(values: Floats, labels: Labels, ranking: str, keep_all: bool) -> Selection:
    scores = RANKINGS[ranking](values, labels)
    stands_out = (scores > scores.mean() + 2 * scores.std()) | keep_all
    kept = _passing(stands_out, scores, f"two standard deviations above the mean {ranking} score")
    return Selection(kept, scores[kept])


def _clusters(coupling: Floats, n_channels: int, linkage: str) -> list[list[int]]:
    """Every cluster of three channels or more; ``coupling`` is the upper triangle."""
    members = [[channel] for channel in range(n_channels)]
    for left, right, *_ in hierarchy.linkage(coupling.max() - coupling, linkage):
        members.append(sorted(members[int(left)] + members[int(right)]))
    return [channels for channels in members if len(channels) >= min(3, n_channels)]


def _statistics(values: Floats) -> Floats:
    return np.vstack([values.mean(axis=1), *np.quantile(values, np.linspace(0, 1, 5), axis=1)]).T


def significant_groups(values: Floats, labels: Labels, n_channels: int) -> Selection:
    """``values`` has the upper triangle of pairs for each class in turn."""
    upper = np.triu_indices(n_channels, 1)
    candidates = []
    for linkage in ("single", "complete", "average"):
        groups = []
        for k, label in enumerate(np.unique(labels)):
            first = k * len(upper[0])
            coupling = values[labels == label, first : first + len(upper[0])].mean(axis=0)
            for channels in _clusters(coupling, n_channels, linkage):
                inside = np.isin(upper, channels).all(axis=0)
                groups.append(Group(k, channels, first + np.flatnonzero(inside)))
        p = p_values(np.hstack([_statistics(values[:, g.columns]) for g in groups]), labels)
        candidates.append((np.log(np.maximum(p, 1e-300)).mean(), p, groups, linkage))
    _, p, groups, linkage = min(candidates, key=lambda candidate: candidate[0])
    return Selection(*_significant(p), groups, linkage)
