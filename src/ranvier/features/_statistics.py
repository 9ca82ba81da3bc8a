from collections.abc import Iterable

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.types import Floats

_DEFAULT = ("max", "min", "mean", "skewness", "kurtosis", "mad", "iqr")


def statistic_names(names: str | Iterable[str] | None) -> list[str]:
    listed = _DEFAULT if names is None else [names] if isinstance(names, str) else names
    return [str(name).lower() for name in listed]


def statistics(x: ArrayLike, features: str | Iterable[str] | None = None) -> Floats:
    """Statistics of each window: ``(..., samples)`` becomes ``(..., statistics)``.

    The default is ``"max"``, ``"min"``, ``"mean"``, ``"skewness"``, ``"kurtosis"``, ``"mad"`` and
    ``"iqr"``; the eye movement study has ``"iqr_halves"`` in place of the last. There are also
    ``"std"``, ``"max_time"``, ``"min_time"``, ``"extreme_order"``, ``"max_step"`` and
    ``"min_step"``; docs/features.md gives each formula. A NaN or an infinity is an error.
    """
    return _core.statistics(x, statistic_names(features))
