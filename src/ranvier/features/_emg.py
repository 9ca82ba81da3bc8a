"""sEMG features. docs/features.md gives each formula."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, count, number, positive
from ranvier._base.types import Floats
from ranvier._data.signal import rate_of

_SINGLE = tuple(_core.emg_feature_names())
_SETS = {
    "myo20": _SINGLE[:20],
    "htd": ("mav", "zc", "ssc", "wl"),
    "ls4": ("ls", "mfl", "msr", "wamp"),
    "ls9": ("ls", "mfl", "msr", "wamp", "zc", "rms", "iemg", "dasdv", "var"),
    "tdpsd": ("m0", "m2", "m4", "sparseness", "irregularity", "wl_ratio"),
    "hjorth": ("activity", "mobility", "complexity"),
}
_COUNTING = ("zc", "ssc", "wamp", "myop")

_PLANS: dict[tuple[Any, ...], _core.EmgPlan] = {}
_MOST_PLANS = 64


def emg_names(features: str | Iterable[str] | None = None, *, ar_order: int = 4) -> list[str]:
    """The name of each column that `emg` gives for ``features``, with the sets spelled out.

    Letter case does not matter. A feature that is asked for twice gets two columns.
    """
    ar = tuple(f"ar{k + 1}" for k in range(count(ar_order, "ar_order", maximum=32)))
    known = {name: (name,) for name in _SINGLE + ar} | _SETS | {"ar": ar, "tdar": _SETS["htd"] + ar}
    if features is None or isinstance(features, str):
        features = ["myo20" if features is None else features]
    return [
        column for name in features for column in known[choice(str(name).lower(), known, "feature")]
    ]


def _plan(features: Any, x: Floats, fs: Any, thresholds: Any, ar_order: int) -> _core.EmgPlan:
    """From `_PLANS` if it is there under arguments that can be hashed, or else new."""
    if not x.ndim:
        raise ValueError("x must be (..., samples), got a scalar")
    names = features if features is None or isinstance(features, str) else tuple(features)
    rate = None if fs is None else positive(fs, "fs")
    by_name = isinstance(thresholds, Mapping)
    given: Any = frozenset(thresholds.items()) if by_name else number(thresholds, "thresholds")
    if (
        plan := _PLANS.get(key := (names, x.shape[-1], rate, given, ar_order, type(ar_order)))
    ) is None:
        limits = dict.fromkeys(_COUNTING, 0.0 if by_name else given)
        for name, value in given if by_name else ():
            limits[choice(name, _COUNTING, "threshold")] = number(value, "a threshold")
        columns = emg_names(names, ar_order=ar_order)
        if len(_PLANS) >= _MOST_PLANS:
            _PLANS.clear()
        plan = _PLANS[key] = _core.EmgPlan(
            columns, x.shape[-1], rate or 0.0, [*limits.values()], ar_order
        )
    return plan


def emg(
    x: ArrayLike,
    features: str | Iterable[str] | None = None,
    *,
    fs: float | None = None,
    thresholds: float | Mapping[str, float] = 0.0,
    ar_order: int = 4,
) -> Floats:
    """Features of each window: ``(..., samples)`` becomes ``(..., features)``.

    Only the work that the chosen features need is done, and overlapping windows are not copied.

    Parameters
    ----------
    x : (..., channels, samples) array
        Usually the result of `windows`. A NaN or an infinity is an error.
    features : name or names
        Single features, or the sets ``"myo20"`` (the default), ``"htd"``, ``"tdar"``, ``"ls4"``,
        ``"ls9"``, ``"tdpsd"``, ``"hjorth"`` and ``"ar"``. `emg_names` lists the columns.
    fs : float
        The sampling rate, which only the spectral features need.
    thresholds : float or mapping
        For ``"zc"``, ``"ssc"``, ``"wamp"`` and ``"myop"``: one value for all, or some by name. They
        are in the units of ``x``, squared for ``"ssc"``. At 0, ``"wamp"`` and ``"myop"`` are
        constant.
    ar_order : int
        The order of the model behind ``"ar"``.
    """
    # A single window takes under a microsecond, so a repeated call goes straight through.
    if type(x) is not np.ndarray:
        fs, x = rate_of(x, fs, "x"), _core.as_real(x, "x")
    names: Any = tuple(features) if type(features) is list else features
    try:
        plan = _PLANS[names, x.shape[-1], fs, thresholds, ar_order, type(ar_order)]
    except (LookupError, TypeError):
        plan = _plan(names, x, fs, thresholds, ar_order)
    return plan.compute(x)


def log_covariance(x: ArrayLike, *, ridge: float = 0.0) -> Floats:
    """The matrix logarithm of each window's covariance between its C channels.

    ``(..., C, samples)`` becomes ``(..., C * (C + 1) / 2)``: the upper triangle row by row, with
    the entries off the diagonal times √2, so that distances between results are log-Euclidean.

    ``ridge``, in the squared units of ``x``, is added to every variance, as is 1e-12 of their mean.
    The result is finite even for flat or duplicated channels, but only a ridge near the noise floor
    makes it steady there.
    """
    return _core.log_covariance(x, number(ridge, "ridge"))
