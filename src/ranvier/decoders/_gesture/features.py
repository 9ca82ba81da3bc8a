"""Fitting the gesture features to a signal's scale, so that no constant depends on its units."""

import math
from collections.abc import Iterable

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats
from ranvier.features import emg, emg_names

_COVARIANCE = "log_covariance"
_AR_ORDER = 4
_SIGNED = frozenset(emg_names(["mfl", "tdpsd", "ar"]))

# Shares of the typical training value. Validation accuracy is level for ridges of 0.03 to 0.3 and
# floors of 0.01 to 0.1; docs/gestures.md has the method.
_RIDGE = 0.05
_LOG_FLOOR = 0.01

# The terms of one covariance grow as the square of the channels. Beyond this many they would far
# outnumber the windows of a training sitting, and most would be of electrodes that lie far apart.
_LARGEST_GROUP = 32


def covariance_groups(n_channels: int) -> int:
    return math.ceil(n_channels / _LARGEST_GROUP)


def _typical(values: Floats) -> float:
    """The median of the values that are more than rounding error, or 1 if there is none."""
    live = values[values > 1e-12 * values.max()]
    return float(np.median(live)) if live.size else 1.0


def _columns(features: list[str]) -> list[tuple[str, bool]]:
    """Each per-channel column's feature, and whether it is to be a logarithm."""
    columns = []
    for asked in features:
        plain = asked.removeprefix("log_")
        try:
            names = emg_names(plain, ar_order=_AR_ORDER)
        except ValueError as error:
            raise ValueError(f"{error}, any of those after 'log_', or {_COVARIANCE!r}") from None
        for name in names:
            if plain != asked and name in _SIGNED:
                raise ValueError(f"{asked!r} has no meaning: {name!r} can be negative")
            columns.append((name, plain != asked))
    return columns


def learn_features(
    features: str | Iterable[str],
    trial_windows: list[Floats],
    fs: float,
    n_groups: int = 1,
) -> Stage:
    """The native features for these filtered ``(windows, channels, size)`` training trials."""
    asked = [str(name).lower() for name in ([features] if isinstance(features, str) else features)]
    columns = _columns([name for name in asked if name != _COVARIANCE])
    _, n_channels, size = trial_windows[0].shape

    def typical(name: str, thresholds: dict[str, float]) -> float:
        values = [emg(w, name, fs=fs, thresholds=thresholds) for w in trial_windows]
        return _typical(np.concatenate(values))

    level = float(np.sqrt(typical("ssi", {}) / size))
    thresholds = {"zc": level, "ssc": level**2, "wamp": level, "myop": level / 2}
    floors = [_LOG_FLOOR * typical(name, thresholds) if log else 0.0 for name, log in columns]
    return stages.GestureFeatures(
        n_channels=n_channels,
        size=size,
        fs=fs,
        names=[name for name, _ in columns],
        thresholds=list(thresholds.values()),
        ar_order=_AR_ORDER,
        log_floors=floors,
        ridge=_RIDGE * level**2 if _COVARIANCE in asked else None,
        covariance_groups=n_groups,
    )
