"""Choosing the range that a channel's 16 or 24 bits will cover."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS

# By bytes a sample. Round, so that a power of two as the step gives a short, exact limit.
_DIGITS = {2: 32_000, 3: 8_000_000}
_MICROVOLT_STEPS = {2: 1 / 8, 3: 1 / 32}
_STEPS_PER_DEVIATION = {2: 32, 3: 256}
_VALUES_AT_ONCE = 2**15  # so that each pass over them finds them in the cache


@dataclass(frozen=True)
class Scale:
    low: str  # as in the header, which is what readers go by
    high: str
    digits: int


def eight_characters(value: float, rounded: Callable[[Decimal], int]) -> str:
    """The nearest number that fits a header's field, on the side that ``rounded`` takes."""
    exact = Decimal(repr(float(value)))
    texts = []
    for places in range(8):
        unit = Decimal(1).scaleb(exact.adjusted() - places)
        near = (rounded(exact / unit) * unit).normalize()
        texts += [text for text in (f"{near:f}", f"{near:e}") if len(text) <= 8]
    return min(texts, key=lambda text: (abs(Decimal(text) - exact), "e" in text))


def _around(middle: float, step: float, width: int) -> Scale:
    # Fewer digits, if only then are the limits, and so the steps, exact in eight characters.
    exact = (
        n
        for n in (_DIGITS[width], _DIGITS[2])
        if float(eight_characters(-n * step, round)) == -n * step
    )
    digits = next(exact, _DIGITS[width]) if math.log2(step) % 1 else _DIGITS[width]
    reach = digits * step
    middle = 0 if abs(middle) < reach / 2 else round(middle / step) * step
    low = eight_characters(middle - reach, math.floor)
    high = eight_characters(middle + reach, math.ceil)
    return Scale(low, high, digits)


def is_blind(signal: Floats, unit: str, step: float | None) -> bool:
    """Whether `from_start` has nothing to go by."""
    return (
        step is None and unit not in MICROVOLTS and len(np.unique(signal[np.isfinite(signal)])) < 2
    )


def from_start(signal: Floats, unit: str, step: float | None, width: int) -> Scale:
    """For a signal of which only the start is known, with room to spare."""
    finite = signal[np.abs(signal) < 1e30] if (np.abs(signal) < 1e30).any() else np.zeros(1)
    if step is None and unit in MICROVOLTS:
        step = _MICROVOLT_STEPS[width] / 2 ** round(math.log2(MICROVOLTS[unit]))
    elif step is None:
        deviation = float(finite.std()) if np.ptp(finite) else abs(float(finite[0])) or 1.0
        step = 2.0 ** math.floor(math.log2(deviation / _STEPS_PER_DEVIATION[width]))
    return _around(float(np.median(finite)), step, width)


def from_whole(signal: Floats, width: int) -> Scale:
    low, high = float(signal.min()), float(signal.max())
    if high - low <= _DIGITS[width] and np.array_equal(signal, np.round(signal)):
        return _around((low + high) / 2, 1.0, width)
    margin = 0 if high > low else abs(low)
    return Scale(
        eight_characters(low - margin, math.floor),
        eight_characters(high + margin, math.ceil),
        _DIGITS[width],
    )


def digitize(record: Floats, scales: list[Scale], width: int, out: NDArray[np.uint8]) -> int:
    """Puts samples of ``width`` bytes at the start of ``out``; returns how many were out of range.

    What is not a number becomes the lowest value.
    """
    limits = np.array([[float(s.low), float(s.high), s.digits] for s in scales])
    n_channels, n_samples = record.shape
    # NumPy has no type of 24 bits, so such a sample is stored as its low 16 and its high 8.
    strides = n_samples * width, width
    low_bits: NDArray[np.uint16] = np.ndarray(record.shape, "<u2", out, 0, strides)
    high_bits: NDArray[np.uint8] = np.ndarray(record.shape, "u1", out, width - 1, strides)
    n_rows = max(_VALUES_AT_ONCE // n_samples, 1)
    clipped = 0
    for first in range(0, n_channels, n_rows):
        rows = slice(first, first + n_rows)
        digits, n_beyond = _digits(record[rows], *limits[rows].T[..., np.newaxis])
        clipped += n_beyond
        low_bits[rows] = digits
        if width == 3:
            high_bits[rows] = digits >> 16
    return clipped


def _digits(x: Floats, low: Floats, high: Floats, most: Floats) -> tuple[NDArray[np.int32], int]:
    with np.errstate(over="ignore", invalid="ignore"):
        digits = x - (low + high) / 2
        digits *= 2 * most / (high - low)
    np.rint(digits, out=digits)
    if -most.min() <= digits.min() and digits.max() <= most.min():  # which NaN is not
        return digits.astype(np.int32), 0
    n_beyond = int(np.count_nonzero(np.abs(digits) > most))
    digits = np.clip(np.where(np.isnan(digits), -most, digits), -most, most)
    return digits.astype(np.int32), n_beyond
