"""BrainVision, through MNE."""

import re

from ranvier._data.channels import MICROVOLTS
from ranvier._data.recording import Recording
from ranvier._io.edf.header import decoded
from ranvier._io.external.through_mne import recording_of, using_mne
from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_shape, check_size
from ranvier._io.shared.request import Request
from ranvier._io.shared.voltages import convert_voltages

_SCALED_BY_MNE = ("V", "mV", "µV", "uV", "nV")  # to volts, whichever type it gives the channel


def _units(header: str) -> dict[int, str]:
    """By the channel's index. Where the header has none, the format means µV."""
    section = re.search(r"(?ims)^\[Channel Infos\](.*?)(?:^\[|\Z)", header)
    entries = re.findall(r"(?im)^Ch(\d{1,9}) *=(.*)", section[1] if section else "")
    return {
        int(number) - 1: "".join(entry.split(",")[3:4]).replace("Â", "").strip() or "µV"
        for number, entry in entries
    }


def _mend_units(recording: Recording, stated: list[str], request: Request) -> None:
    """MNE keeps no unit for a channel of the type misc, as is any that has no position."""
    for at, unit in enumerate(stated):
        if unit in ("µS", "uS"):
            recording.units[at] = "S"  # as MNE has scaled it
        elif unit not in _SCALED_BY_MNE:
            recording.units[at] = recording.units[at] or unit
        elif not recording.units[at] or request.units is not None:
            microvolts = 1.0 if recording.units[at] else 1e6
            recording.data[at] *= microvolts / MICROVOLTS[unit]
            recording.units[at] = unit
    convert_voltages(recording, request)


def read(request: Request) -> Recording:
    check_size(request.path, MOST_HEADER_BYTES)
    header = decoded(request.path.read_bytes())
    for claim in re.findall(r"(?i)NumberOfChannels\s*[=:]\s*(\d{1,30})", header):
        check_shape(int(claim), 0)
    with using_mne(request) as mne:
        raw = mne.io.read_raw_brainvision(request.path)
        recording = recording_of(raw, request, "its marker file")
    units = _units(header)
    by_name = {name: units.get(at, "") for at, name in enumerate(raw.ch_names)}
    _mend_units(recording, [by_name[name] for name in recording.channel_names], request)
    return recording
