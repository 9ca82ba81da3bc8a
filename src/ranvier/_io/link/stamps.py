"""A column of timestamps: its unit, and the sampling rate that it implies."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ranvier._base.types import Floats
from ranvier._io.link.limits import AGREEMENT

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_USUAL_RATES = [50, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000]
_USUAL_RATES += [1024, 1200, 1600, 2000, 2048, 4000, 4096, 5000, 8000, 10000, 16000]


def unix_scale(stamps: Floats) -> float | None:
    """Ticks in a second, if these are all dates from 2001 to 2096."""
    if not len(stamps):
        return None
    low, high = stamps.min(), stamps.max()
    return next((n for n in (1.0, 1e3, 1e6, 1e9) if 1e9 * n <= low <= high < 4e9 * n), None)


def _period(stamps: Floats) -> tuple[float, float] | None:
    """The time from one sample to the next, with the gaps left out, and its relative doubt."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    typical = np.median(steps[steps > 0])
    if np.mean(np.abs(steps - typical) <= 0.4 * typical) >= 0.95:
        usual = np.abs(steps - typical) <= 0.5 * typical
    else:  # samples come in bursts, so only what is long even for a burst is a gap
        bursts = steps[steps >= steps[steps > 0].mean()]
        longest = np.median(bursts) if len(bursts) > 20 else np.percentile(steps, 95)
        usual = np.abs(steps) <= 10 * max(longest, typical)
        # A stall is no gap: the samples that were held back follow it at once.
        long = np.flatnonzero(~usual & (steps > 0))
        held = np.nan_to_num(0.8 * steps[long] * usual.sum() / steps[usual].sum())
        later = stamps[np.clip(long + 1 + held, 0, len(steps)).astype(int)]
        usual[long] = (long + held < len(steps)) & (later - stamps[long + 1] < 0.4 * steps[long])
    if (span := steps[usual].sum()) <= 0:
        return None
    period = span / usual.sum()
    jitter = np.abs(steps[usual] - period).max() * math.sqrt(1 + (~usual).sum())
    return float(period), float(2 * jitter / span)


def in_seconds(stamps: Floats, name: str, fs: float | None) -> Floats | None:
    """From the first sample. None if they are incomplete, or if nothing shows their unit."""
    if not len(stamps) or not (np.abs(stamps) < 1e20).all():
        return None
    unit = re.split(r"[\W_]+", name.lower().strip(")] "))[-1]
    scale = unix_scale(stamps) or _PER_SECOND.get("s" if unit.startswith("sec") else unit)
    if not scale and (found := _period(stamps)):
        if fs:
            scales = [n for n in (1.0, 1e3, 1e6, 1e9) if 0.1 < found[0] * fs / n < 10]
            # Steps of exactly 1 may only number the samples.
            scale = scales[0] if scales and found[0] != 1 else None
        elif found[0] <= 0.05:
            scale = 1.0
    return (stamps - stamps[0]) / scale if scale else None


def rate(seconds: Floats | None, fs: float | None, likely: Sequence[float] = ()) -> float | None:
    """``fs`` if the stamps allow it; or else their own rate, as plain a number as they allow."""
    if seconds is None or not (found := _period(seconds)) or found[0] < 1e-9:
        return fs or (likely[0] if len(likely) == 1 else None)
    measured, doubt = 1 / found[0], found[1]

    def off(candidate: float) -> float:
        return abs(candidate / measured - 1)

    if fs:
        # Bursts that fall within a short file say nothing: a replay may even deliver it at once.
        if off(fs) > AGREEMENT + doubt and (doubt < 1e-3 or seconds[-1] > 1):
            raise ValueError(f"its timestamps show about {measured:.4g} Hz, not {fs:g} Hz")
        return fs
    if fitting := [candidate for candidate in likely if off(candidate) <= AGREEMENT + doubt]:
        return float(min(fitting, key=off))
    if doubt > 0.02:
        return None
    # Uneven stamps are the computer's, whose clock is not the device's.
    slack = doubt + (0.005 if np.diff(seconds).min() < 0.5 * found[0] else 1e-6)
    if off(usual := min(_USUAL_RATES, key=off)) <= slack:
        return float(usual)
    return next(r for digits in range(30) if off(r := round(measured, digits)) <= doubt + 1e-6)
