"""A column of timestamps: its unit, and the sampling rates that it may imply."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats
from ranvier._io.link.limits import AGREEMENT, LONGEST_WAIT

# Ticks in a second, by how the column's name ends.
_UNITS = {
    r"(\b|time|stamp)(ms|msecs?)|milli(s|secs?|seconds?)": 1e3,
    r"(\b|time|stamp)[uµμ](s|secs?)|micro(s|secs?|seconds?)": 1e6,
    r"(\b|time|stamp)(ns|nsecs?)|nano(s|secs?|seconds?)": 1e9,
    r"\bs|sec(s|onds?)?": 1.0,
    r"\bmin(s|utes?)?": 1 / 60,
}
_USUAL_RATES = [50, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 500, 512, 600, 1000]
_USUAL_RATES += [1024, 1200, 1600, 2000, 2048, 4000, 4096, 5000, 8000, 10000, 16000]
_DRIFT = 0.005  # of a computer's clock against a device's


@dataclass(frozen=True)
class Estimate:
    """One reading of the stamps."""

    rate: float
    doubt: float  # relative
    is_exact: bool  # the stamps were computed from a rate, and not taken on arrival
    slack: float  # relative; how far off a usual rate may be and still be the one meant
    is_counted: bool = False  # a counter told the waits from the losses

    def off(self, rate: float) -> float:
        return abs(rate / self.rate - 1)

    def allows(self, rate: float) -> bool:
        return self.off(rate) <= AGREEMENT + self.doubt

    @property
    def is_precise(self) -> bool:
        return self.doubt <= 0.02

    @property
    def is_usual(self) -> bool:
        return self.is_precise and min(map(self.off, _USUAL_RATES)) <= self.doubt + self.slack

    def usual_rates(self) -> list[float]:
        """Those that it could be, the nearest first."""
        near = [rate for rate in _USUAL_RATES if self.off(rate) <= 1.5 * self.doubt + self.slack]
        return sorted(map(float, near), key=self.off)

    def plainest(self) -> float:
        """As plain a number as the stamps allow."""
        if self.is_usual:
            return float(min(_USUAL_RATES, key=self.off))
        rounded = (round(self.rate, digits) for digits in range(30))
        return next((rate for rate in rounded if self.off(rate) <= self.doubt + 1e-6), self.rate)


def unix_scale(stamps: Floats) -> float | None:
    """Ticks in a second, if these are all dates from 2001 to 2096."""
    if not len(stamps):
        return None
    low, high = stamps.min(), stamps.max()
    return next((n for n in (1.0, 1e3, 1e6, 1e9) if 1e9 * n <= low <= high < 4e9 * n), None)


def _unbroken_steps(stamps: Floats, has_hitches: bool) -> np.ndarray:
    """Which steps from one stamp to the next are no gap. A hitch is a long step with no loss."""
    steps = np.diff(stamps)
    typical = np.median(steps[steps > 0])
    if not has_hitches and np.mean(np.abs(steps - typical) <= 0.4 * typical) >= 0.95:
        return np.asarray(np.abs(steps - typical) <= 0.5 * typical)
    # Samples come in bursts, so only what is long even for a burst is a gap.
    bursts = steps[steps >= min(steps[steps > 0].mean(), steps.max())]
    longest = np.median(bursts) if len(bursts) > 20 else np.percentile(steps, 95)
    usual = np.abs(steps) <= 10 * max(longest, typical)
    # A stall is no gap: the samples that were held back follow it at once.
    long = np.flatnonzero(~usual & (steps > 0))
    held = np.nan_to_num(0.8 * steps[long] * usual.sum() / steps[usual].sum())
    later = stamps[np.clip(long + 1 + held, 0, len(steps)).astype(int)]
    usual[long] = (long + held < len(steps)) & (later - stamps[long + 1] < 0.4 * steps[long])
    return np.asarray(usual)


def _is_exact(steps: Floats, n_gaps: int) -> bool:
    """Rounding leaves steps of two sizes, a tick apart, and never adds up to more than a tick."""
    period, tick = steps.mean(), np.ptp(steps)
    if tick < 0.04 * period:
        return True
    drift = np.ptp(np.cumsum(steps - period))
    sizes = np.unique(np.round((steps - steps.min()) / tick, 1))
    return bool(len(sizes) == 2 and tick < 1.5 * period and drift < (1.5 + n_gaps) * tick)


def _steady(
    stamps: Floats, lost: Floats | None = None, has_hitches: bool = False
) -> Estimate | None:
    """With every long step left out as a gap. ``lost`` are the samples missing in each step."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    usual = _unbroken_steps(stamps, has_hitches)
    kept = steps[usual]
    if not (span := kept.sum()) > 0:
        return None
    period = span / len(kept)
    jitter = np.abs(kept - period).max()
    doubt = 2 * jitter * math.sqrt(1 + (~usual).sum()) / span
    is_exact = _is_exact(kept, int((~usual).sum()))
    is_scattered = not is_exact and len(np.unique(np.round(kept / period, 2))) > 4
    on_arrival = is_scattered or steps.min() < 0.5 * period
    samples = len(kept) + (0 if lost is None else lost[usual].sum())
    slack = _DRIFT if on_arrival else 1e-6
    return Estimate(float(samples / span), float(doubt), is_exact, slack, lost is not None)


