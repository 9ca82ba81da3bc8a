"""Events from the trigger and marker channels of an EDF or BDF file."""

from collections.abc import Iterator

import numpy as np

from ranvier._data.roles import Role
from ranvier._data.runs import Blocks, Runs
from ranvier._data.state_events import Triggers, read_triggers, run_events
from ranvier._data.trigger_lines import steady_runs
from ranvier._io.edf.channels import Channel
from ranvier._io.edf.records import Records, Scale
from ranvier._io.shared.request import Request


def _gain_hides_codes(stored: Blocks, scale: Scale) -> bool:
    """Whether the codes are the stored integers, under a calibration that was meant for EEG."""
    if abs(np.diff(scale(np.arange(2)))[0]) >= 1:
        return False
    runs = steady_runs(stored)
    if runs is None or runs.share(0) < 0.75 or runs.values.min() < 0:
        return False
    levels = np.unique(runs.values)
    return len(np.unique(np.round(scale(levels)))) < len(levels)


def _as_they_are(blocks: Blocks, fs: float) -> Triggers:
    if (runs := steady_runs(lambda: map(np.round, blocks()))) is None:
        return Triggers([], doubt="changes too often to be read as markers, so it gives no events")
    return Triggers(run_events(runs, fs))


def triggers_of(channel: Channel, records: Records, request: Request) -> Triggers:
    """What Ranvier wrote is taken at its word, and so is a channel of class labels."""
    header, fs = records.header, channel.fs
    is_status = channel.signal.label.casefold() == "status"

    def stored() -> Iterator[np.ndarray]:
        return records.whole(channel.signal)

    if is_status and header.sample_bytes == 3:
        # Its upper 8 bits are the amplifier's own, and its calibration is often the EEG's.
        def inputs() -> Iterator[np.ndarray]:
            return (block & 0xFFFF for block in stored())

        if header.by_ranvier:
            return Triggers(run_events(Runs.of(inputs()), fs, from_start=False))
        return read_triggers(inputs, fs, is_port=True)

    scale = Scale(channel.signal, 1, request)
    if header.by_ranvier or channel.role is Role.LABEL:
        return _as_they_are(lambda: map(scale, stored()), fs)
    if _gain_hides_codes(stored, scale):
        return read_triggers(stored, fs, is_port=is_status)
    return read_triggers(lambda: map(scale, stored()), fs, is_port=is_status, rounded=True)
