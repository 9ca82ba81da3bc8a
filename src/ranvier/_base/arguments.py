"""Checks of scalar arguments, with errors that name the argument. Arrays go through _core."""

import math
import operator
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

Choice = TypeVar("Choice")


def count(value: Any, name: str, minimum: int = 1, maximum: int = 2**31 - 1) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {whole}")
    if whole > maximum:
        raise ValueError(f"{name} must be at most {maximum}, got {whole}")
    return whole


def number(value: Any, name: str) -> float:
    if getattr(value, "shape", None) == ():
        value = value.item()  # as np.load gives a scalar
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return float(value)


def share(value: Any, name: str) -> float:
    if not 0 <= number(value, name) <= 1:
        raise ValueError(f"{name} must be from 0 to 1, got {value}")
    return float(value)


def edges(band: Any) -> tuple[float | None, float | None]:
    if isinstance(band, str) or not isinstance(band, Collection) or len(band) != 2:
        raise ValueError(f"a band is (low, high) in Hz, with None for no edge; got {band!r}")
    low, high = (None if edge is None else number(edge, "a band's edge") for edge in band)
    return low, high


def band_edges(band: Any, fs: float) -> tuple[float, float]:
    """The edges in Hz, where None is the end of the spectrum."""
    low, high = edges(band)
    low, high = low or 0.0, fs / 2 if high is None else high
    if not 0 <= low < high <= fs / 2:
        raise ValueError(
            f"the band {band} must rise within 0 and the Nyquist frequency, {fs / 2:g} Hz"
        )
    return low, high


def same_rate(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6)


def agreed_rate(known: float | None, fs: Any, name: str) -> float | None:
    """``fs``, or the rate that ``name`` is known to have. They must agree if there are both."""
    rate = known if fs is None else positive(fs, "fs")
    if known is not None and not same_rate(known, rate or 0):
        raise ValueError(f"{name} is sampled at {known:g} Hz, but {rate:g} Hz is expected")
    return rate


def round_half_up(n_samples: Any) -> Any:
    """Of a number or an array, so that equal durations give equal counts wherever they start."""
    return (n_samples + 0.5) // 1


def nearest(n_samples: float) -> int:
    return int(round_half_up(min(max(n_samples, -(2.0**62)), 2.0**62)))


def samples(seconds: Any, fs: float, name: str) -> int:
    """A duration, to the nearest sample."""
    n = nearest(positive(seconds, name) * fs)
    if n < 1:
        raise ValueError(f"{name} is in seconds, and {seconds} s is under a sample at {fs:g} Hz")
    return n


def choice(value: Choice, choices: Collection[Any], name: str) -> Choice:
    if value not in list(choices):
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}")
    return value