def _in_bursts(seconds: Floats, lost: Floats | None) -> Estimate | None:
    """For a link that is silent most of the time, and then delivers many samples at once."""
    steps = np.diff(seconds)
    waits = np.flatnonzero(steps > 10 * max(float(np.percentile(steps, 85)), 0))
    # The short hitches within a burst are not its end.
    brief = steps[waits][steps[waits] <= LONGEST_WAIT]
    if not len(brief) or brief.sum() < steps[steps > 0].sum() - steps[waits].sum():
        return None
    wait = np.sum(brief**2) / brief.sum()
    ends = waits[steps[waits] > wait / 3]
    if len(ends) > 0.1 * len(steps):
        return None
    if len(ends) < 2:  # the bursts at both ends may be partial
        return Estimate(float(len(steps) / steps[steps > 0].sum() / 1.5), 0.5, False, _DRIFT)
    # A burst's last sample is its promptest, so time is taken from each of those to the next.
    taken = ends if lost is None else ends + np.append(0, np.cumsum(lost))[ends]
    samples, spans = np.diff(taken), np.diff(seconds[ends])
    periods = spans / samples
    errors = np.abs(periods - np.median(periods))
    usual = errors <= max(0.1 * np.median(periods), 5 * np.median(errors))
    if not (span := spans[usual].sum()) > 0:
        return None
    rate = samples[usual].sum() / span
    jitter = np.abs(spans - samples / rate)[usual].max() if usual.sum() > 1 else 0.03 * span
    doubt = 2 * jitter * math.sqrt(1 + (~usual).sum()) / span
    return Estimate(float(rate), float(doubt), False, 2 * _DRIFT, lost is not None)


def without_losses(seconds: Floats) -> Estimate:
    """The reading in which every long step is only a wait. The stamps must span some time."""
    span = float(np.ptp(seconds))
    return Estimate((len(seconds) - 1) / span, float(np.diff(seconds).max() / span), False, 1e-6)


def estimates(seconds: Floats, lost: Floats | None = None) -> list[Estimate]:
    """The ways to read them, the likeliest first: a long step may be a wait, or a gap."""
    if len(seconds) < 2 or not np.isfinite(seconds).all():
        return []
    if (steady := _steady(seconds)) is None:
        return []
    counted = None if lost is None else _in_bursts(seconds, lost)
    bursts = _in_bursts(seconds, None)
    if steady.is_exact and steady.rate <= 2 * _USUAL_RATES[-1]:  # as a device's own clock gives
        found = [counted, steady, bursts] if counted and counted.is_usual else [steady, bursts]
    elif bursts and steady.rate > 3 * bursts.rate:  # which is only the pace of delivery
        found = [counted, bursts]
    else:
        if bursts and steady.is_precise and steady.off(bursts.rate) < 0.15:
            counted = bursts = None  # they are so many that the steady reading has them all
        with_losses = None if lost is None else _steady(seconds, lost, has_hitches=True)
        rest = [steady, _steady(seconds, has_hitches=True)]
        # Where the steps scatter widely, a long one is more likely a hitch than a loss.
        scatter = np.median(np.abs(np.diff(seconds) * steady.rate - 1))
        found = [counted, bursts, with_losses, *(rest[::-1] if scatter > 0.05 else rest)]
    return [estimate for estimate in found if estimate and 1e-9 < estimate.rate <= 1e9]


def _named_scale(name: str) -> float | None:
    words = re.sub(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", " ", name[-40:]).lower().strip()
    return next((n for unit, n in _UNITS.items() if re.search(f"({unit})$", words)), None)


def in_seconds(stamps: Floats, name: str, fs: float | None) -> Floats | None:
    """From the first sample. None if they are incomplete, or if nothing shows their unit."""
    if not len(stamps) or not (np.abs(stamps) < 1e20).all():
        return None
    scale = unix_scale(stamps) or _named_scale(name)
    if not scale and (steady := _steady(stamps)):
        period = 1 / steady.rate
        if not fs:
            scale = 1.0 if period <= 0.05 else None
        elif period != 1:  # steps of exactly 1 may only number the samples
            periods = (period, (stamps[-1] - stamps[0]) / len(stamps))
            scales = (n for own in periods for n in (1.0, 1e3, 1e6, 1e9) if 0.1 < own * fs / n < 10)
            scale = next(scales, None)
    return (stamps - stamps[0]) / scale if scale else None
