"""How well each column of an ``(examples, features)`` table tells the classes apart.

Larger is better, a constant column scores 0, and no score depends on a column's units.
"""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from ranvier._base.types import Floats, Labels

_LARGEST_RATIO = 1e12  # for classes that differ but do not vary


def _by_class(X: Floats, y: Labels) -> list[Floats]:
    shifted = X - X[0]  # makes a constant column exactly zero
    return [shifted[y == label] for label in np.unique(y)]


def _ratio(between: Floats, within: Floats) -> Floats:
    within = np.maximum(within, between / _LARGEST_RATIO)
    ratio: Floats = np.divide(between, within, out=np.zeros_like(between), where=within > 0)
    return ratio


def fisher_ratio(X: Floats, y: Labels) -> Floats:
    """(μ₁ − μ₂)² / (σ₁² + σ₂²); for more classes, its numerator and denominator over all pairs."""
    groups = _by_class(X, y)
    means = np.array([group.mean(axis=0) for group in groups])
    variances = np.array([group.var(axis=0, ddof=1) for group in groups])
    return _ratio(means.var(axis=0, ddof=1), variances.mean(axis=0))


def _f_statistic(X: Floats, y: Labels) -> tuple[Floats, int, int]:
    groups = _by_class(X, y)
    grand = np.concatenate(groups).mean(axis=0)
    between = np.sum([len(group) * (group.mean(axis=0) - grand) ** 2 for group in groups], axis=0)
    within = np.sum([len(group) * group.var(axis=0) for group in groups], axis=0)
    of_classes, of_examples = len(groups) - 1, len(X) - len(groups)
    return _ratio(between / of_classes, within / of_examples), of_classes, of_examples


def t_statistic(X: Floats, y: Labels) -> Floats:
    """Student's |t|; for more than two classes, the root of the analysis of variance's F."""
    return np.sqrt(_f_statistic(X, y)[0])


def p_values(X: Floats, y: Labels) -> Floats:
    """Of that test, two-sided and uncorrected."""
    return np.asarray(stats.f.sf(*_f_statistic(X, y)))


def squared_correlation(X: Floats, y: Labels) -> Floats:
    """With the label; for more than two classes, the share of the variance that is between them."""
    f, of_classes, of_examples = _f_statistic(X, y)
    return f * of_classes / (f * of_classes + of_examples)


def _histograms(X: Floats, y: Labels) -> Floats:
    """(classes, bins, columns) counts, with each column cut into log₂(examples) equal shares."""
    n_bins = max(round(np.log2(len(X))), 2)
    bins = (stats.rankdata(X, axis=0) - 1) * n_bins // len(X)
    of_classes = [bins[y == label] for label in np.unique(y)]
    return np.array([[(own == b).sum(axis=0) for b in range(n_bins)] for own in of_classes], float)


def kl_divergence(X: Floats, y: Labels) -> Floats:
    """In nats, between two classes' histograms, as the mean over all ordered pairs of classes."""
    counts = _histograms(X, y)
    # Half an example in each bin that any class uses keeps the divergence finite.
    counts += 0.5 * counts.any(axis=0)
    shares = counts / counts.sum(axis=1, keepdims=True)
    total = sum(special.rel_entr(own, shares).sum(axis=(0, 1)) for own in shares)
    return np.asarray(np.maximum(total, 0) / (len(shares) * (len(shares) - 1)))


def mutual_information(X: Floats, y: Labels) -> Floats:
    """In nats, between the label and the column's bin."""
    joint = _histograms(X, y) / len(X)
    independent = joint.sum(axis=0) * joint.sum(axis=1, keepdims=True)
    return np.asarray(np.maximum(special.rel_entr(joint, independent).sum(axis=(0, 1)), 0))


def relief(X: Floats, y: Labels) -> Floats:
    """How much further each example is from its nearest miss than from its nearest hit.

    Columns are scaled to their ranges, and examples are near by the sum of their differences.
    """
    spans = np.ptp(X, axis=0)
    scaled = (X - X[0]) / np.where(spans > 0, spans, 1)
    weights = np.zeros(X.shape[1])
    for index, example in enumerate(scaled):
        differences = np.abs(scaled - example)
        distances = differences.sum(axis=1)
        distances[index] = np.inf
        hit = np.where(y == y[index], distances, np.inf).argmin()
        miss = np.where(y != y[index], distances, np.inf).argmin()
        weights += differences[miss] - differences[hit]
    return weights / len(X)


RANKINGS: dict[str, Callable[[Floats, Labels], Floats]] = {
    "r2": squared_correlation,
    "kl_divergence": kl_divergence,
    "fisher": fisher_ratio,
    "t_test": t_statistic,
    "mutual_information": mutual_information,
    "relief": relief,
}
