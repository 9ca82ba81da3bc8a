import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count
from ranvier._base.types import Floats, Indices, Labels, Mask
from ranvier._data.signal import check_finite
from ranvier._data.transformer import EpochTransformer
from ranvier._data.wild import too_loud, warn_of_wild
from ranvier.spatial._algebra import (
    Shrinkage,
    covariances,
    covariances_in_double,
    patterns_of,
    signal_basis,
    solve_pencil,
    within,
)
from ranvier.spatial._moments import Moments, moments_of
from ranvier.spatial._screening import warn_of_dwarfed, without_wild

# Larger epochs are added where they lie, since copying them would take longer than a loop does.
_MOST_SAMPLES_TO_GATHER = 4096


def _mean_in_double(epochs: Floats, chosen: Indices) -> Floats:
    if epochs[0].size <= _MOST_SAMPLES_TO_GATHER:
        total = epochs[chosen].sum(axis=0, dtype=np.float64)
    else:
        total = epochs[chosen[0]].astype(np.float64)
        for index in chosen[1:]:
            total += epochs[index]
    total /= len(chosen)
    return np.asarray(total)


def _whole_covariance(epochs: Floats, shrinkage: Shrinkage = None) -> Floats:
    """Of the epochs end to end."""
    return covariances_in_double(epochs.transpose(1, 0, 2).reshape(epochs.shape[1], -1), shrinkage)


def _from_moments(epochs: Floats, moments: Moments) -> Floats:
    """The same, from what varies within the epochs and between their means."""
    within_epochs = moments.sums.sum(axis=0) / len(epochs)
    means = np.einsum("ect->ec", epochs, dtype=np.float64) / epochs.shape[2]
    means -= means[0].copy()  # which leaves a flat channel exactly zero
    means -= means.mean(axis=0)
    return np.asarray(within_epochs + means.T @ means / len(epochs))


class Xdawn(EpochTransformer):
    """Filters that raise each class's evoked response above the whole signal (Rivet et al. 2009).

    As in pyRiemann, the response is the class's average epoch, with no correction for overlap.
    Wild epochs are left out, with a warning that names them.

    Parameters
    ----------
    n_components : int
        How many filters for each class.
    shrinkage : float, "oas" or "ledoit_wolf"
        For the covariance of the whole signal, as in `covariances`.

    Attributes
    ----------
    filters_, patterns_ : (classes * components, channels) arrays
        Each class's in turn, best first. Filters have unit length.
    evokeds_ : (classes * components, samples) array
        Each class's response through its own filters.
    classes_ : array
    rank_ : int
    """

    _supervised = True

    def __init__(self, n_components: int = 4, *, shrinkage: Shrinkage = None) -> None:
        self.n_components = n_components
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the filters from ``(epochs, channels, samples)`` and a label for each."""
        epochs = self._training_epochs(X)
        labels, classes = self._classes(y, len(epochs))

        def attempt(epochs: Floats, labels: Labels) -> Mask:
            moments = moments_of(epochs, labels, classes, normalize=False)
            if (wild := too_loud(moments.levels, labels)).any():
                return wild
            self._learn(epochs, labels, classes, _from_moments(epochs, moments))
            return too_loud(moments.levels_along(self.filters_, epochs), labels)

        wild = without_wild(epochs, labels, attempt)
        self._fitted_to(X, epochs.shape[1])
        warn_of_wild(wild, stacklevel=2)
        return self

    def _learn(self, epochs: Floats, labels: Labels, classes: Labels, signal: Floats) -> None:
        """``signal`` is the covariance of the epochs end to end."""
        n_components = count(self.n_components, "n_components")
        basis = signal_basis(signal)
        warn_of_dwarfed(signal.diagonal(), len(basis), stacklevel=5)
        if self.shrinkage is not None:
            signal = _whole_covariance(epochs, self.shrinkage)
        if n_components > len(basis):
            message = f"the data have rank {len(basis)}, so each class has only that many filters"
            warnings.warn(message, stacklevel=5)

        solved = []
        for label in classes:
            evoked = _mean_in_double(epochs, np.flatnonzero(labels == label))
            _, vectors = solve_pencil(within(basis, covariances(evoked)), within(basis, signal))
            best = vectors[::-1][:n_components] @ basis
            best /= np.sqrt(np.vecdot(best, best))[:, np.newaxis]
            filters, patterns = patterns_of(best, signal)
            solved.append((filters, patterns, filters @ evoked))
        self.filters_, self.patterns_, self.evokeds_ = map(
            np.concatenate, zip(*solved, strict=True)
        )
        self.classes_, self.rank_ = classes, len(basis)

    def transform(self, X: ArrayLike) -> Floats:
        """The filtered epochs, ``(epochs, classes * components, samples)``."""
        epochs = self._new_epochs(X)
        with np.errstate(invalid="ignore"):
            filtered: Floats = self.filters_ @ epochs
        # A bad sample shows in the output, which is less to read than the input.
        if not np.isfinite(np.vdot(filtered, filtered)):
            check_finite(epochs)
        return filtered.astype(epochs.dtype, copy=False)
