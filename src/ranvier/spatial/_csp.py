"""Common spatial patterns. The kinds differ only in how they estimate each class's covariance."""

import warnings
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count, edges, share
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase, zero_phase_stage
from ranvier._base.types import Floats, Labels, Mask
from ranvier._data.labels import check_labels
from ranvier._data.signal import check_finite, rate_of
from ranvier._data.transformer import FeatureTransformer, check_epochs
from ranvier._data.trial_sets import Others, check_others
from ranvier._data.wild import too_loud, warn_of_wild
from ranvier.filters import butter
from ranvier.spatial._algebra import (
    Shrinkage,
    log_variance,
    patterns_of,
    signal_basis,
    solve_pencil,
    within,
)
from ranvier.spatial._blas import blas_for
from ranvier.spatial._moments import Moments, moments_of
from ranvier.spatial._screening import warn_of_dwarfed, without_wild


def _from_both_ends(values: Floats, strongest_first: bool) -> list[int]:
    ends = [len(values) - 1 - i // 2 if i % 2 == 0 else i // 2 for i in range(len(values))]
    flip = strongest_first and 1 - values[0] > values[-1]
    return [len(values) - 1 - i for i in ends] if flip else ends


def _with_stronger_last(order: list[int], values: Floats, n_components: int) -> list[int]:
    """An odd filter has no partner, so it comes from whichever end is the stronger there."""
    last = n_components - 1
    if last % 2 or last + 1 >= len(order) or values[order[last]] >= 1 - values[order[last + 1]]:
        return order
    return [*order[:last], order[last + 1], order[last], *order[last + 2 :]]


class _CommonPatterns(FeatureTransformer):
    n_components: int
    _supervised = True

    @property
    def _relative(self) -> bool:
        return True

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, components)`` log variances of the filtered epochs."""
        epochs = self._new_epochs(X)
        return _features(self.filters_, epochs, self._as_fitted()._relative)

    def _feature_names(self, channels: list[str]) -> list[str]:
        return [f"csp{index}" for index in range(len(self.filters_))]

    def _learn(
        self,
        epochs: Floats,
        labels: Labels,
        classes: Labels,
        class_means: Callable[[Floats, Labels, Moments], Floats],
    ) -> Mask:
        """Solve for the ``class_means`` of the tame epochs, and say which are wild."""

        def attempt(epochs: Floats, labels: Labels) -> Mask:
            moments = moments_of(epochs, labels, classes, self._relative)
            if (wild := too_loud(moments.levels, labels)).any():
                return wild
            own = np.sum(moments.sums / moments.counts, axis=0)
            self._solve(classes, class_means(epochs, labels, moments), own)
            return too_loud(moments.levels_along(self.filters_, epochs), labels)

        return without_wild(epochs, labels, attempt)

    def _solve(self, classes: Labels, means: Floats, own: Floats) -> None:
        """Learn from each class's covariance, within the range of this person's ``own``."""
        basis = signal_basis(own)
        warn_of_dwarfed(own.diagonal(), len(basis), stacklevel=7)
        n_components = count(self.n_components, "n_components")
        contests = 1 if len(classes) == 2 else len(classes)
        solved = []
        with blas_for(len(own)):
            for mean in means[:contests]:
                both = mean + (means.sum(axis=0) - mean) / (len(classes) - 1)
                values, vectors = solve_pencil(within(basis, mean), within(basis, both))
                order = _from_both_ends(values, strongest_first=contests > 1)
                if contests == 1:
                    order = _with_stronger_last(order, values, n_components)
                solved.append((values[order], *patterns_of(vectors[order] @ basis, both)))
        rank = min(len(values) for values, _, _ in solved)
        if n_components > rank * contests:
            message = f"the data have rank {rank}, so there are only {rank * contests} components"
            warnings.warn(message, stacklevel=7)
        # The classes take turns to give their next best.
        turns = [divmod(i, contests) for i in range(min(n_components, rank * contests))]
        self.eigenvalues_, self.filters_, self.patterns_ = (
            np.array([parts[contest][place] for place, contest in turns])
            for parts in zip(*solved, strict=True)
        )
        self.classes_, self.rank_ = classes, rank

    def _compile(self, n_channels: int, size: int) -> Stage:
        return _log_variance_stage(self.filters_, size, self._relative)


def _features(filters: Floats, epochs: Floats, relative: bool) -> Floats:
    # A lone filter's share would always be 1.
    return log_variance(filters, epochs, relative=relative and len(filters) > 1)


def _log_variance_stage(filters: Floats, size: int, relative: bool) -> Stage:
    relative = relative and len(filters) > 1
    return stages.LogVariance(
        n_channels=filters.shape[1], size=size, filters=filters, relative=relative
    )


class CSP(_CommonPatterns):
    """Common spatial patterns: filters whose output variance differs most between classes.

    For two classes it solves C₁w = λ(C₁ + C₂)w and takes filters from both ends in turn, largest λ
    first; an odd one comes from the stronger end. For more, each class is set against the mean of
    the rest, and the classes give filters in turn, each starting from its stronger end. Band-pass
    the epochs first. Like the other spatial estimators, it leaves out wild epochs with a warning
    that names them.

    Parameters
    ----------
    n_components : int
        How many filters in all.
    shrinkage : float, "oas" or "ledoit_wolf"
        As for `covariances`.
    normalize : bool
        Whether to divide each epoch's covariance by its trace, and each filter's variance by the
        sum over filters, if there are several. False gives the conventions of MNE and pyRiemann.

    Attributes
    ----------
    filters_, patterns_ : (components, channels) arrays
        A pattern is how its filter's source appears on the scalp: plot these, not the filters.
    eigenvalues_ : (components,) array
    classes_ : array
    rank_ : int
    """

    def __init__(
        self, n_components: int = 4, *, shrinkage: Shrinkage = None, normalize: bool = True
    ) -> None:
        self.n_components = n_components
        self.shrinkage = shrinkage
        self.normalize = normalize

    @property
    def _relative(self) -> bool:
        return bool(self.normalize)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the filters from ``(epochs, channels, samples)`` and a label for each."""
        warn_of_wild(self._fit(X, y), stacklevel=2)
        return self

    def _fit(self, X: ArrayLike, y: ArrayLike) -> Mask:
        epochs = self._training_epochs(X)
        labels, classes = self._classes(y, len(epochs))

        def class_means(epochs: Floats, labels: Labels, moments: Moments) -> Floats:
            if self.shrinkage is not None:
                moments = moments_of(epochs, labels, classes, self.normalize, self.shrinkage)
            return moments.sums / moments.counts

        wild = self._learn(epochs, labels, classes, class_means)
        self._fitted_to(X, epochs.shape[1])
        return wild


