"""FIF files of continuous signal or of epochs, packed with gzip or not, through MNE."""

import gzip
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._data.recording import Recording
from ranvier._io.external.through_mne import end_to_end, recording_of, restore_stored, using_mne
from ranvier._io.shared.limits import check_unpacked
from ranvier._io.shared.request import Request

_TAG = struct.Struct(">iiii")  # its kind, its type, its size, and where the next one is
_FILE_ID, _BLOCK_START = 100, 104
_EPOCHS_BLOCK, _SIGNAL_BLOCKS = 373, {102, 112, 119}


def _unpacked_size(path: Path) -> int:
    size, packed = 0, path.stat().st_size
    with gzip.open(path) as file:
        while piece := file.read(2**20):
            size += len(piece)
            check_unpacked(size, packed)
    return size


def _blocks(path: Path) -> set[int]:
    """The kinds that it holds. MNE would follow tags in a circle, and trusts their sizes."""
    is_packed = path.suffix.lower() == ".gz"
    end = _unpacked_size(path) if is_packed else path.stat().st_size
    blocks, at = set(), 0
    with gzip.open(path) if is_packed else path.open("rb") as file:
        if file.read(4) != _FILE_ID.to_bytes(4):
            raise ValueError("it does not begin as a FIF file does")
        while 0 <= at <= end - _TAG.size:
            file.seek(at)
            kind, _, size, following = _TAG.unpack(file.read(_TAG.size))
            after = at + _TAG.size + size
            if size < 0 or after > end or 0 < following < after:
                raise ValueError(f"it is damaged or cut off at byte {at:,}")
            if kind == _BLOCK_START:
                blocks.add(int.from_bytes(file.read(4)))
            at = following or after
    return blocks


def _epochs(mne: Any, request: Request) -> Recording:
    epochs = mne.read_epochs(request.path, proj=False, preload=False)
    names = {code: name for name, code in epochs.event_id.items()}
    zero = -epochs.tmin
    if not epochs.tmin <= 0 <= epochs.tmax:
        request.warn(f"its epochs start at {epochs.tmin:g} s, and each one's event is put there")
        zero = 0.0
    onsets = zero + np.arange(len(epochs.events)) * len(epochs.times) / epochs.info["sfreq"]
    cues = mne.Annotations(onsets, 0.0, [names[code] for code in epochs.events[:, 2]])
    recording = end_to_end(epochs, cues, request, "its epochs' labels")
    # A stimulus channel would only repeat the labels, and its code is stale at each join.
    recording.events = [event for event in recording.events if not event.duration]
    return recording


def read(request: Request) -> Recording:
    with using_mne(request) as mne:
        blocks = _blocks(request.path)
        if _EPOCHS_BLOCK in blocks:
            recording = _epochs(mne, request)
        elif blocks & _SIGNAL_BLOCKS:
            raw = mne.io.read_raw_fif(request.path, allow_maxshield=True)
            recording = recording_of(raw, request, "its annotations and stimulus channels")
        else:
            raise ValueError("it holds neither continuous signal nor epochs; it may be an average")
    restore_stored(recording, "V", request)
    return recording
