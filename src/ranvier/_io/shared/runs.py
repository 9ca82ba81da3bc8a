"""Runs or trials that a file keeps apart, laid end to end with a gap between each two."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ranvier._data.events import Event, Gap
from ranvier._data.gaps import merged
from ranvier._data.recording import Recording, cut
from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request


def joined(runs: Sequence[Recording]) -> Recording:
    first = runs[0]
    if len(runs) == 1:
        return first
    described = first.fs, first.channel_names, first.units
    if any((run.fs, run.channel_names, run.units) != described for run in runs):
        raise ValueError("its runs differ in their rates or channels; choose one with variable=")
    check_shape(len(first.data), sum(run.data.shape[1] for run in runs))
    events: list[Event] = []
    gaps, done = [], 0
    for run in runs:
        events += [replace(e, onset=round(e.onset + done / first.fs, 9)) for e in run.events]
        gaps += [Gap(done, np.nan), *(Gap(done + gap.sample, gap.duration) for gap in run.gaps)]
        done += run.data.shape[1]
    return Recording(
        np.hstack([run.data for run in runs]),
        first.fs,
        first.channel_names,
        events=events,
        units=first.units,
        gaps=merged(gaps, done),
        info=first.info,
    )


def without_missing(recording: Recording, request: Request) -> Recording:
    """For formats in which NaN is a missing value. Where every channel has one, there is a gap."""
    missing = np.isnan(recording.data)
    everywhere = np.asarray(missing.all(axis=0))
    if n := int(missing[:, ~everywhere].sum()):
        request.warn(f"{n:,} values are missing from single channels, and are read as NaN")
    return cut(recording, everywhere)
