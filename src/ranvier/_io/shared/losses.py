"""Finding lost samples from counters and timestamps."""

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Gap

_JITTER = 0.1  # seconds by which a stamp taken on arrival may be late
_LONGEST_STALL = 30.0  # seconds of samples that a transport may hold back and then deliver


def counted(counter: Floats) -> Floats | None:
    """How many samples are missing after each, or None if the column does not count samples.

    A counter that starts again is taken to do so after the highest value seen.
    """
    if len(counter) < 2 or not (np.abs(counter) < 2**53).all() or (counter % 1).any():
        return None
    steps = np.diff(counter)
    step = 2 if np.mean(steps == 2) > 0.5 else 1  # a Cyton with a Daisy counts in twos
    if (steps < 0).any():
        steps %= counter.max() - counter.min() + step
    return np.maximum(steps // step - 1, 0) if np.mean(steps == step) >= 0.75 else None


def counter_gaps(counter: Floats, fs: float) -> list[Gap]:
    if (lost := counted(counter)) is None:
        return []
    return [Gap(at + 1, float(lost[at] / fs)) for at in np.flatnonzero(lost).tolist()]


def stamp_gaps(seconds: Floats, fs: float) -> list[Gap]:
    """Even stamps show every lost sample. Uneven ones show a delay that is never made up."""
    if len(seconds) < 2:
        return []
    delays = np.diff(seconds) - 1 / fs
    gaps = [Gap(at + 1, np.nan) for at in np.flatnonzero(delays < -_JITTER - 2 / fs).tolist()]
    late = delays > 0.7 / fs
    uneven = (np.abs(delays[~late]) > 0.3 / fs).sum() - len(gaps)
    lag = seconds - np.arange(len(seconds)) / fs
    if uneven <= 0.001 * len(delays) and late.sum() <= max(0.05 * len(delays), 1):
        lost = {
            at: round(delays[at] * fs)
            for at in np.flatnonzero(late).tolist()
            if lag[at + 1 : at + 17].min() - lag[at] > 0.5 / fs
        }
    else:
        stalls = np.flatnonzero(delays > _JITTER)
        usual = np.median(delays[stalls]) if len(stalls) > 2 else 0
        lost = {}
        for at in stalls.tolist():
            stop = at + 2 + int((min(delays[at], _LONGEST_STALL) + 1) * fs)
            behind = lag[at + 1 : stop].min() - lag[at]
            # The file may end before the last of its usual bursts does.
            if behind > _JITTER and (stop <= len(lag) or delays[at] > 2 * usual):
                lost[at] = round(behind * fs)
    gaps += [Gap(at + 1, n / fs) for at, n in lost.items() if n]
    return sorted(gaps, key=lambda gap: gap.sample)


def combined(by_counter: list[Gap], by_stamps: list[Gap], fs: float) -> list[Gap]:
    """A counter is exact, but blind to whole turns of itself."""
    gaps = {gap.sample: gap.duration for gap in by_counter}
    places = np.array([-np.inf, *gaps, np.inf])
    for gap in by_stamps:
        after = int(np.searchsorted(places, gap.sample))
        near = min(places[after - 1 : after + 1], key=lambda place: abs(place - gap.sample))
        if abs(near - gap.sample) > _JITTER * fs:
            gaps[gap.sample] = gap.duration
        elif not gap.duration <= gaps[int(near)] + _JITTER:
            gaps[int(near)] = gap.duration
    return [Gap(sample, duration) for sample, duration in gaps.items()]