class _BorrowingPatterns(_CommonPatterns):
    def fit(self, X: ArrayLike, y: ArrayLike, others: Others | None = None) -> Self:
        """Learn the filters from one person's epochs and labels, helped by other people's.

        ``others`` has a pair of epochs and labels for each other person, with the same channels in
        the same order and the same preprocessing. Classes that this person lacks are not used.
        """
        warn_of_wild(self._fit(X, y, others), stacklevel=2)
        return self

    def _fit(self, X: ArrayLike, y: ArrayLike, others: Others | None = None) -> Mask:
        epochs = self._training_epochs(X)
        labels, classes = self._classes(y, len(epochs))
        borrowed = self._borrowed(others, classes, epochs.shape[1], self._rate_of(X))
        wild = self._learn(
            epochs, labels, classes, lambda _, __, own: self._blend(own.sums, own.counts, *borrowed)
        )
        self._fitted_to(X, epochs.shape[1])
        return wild

    def _borrowed(
        self, others: Others | None, classes: Labels, n_channels: int, fs: float | None
    ) -> tuple[Floats, Floats]:
        """The sums and counts of all the other people's tame epochs."""
        sums = np.zeros((len(classes), n_channels, n_channels))
        counts = np.zeros((len(classes), 1, 1))
        for index, (theirs, their_labels) in enumerate(check_others(others)):
            rate_of(theirs, fs, f"others[{index}]")
            epochs = check_epochs(theirs, n_channels, f"others[{index}]")
            labels = check_labels(their_labels, len(epochs))
            moments = moments_of(epochs, labels, classes, True)
            if (wild := too_loud(moments.levels, labels)).any():
                warn_of_wild(wild, stacklevel=4, whose=f" of others[{index}]")
                moments = moments_of(epochs[~wild], labels[~wild], classes, True)
            sums += moments.sums
            counts += moments.counts
        if not counts.all():
            missing = classes[counts.ravel() == 0].tolist()
            raise ValueError(
                f"{type(self).__name__} borrows from other people, and has no epochs of theirs "
                f"for {missing}: pass others=[(epochs, labels), ...] to fit"
            )
        return sums, counts

    def _blend(self, own: Floats, n_own: Floats, borrowed: Floats, n_borrowed: Floats) -> Floats:
        raise NotImplementedError


