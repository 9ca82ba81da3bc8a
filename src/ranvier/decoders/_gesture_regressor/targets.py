"""Checks of what a regressor is to follow."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from ranvier import _core
from ranvier._base.types import Floats

_SHORTEST_CHANGE = 7  # windows, of which over half must hold a value for it to be no spike


def _checked(target: Any, n_samples: int, name: str) -> Floats:
    values = _core.as_real(target, name).astype(np.float64, copy=False)
    if values.ndim not in (1, 2) or values.shape[-1] != n_samples or not values.size:
        hint = ": pass its transpose" if values.ndim == 2 and len(values) == n_samples else ""
        raise ValueError(
            f"{name} must be (samples,) or (outputs, samples), with the {n_samples} samples of its "
            f"signal; got shape {values.shape}{hint}"
        )
    if not (is_finite := np.isfinite(values)).all():
        raise ValueError(f"{name} is not finite at sample {np.nonzero(~is_finite)[-1].min()}")
    return values


def check_targets(targets: Iterable[Any] | None, signals: list[Floats]) -> list[Floats]:
    """One for each signal, as long as it, and all with the same outputs."""
    if targets is None:
        raise ValueError("give a target for each signal")
    listed = list(targets)
    if len(listed) != len(signals):
        hint = "; for a single signal, pass [target]" * (len(signals) == 1)
        raise ValueError(
            f"expected a target for each of {len(signals)} signals, got {len(listed)}{hint}"
        )
    checked = [_checked(listed[i], x.shape[1], f"target {i}") for i, x in enumerate(signals)]
    for index, target in enumerate(checked):
        if target.shape[:-1] != checked[0].shape[:-1]:
            raise ValueError(
                f"target {index} has shape {target.shape} and target 0 has {checked[0].shape}; "
                "all need the same outputs"
            )
    return checked


def of_windows(target: Floats, size: int, step: int) -> Floats:
    """``(windows, outputs)``: a window takes its last sample's."""
    return np.atleast_2d(target)[:, size - 1 :: step].T


def without_spikes(cut: list[Floats], targets: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """Each signal's windows and their targets, less those whose target leaps far out and back."""
    lasting = np.vstack(
        [median_filter(own, (_SHORTEST_CHANGE, 1), mode="mirror") for own in targets]
    )
    low, high = lasting.min(axis=0), lasting.max(axis=0)
    room = np.where(high > low, high - low, np.inf)
    is_kept = [np.all((own >= low - room) & (own <= high + room), axis=1) for own in targets]
    if not (spiky := [index for index, own in enumerate(is_kept) if not own.all()]):
        return cut, targets
    warnings.warn(
        f"left out {sum(np.sum(~own) for own in is_kept)} windows, first in signal {spiky[0]}, "
        "whose targets leap far beyond the range of all the others",
        stacklevel=4,
    )
    return (
        [own[kept] for own, kept in zip(cut, is_kept, strict=True)],
        [own[kept] for own, kept in zip(targets, is_kept, strict=True)],
    )
