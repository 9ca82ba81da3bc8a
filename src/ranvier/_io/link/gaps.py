"""Finding lost samples in a file, from its whole columns of counts and timestamps."""

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Gap
from ranvier._io.link.counters import counter_of, run_starts
from ranvier._io.link.limits import JITTER, LONGEST_STALL, LONGEST_WAIT


def counter_gaps(counts: Floats, fs: float) -> tuple[list[Gap], np.ndarray]:
    """The gaps, and which rows only stand in for a lost sample and so are to be cut out."""
    gaps, stale = [], np.zeros(len(counts), bool)
    if (counter := counter_of(counts)) is None:
        return [], stale
    starts = run_starts(counts)
    for run in np.flatnonzero(np.diff(counts[starts]) != counter.step).tolist():
        start, stop = starts[run : run + 2].tolist()
        missing = counter.missing(int(counts[start]), int(counts[stop]))
        # A Daisy's row that lacks its first packet repeats the count, and half the signal.
        repeats = stop - start - 1
        if (counter.step, counter.samples) == (2, 1) and repeats <= missing:
            stale[start + 1 : stop] = True
            missing -= repeats
        if missing:
            gaps.append(Gap(stop, missing / fs))
    return gaps, stale


def stamp_gaps(seconds: Floats, fs: float) -> list[Gap]:
    """Even stamps show every lost sample. Uneven ones show a delay that is never made up."""
    if len(seconds) < 2:
        return []
    delays = np.diff(seconds) - 1 / fs
    gaps = [Gap(at + 1, np.nan) for at in np.flatnonzero(delays < -JITTER - 2 / fs).tolist()]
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
        stalls = np.flatnonzero(delays > JITTER)
        usual = np.median(delays[stalls]) if len(stalls) > 2 else 0
        lost = {}
        for at in stalls.tolist():
            stop = at + 2 + int((min(delays[at], LONGEST_STALL) + 1) * fs)
            behind = lag[at + 1 : stop].min() - lag[at]
            # The file may end before the last of its usual bursts does.
            is_told = stop <= len(lag) or delays[at] > 2 * usual
            if len(stalls) <= 2 and stop > len(lag) and delays[at] < LONGEST_WAIT:
                rest = delays[at + 1 :]
                is_told = not len(rest) or rest.mean() > -0.5 / fs  # or it is still catching up
            if behind > JITTER and is_told:
                lost[at] = round(behind * fs)
    gaps += [Gap(at + 1, n / fs) for at, n in lost.items() if n]
    return sorted(gaps, key=lambda gap: gap.sample)


def unseen_by(counts: Floats, by_stamps: list[Gap], seconds: Floats, fs: float) -> list[Gap]:
    """Without the short delays on arrival that a device's own counter shows to be no loss."""
    counter = counter_of(counts) if by_stamps else None
    # One that never starts again may only number the rows.
    if counter is None or not (np.diff(counts) < 0).any():
        return by_stamps
    if np.mean(np.abs(np.diff(seconds) * fs - 1) < 0.05) > 0.9:
        return by_stamps
    shortest = min(counter.lap / fs / 2, 3 * JITTER)
    return [gap for gap in by_stamps if not gap.duration < shortest]


def combined(by_counter: list[Gap], by_stamps: list[Gap], fs: float) -> list[Gap]:
    """A counter is exact, but blind to whole turns of itself."""
    gaps = {gap.sample: gap.duration for gap in by_counter}
    places = np.array([-np.inf, *gaps, np.inf])
    for gap in by_stamps:
        after = int(np.searchsorted(places, gap.sample))
        near = min(places[after - 1 : after + 1], key=lambda place: abs(place - gap.sample))
        if abs(near - gap.sample) > JITTER * fs:
            gaps[gap.sample] = gap.duration
        elif not gap.duration <= gaps[int(near)] + JITTER:
            gaps[int(near)] = gap.duration
    return [Gap(sample, duration) for sample, duration in gaps.items()]
