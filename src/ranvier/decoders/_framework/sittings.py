"""Bringing the EEG of several sittings or people to one spatial covariance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Floats, Indices
from ranvier._data.wild import usual_levels
from ranvier.spatial._algebra import covariances_in_double, matrix_function

FEWEST_EPOCHS = 4  # that show where a sitting's centre lies

_SHRINKAGE = 0.05
_ENOUGH_EPOCHS, _ENOUGH_SAMPLES = 400, 300  # for a covariance; the samples are for each channel


def number_groups(groups: ArrayLike | None, n_epochs: int) -> Indices:
    """Each epoch's place among the groups, in their order of appearance."""
    if groups is None:
        return np.zeros(n_epochs, np.intp)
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
    return numbers


def channel_scales(epochs: Floats) -> Floats:
    """The channels' usual levels, by which they are divided lest one set all the shrinkage."""
    _, usual = usual_levels(np.sqrt(np.einsum("ect,ect->ec", epochs, epochs)), None)
    return np.asarray(usual / usual.max() if usual.any() else np.ones_like(usual))


def _steady_covariance(epochs: Floats) -> Floats:
    """Of the filtered epochs, in which none counts for more than the median one."""
    n_epochs, n_channels, size = epochs.shape
    needed = max(_ENOUGH_EPOCHS, _ENOUGH_SAMPLES * n_channels // size)
    if n_epochs > 2 * needed:  # not by a stride, which could keep time with the classes
        epochs = epochs[np.random.default_rng(0).choice(n_epochs, needed, replace=False)]
    scales = channel_scales(epochs)
    centered = (epochs - epochs.mean(axis=2, keepdims=True)) / scales[:, np.newaxis]
    energies = np.einsum("ect,ect->e", centered, centered)
    usual = np.median(energies[energies > 0]) if energies.any() else 1.0
    centered *= np.sqrt(usual / np.maximum(energies, usual))[:, np.newaxis, np.newaxis]
    return covariances_in_double(np.hstack(list(centered)), _SHRINKAGE) * np.outer(scales, scales)


def _inverse_root(matrix: Floats) -> Floats:
    if not np.trace(matrix) > 0:
        raise ValueError("after filtering, every channel is flat; is the sensor connected?")
    return matrix_function(lambda values: values**-0.5, matrix)


def whitener_of(epochs: Floats) -> Floats:
    """The ``(channels, channels)`` matrix that whitens filtered epochs, whatever a few hold."""
    covariance = _steady_covariance(epochs)
    scales = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    return np.asarray(_inverse_root(covariance / np.outer(scales, scales)) / scales)


def mixing_toward(whitener: Floats, epochs: Floats) -> Floats:
    """What gives these epochs the covariance that ``whitener`` whitens, with the least rotation."""
    correction = _inverse_root(whitener @ _steady_covariance(epochs) @ whitener.T)
    return np.asarray(np.linalg.solve(whitener, correction @ whitener))


def aligned(epochs: Floats, groups: Indices, whitener: Floats, filtered: Floats) -> Floats:
    """Each group's epochs, mixed by what its ``filtered`` ones need."""
    if not groups.any():
        return epochs
    mixed = np.empty_like(epochs)
    for group in np.unique(groups):
        own = groups == group
        mixed[own] = mixing_toward(whitener, filtered[own]) @ epochs[own]
    return mixed
