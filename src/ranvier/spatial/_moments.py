"""The sums of epochs' covariances, and how loud each epoch is."""

from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats, Labels
from ranvier._data.signal import check_finite
from ranvier.spatial._algebra import Shrinkage, covariances_in_double, log_variance
from ranvier.spatial._blas import blas_for

# The epochs' covariances can outweigh the epochs, so they are summed some at a time.
_ENTRIES_AT_ONCE = 2**19


def _some_covariances(epochs: Floats, some: slice, shrinkage: Shrinkage) -> Floats:
    try:
        return covariances_in_double(epochs[some], shrinkage)
    except ValueError:
        check_finite(epochs)  # which names the epoch by its place among all
        raise


@dataclass(frozen=True)
class Moments:
    """Of one person's epochs."""

    sums: Floats  # of each class's covariances
    counts: Floats  # of each class's epochs, as a (classes, 1, 1) array
    levels: Floats  # the (epochs, channels) standard deviations
    matrices: Floats | None  # each epoch's covariance, if they are few

    def levels_along(self, filters: Floats, epochs: Floats) -> Floats:
        if self.matrices is None:
            return np.exp(log_variance(filters, epochs) / 2)
        return np.asarray(np.sqrt(np.abs(np.vecdot(filters @ self.matrices, filters))))


def moments_of(
    epochs: Floats, labels: Labels, classes: Labels, normalize: bool, shrinkage: Shrinkage = None
) -> Moments:
    n_channels = epochs.shape[1]
    members = np.array([labels == label for label in classes], dtype=np.float64)
    sums = np.zeros((len(classes), n_channels, n_channels))
    variances = np.empty(epochs.shape[:2])
    most = max(_ENTRIES_AT_ONCE // n_channels**2, 2)
    with blas_for(n_channels):
        for first in range(0, len(epochs), most):
            some = slice(first, first + most)
            matrices = _some_covariances(epochs, some, shrinkage)
            variances[some] = matrices.diagonal(axis1=1, axis2=2)
            weights = members[:, some]
            if normalize:
                traces = variances[some].sum(axis=1)
                weights = weights / np.where(traces > 0, traces, 1)
            sums += (weights @ matrices.reshape(len(matrices), -1)).reshape(sums.shape)
    counts = members.sum(axis=1).reshape(-1, 1, 1)
    return Moments(sums, counts, np.sqrt(variances), matrices if len(epochs) <= most else None)
