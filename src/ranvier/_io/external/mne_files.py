"""The formats that MNE reads, and that need no care of their own."""

from pathlib import Path
from typing import Any

from ranvier._data.recording import Recording
from ranvier._io.external.through_mne import recording_of, restore_stored, using_mne
from ranvier._io.shared.request import Request

_EGI = (".raw", ".mff")
_IN_VOLTS = (".ds", ".sqd", ".con", ".bin")  # MEG systems. The others calibrate to µV.


def _open(io: Any, path: Path) -> Any:
    match path.suffix.lower():
        case ".raw":
            return io.read_raw_egi(path)
        case ".data":
            return io.read_raw_nicolet(path, "eeg")
        case ".cnt":  # two makers use this ending, and MNE would hide why each reader failed
            with path.open("rb") as file:
                is_ant = file.read(4) in (b"RIFF", b"RF64")
            return io.read_raw_ant(path) if is_ant else io.read_raw_cnt(path)
    return io.read_raw(path)


def read(request: Request) -> Recording:
    with using_mne(request) as mne:
        raw = _open(mne.io, request.path)
        recording = recording_of(raw, request, "its markers")
    ending, annotated = request.path.suffix.lower(), set(raw.annotations.description)
    if ending in _EGI and any(event.label in annotated for event in recording.events):
        # MNE gives each of them a second time, in a stimulus channel.
        recording.events = [event for event in recording.events if event.label in annotated]
    restore_stored(recording, "V" if ending in _IN_VOLTS else "µV", request)
    return recording
