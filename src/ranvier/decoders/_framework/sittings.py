"""Bringing the EEG of several sittings or people to one spatial covariance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Floats, Indices
from ranvier.spatial._algebra import covariances_in_double, matrix_function

FEWEST_EPOCHS = 4  # that show where a sitting's centre lies

_SHRINKAGE = 0.05
_ENOUGH_EPOCHS, _ENOUGH_SAMPLES = 400, 300  # for a covariance; the samples are for each channel


def number_groups(groups: ArrayLike | None, n_epochs: int) -> tuple[list[Any], Indices]:
    """The groups in their order of appearance, and each epoch's place among them."""
    if groups is None:
        return [None], np.zeros(n_epochs, np.intp)
    if np.shape(groups) != (n_epochs,):
        raise ValueError(
            f"expected a group for each of {n_epochs} trials, got shape {np.shape(groups)}"
        )
    places: dict[Any, int] = {}
    listed = np.asarray(groups).tolist()
    numbers = np.array([places.setdefault(group, len(places)) for group in listed], np.intp)
    names, counts = list(places), np.bincount(numbers)
    if counts.min() < FEWEST_EPOCHS:
        raise ValueError(
            f"too few trials: a group is a whole sitting or person, of {FEWEST_EPOCHS} trials or "
            f"more, and {names[counts.argmin()]!r} has {counts.min()}"
        )
    return names, numbers


def _steady_covariance(epochs: Floats) -> Floats:
    """Of the filtered epochs, in which none counts for more than the median one."""
    n_epochs, n_channels, size = epochs.shape
    needed = max(_ENOUGH_EPOCHS, _ENOUGH_SAMPLES * n_channels // size)
    if n_epochs > 2 * needed:  # not by a stride, which could keep time with the classes
        epochs = epochs[np.random.default_rng(0).choice(n_epochs, needed, replace=False)]
    variances = epochs.var(axis=2).sum(axis=1)
    usual = np.median(variances[variances > 0]) if variances.any() else 1.0
    gains = np.sqrt(usual / np.maximum(variances, usual))
    centered = epochs - epochs.mean(axis=2, keepdims=True)
    centered *= gains[:, np.newaxis, np.newaxis]
    return covariances_in_double(np.hstack(list(centered)), _SHRINKAGE)


def _inverse_root(matrix: Floats) -> Floats:
    if not np.trace(matrix) > 0:
        raise ValueError("after filtering, every channel is flat; is the sensor connected?")
    return matrix_function(lambda values: values**-0.5, matrix)


def whitener_of(epochs: Floats) -> Floats:
    """The ``(channels, channels)`` matrix that whitens filtered epochs, whatever a few hold."""
    return _inverse_root(_steady_covariance(epochs))


def mixing_toward(home: Floats, epochs: Floats) -> Floats:
    """What gives these epochs the covariance that ``home`` whitens, with the least rotation."""
    correction = _inverse_root(home @ _steady_covariance(epochs) @ home.T)
    return np.asarray(np.linalg.solve(home, correction @ home))


def aligned(epochs: Floats, groups: Indices, home: Floats, shown_by: Floats) -> Floats:
    """Each group's epochs, mixed as its part of the filtered epochs ``shown_by`` needs."""
    if not groups.any():
        return epochs
    mixed = np.empty_like(epochs)
    for group in np.unique(groups):
        own = groups == group
        mixed[own] = mixing_toward(home, shown_by[own]) @ epochs[own]
    return mixed
