"""EEGLAB's .set, with its samples inside or in a .fdt file, through MNE."""

import math
import re
from pathlib import Path

import numpy as np

from ranvier._data.events import Event, Gap
from ranvier._data.gaps import merged
from ranvier._data.recording import Recording
from ranvier._io.arrays.matlab_variables import read_variables
from ranvier._io.external.through_mne import end_to_end, recording_of, restore_stored, using_mne
from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request

_EVENTS_FROM = "its table of events"


def _checked_epochs(path: Path) -> int:
    """How many it holds. MNE leaves the file to SciPy, which trusts the sizes in it."""
    variables = read_variables(path, for_scipy=True)
    counts = []
    for field in ("nbchan", "pnts", "trials"):
        value = variables.get(f"EEG.{field}", variables.get(field, np.ones(1)))
        if value.size != 1 or value.dtype.kind == "U" or not 0 <= value.item() < math.inf:
            raise ValueError(f"its field {field} is not a count")
        counts.append(int(value.item()))
    n_channels, n_samples, n_epochs = counts
    check_shape(n_channels, n_samples * n_epochs)
    return n_epochs


def _mend_events(recording: Recording) -> None:
    """A boundary lies between two samples, and lasts as long as what was cut out there."""
    events, gaps = [], list(recording.gaps)
    for event in recording.events:
        duration = float(np.nan_to_num(event.duration))
        if event.label == "boundary":
            # MNE shortens any that is longer than the rest of the recording.
            is_known = 0 < duration < recording.duration - event.onset - 1.5 / recording.fs
            sample = math.ceil(event.onset * recording.fs - 0.25)
            gaps.append(Gap(sample, duration if is_known else math.nan))
        else:
            label = re.sub(r"^(-?\d+)\.0$", r"\1", event.label)
            events.append(Event(event.onset, label, duration=duration))
    recording.events = events
    recording.gaps = merged(sorted(gaps, key=lambda gap: gap.sample), recording.data.shape[1])


def read(request: Request) -> Recording:
    path = request.path
    n_epochs = _checked_epochs(path)
    with using_mne(request) as mne:
        if n_epochs > 1:
            epochs = mne.read_epochs_eeglab(path)
            recording = end_to_end(epochs, mne.read_annotations(path), request, _EVENTS_FROM)
        else:
            raw = mne.io.read_raw_eeglab(path)
            recording = recording_of(raw, request, _EVENTS_FROM)
    # MNE counts the usual boundary before the first sample as an event outside the signal.
    request.warnings[:] = [text for text in request.warnings if not text.startswith("Omitted 1 ")]
    _mend_events(recording)
    restore_stored(recording, "µV", request)
    request.origins["units"] = "EEGLAB's convention"
    return recording
