"""Which trials were cut from the same stretch of signal, whatever their order, offset and scale."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ranvier._base.types import Floats, Indices

_MOST_CHANNELS = 4
_KEY_VALUES = 16  # fewer equal values could be chance, in a signal of small integers
_TOLERANCE = 1e-8
_MOST_TRIES = 64  # for one trial; a periodic signal matches everywhere


def _shape(signal: Floats) -> Floats:
    """Each step's share of itself and the next, which no offset or gain changes."""
    steps = np.diff(signal.astype(np.float64))
    sizes = np.abs(steps[:, :-1]) + np.abs(steps[:, 1:])
    shape: Floats = np.divide(steps[:, :-1], sizes, out=np.zeros_like(sizes), where=sizes > 0)
    return shape


def _keys(shape: Floats, length: int) -> Floats:
    """A number for each run of ``length`` columns, equal only where the runs are."""
    weights = np.sin(np.arange(1, len(shape) * length + 1)).reshape(len(shape), length)
    if shape.shape[1] < length:
        return np.empty(0)
    return np.asarray(sum(np.correlate(row, w) for row, w in zip(shape, weights, strict=True)))


def overlap_groups(signals: Sequence[np.ndarray]) -> Indices:
    """A number for each ``(channels, samples)`` trial, shared with those that it overlaps."""
    first, sets = signals[0], DisjointSet(range(len(signals)))
    # Anything else is for the estimator to refuse.
    if not all(
        x.ndim == 2 and len(x) == len(first) and x.size and x.dtype.kind in "fiu" for x in signals
    ):
        return np.arange(len(signals))
    rows = np.argsort(~(first != first[:, :1]).any(axis=1), kind="stable")[:_MOST_CHANNELS]
    length = -(-_KEY_VALUES // len(rows))
    with np.errstate(all="ignore"):
        shapes = [_shape(x[rows]) for x in signals]
        keys = [_keys(shape, length) for shape in shapes]
    ends, every = np.cumsum([len(own) for own in keys]), np.concatenate(keys)
    order = np.argsort(every)
    every = every[order]
    for later, (shape, own) in enumerate(zip(shapes, keys, strict=True)):
        if (
            not len(own)
            or not np.isfinite(own[0])
            or np.ptp(shape[:, :length], axis=1).max() < 1e-3
        ):
            continue  # a flat or straight start says nothing
        low, high = np.searchsorted(every, [own[0] - _TOLERANCE, own[0] + _TOLERANCE])
        for place in order[low:high][:_MOST_TRIES]:
            earlier = int(np.searchsorted(ends, place, "right"))
            if not sets.connected(earlier, later):
                start = place - ends[earlier] + len(keys[earlier])
                shared = shapes[earlier][:, start : start + shape.shape[1]]
                if np.abs(shared - shape[:, : shared.shape[1]]).max() < 1e-4:
                    sets.merge(earlier, later)
    return np.array([sets[trial] for trial in range(len(signals))])