class RegularizedCSP(_BorrowingPatterns):
    """`CSP` with other people's trials and the identity mixed in (Lu et al. 2010).

    With S the sum of this person's M covariances of a class, and S' that of the others' M':
    T = ((1 − β)S + βS') / ((1 − β)M + βM'), and then (1 − γ)T + γ·trace(T)·I / channels.
    """

    def __init__(self, n_components: int = 4, *, beta: float = 0.1, gamma: float = 0.1) -> None:
        self.n_components = n_components
        self.beta = beta
        self.gamma = gamma

    def _blend(self, own: Floats, n_own: Floats, borrowed: Floats, n_borrowed: Floats) -> Floats:
        beta, gamma = share(self.beta, "beta"), share(self.gamma, "gamma")
        mixed = ((1 - beta) * own + beta * borrowed) / ((1 - beta) * n_own + beta * n_borrowed)
        variances = np.trace(mixed, axis1=1, axis2=2).reshape(-1, 1, 1) / own.shape[1]
        blended: Floats = (1 - gamma) * mixed + gamma * variances * np.eye(own.shape[1])
        return blended


class CompositeCSP(_BorrowingPatterns):
    """`CSP` on a weighted sum of everyone's covariances (Kang et al. 2009).

    Each person's class covariance counts by their share of that class's trials: times
    ``1 - weight`` for this person, and times ``weight`` for the others.
    """

    def __init__(self, n_components: int = 4, *, weight: float = 0.9) -> None:
        self.n_components = n_components
        self.weight = weight

    def _blend(self, own: Floats, n_own: Floats, borrowed: Floats, n_borrowed: Floats) -> Floats:
        weight = share(self.weight, "weight")
        return ((1 - weight) * own + weight * borrowed) / (n_own + n_borrowed)


class FilterBankCSP(FeatureTransformer):
    """`CSP` in each of several bands, with the features of each band in turn.

    Bands are fourth-order Butterworth filters, run forward and backward over each epoch, so give
    it unfiltered epochs. Follow it with `ranvier.selection.KeepBest` to keep the best features.

    Parameters
    ----------
    fs : float
    bands : (low, high) pairs
        In Hz. The default is 4 to 40 Hz in steps of 4.
    n_components, shrinkage
        As for `CSP`, in each band.

    Attributes
    ----------
    filters_, patterns_ : (bands, components, channels) arrays
    classes_ : array
    """

    _supervised = True

    def __init__(
        self,
        fs: float,
        bands: Sequence[tuple[float, float]] | None = None,
        *,
        n_components: int = 4,
        shrinkage: Shrinkage = None,
    ) -> None:
        self.fs = fs
        self.bands = bands
        self.n_components = n_components
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn each band's filters from ``(epochs, channels, samples)`` and a label for each."""
        warn_of_wild(self._fit(X, y), stacklevel=2)
        return self

    def _fit(self, X: ArrayLike, y: ArrayLike) -> Mask:
        epochs = check_finite(self._training_epochs(X))
        bands = [(low, low + 4) for low in range(4, 40, 4)] if self.bands is None else self.bands
        if len(bands) == 0:
            raise ValueError("name at least one band")
        if any(None in edges(band) for band in bands):
            raise ValueError(f"each band of a filter bank needs both edges, got {bands}")
        bank = np.array([butter(4, np.array(edges(b)), "bandpass", fs=self.fs) for b in bands])
        fitted = [CSP(self.n_components, shrinkage=self.shrinkage) for _ in bank]
        wild = [csp._fit(zero_phase(sos, epochs), y) for csp, sos in zip(fitted, bank, strict=True)]
        n = min(len(csp.filters_) for csp in fitted)
        self.sos_ = bank
        self.filters_ = np.array([csp.filters_[:n] for csp in fitted])
        self.patterns_ = np.array([csp.patterns_[:n] for csp in fitted])
        self.classes_ = fitted[0].classes_
        self._fitted_to(X, epochs.shape[1])
        return np.asarray(np.any(wild, axis=0))

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, bands * components)`` log variances, relative within each band."""
        epochs = check_finite(self._new_epochs(X))
        bank = zip(self.sos_, self.filters_, strict=True)
        parts = [_features(w, zero_phase(sos, epochs), True) for sos, w in bank]
        return np.hstack(parts, dtype=epochs.dtype)

    def _feature_names(self, channels: list[str]) -> list[str]:
        return [f"band{band}_csp{index}" for band, index in np.ndindex(self.filters_.shape[:2])]

    def _compile(self, n_channels: int, size: int) -> Stage:
        parts = [
            zero_phase_stage(sos, None, _log_variance_stage(filters, size, True))
            for sos, filters in zip(self.sos_, self.filters_, strict=True)
        ]
        return stages.Joined(parts=parts)
