"""Finding which class each unlabelled piece of signal shows."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ranvier._base.types import Floats, Indices
from ranvier.decoders._gesture.classes import class_means

# docs/recalibration.md says how these were chosen.
_DAY_OVER_PIECE = 3.0  # the variance of a class between days, over that between a day's pieces
_PIECE_VARIANCE = 0.05  # over that of a window
_MOST_SWEEPS = 10


def _group_cost(sizes: Indices, sums: Floats) -> Floats:
    """Of each class: what its offset costs, less what that spares the pieces that share it."""
    widening = 1 + _DAY_OVER_PIECE * sizes
    spared = _DAY_OVER_PIECE * np.sum(sums**2, axis=1) / widening
    return np.asarray(_PIECE_VARIANCE * sums.shape[1] * np.log(widening) - spared)


def _mismatch(pieces: Floats, means: Floats, classes: Indices) -> float:
    """Of whitened pieces, if each class has moved by a random offset that its pieces share."""
    residuals = pieces - means[classes]
    sizes = np.bincount(classes, minlength=len(means))
    sums = class_means(residuals, classes, len(means)) * sizes[:, np.newaxis]
    return float(np.sum(residuals**2) + _group_cost(sizes, sums).sum())


def _settled(pieces: Floats, means: Floats, classes: Indices) -> Indices:
    """Move one piece at a time while that lowers the mismatch."""
    classes = classes.copy()
    sizes = np.bincount(classes, minlength=len(means))
    sums = class_means(pieces - means[classes], classes, len(means)) * sizes[:, np.newaxis]
    for _ in range(_MOST_SWEEPS):
        before = classes.copy()
        for index, piece in enumerate(pieces):
            residuals = piece - means
            sizes[classes[index]] -= 1
            sums[classes[index]] -= residuals[classes[index]]
            joined = _group_cost(sizes + 1, sums + residuals)
            apart = _group_cost(sizes, sums)
            classes[index] = np.argmin(np.sum(residuals**2, axis=1) + joined - apart)
            sizes[classes[index]] += 1
            sums[classes[index]] += residuals[classes[index]]
        if np.array_equal(classes, before):
            break
    return classes


def assign(pieces: Floats, means: Floats) -> Indices:
    """The class of each whitened piece. Like pieces keep together, and unlike ones apart.

    So one repetition is matched to the classes one to one, without that being assumed.
    """
    distances = cdist(pieces, means, "sqeuclidean")
    nearest = distances.argmin(axis=1)
    covering = nearest.copy()
    rows, columns = linear_sum_assignment(distances - distances.min(axis=1, keepdims=True))
    covering[rows] = columns
    found = [_settled(pieces, means, start) for start in (nearest, covering)]
    return min(found, key=lambda classes: _mismatch(pieces, means, classes))
