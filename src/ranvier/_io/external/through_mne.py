"""What the formats that MNE reads have in common."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ranvier._base.extras import require
from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Gap
from ranvier._data.recording import Recording, from_raw
from ranvier._data.roles import Role, choose, left_out, role_of
from ranvier._io.external.refusals import refusals
from ranvier._io.shared.limits import check_rate, check_shape
from ranvier._io.shared.request import Request
from ranvier._io.shared.voltages import stated_rows

_ROLES = {"stim": Role.MARKER} | dict.fromkeys(("chpi", "exci", "ias", "syst"), Role.OTHER)
# Ranvier has no use for the positions of electrodes, and makes gaps of boundaries.
_BESIDE_THE_POINT = re.compile(
    r"(?i)coordinate|position|fiducial|head radius|montage|naming conventions|boundary"
    r"|multiple events|meas(urement)?.date|preload|expanding outside"
)


@contextmanager
def using_mne(request: Request) -> Iterator[Any]:
    """The module. Its errors become ValueError, and its warnings become the request's."""
    mne = require("mne", "mne")
    with (
        refusals("MNE"),
        mne.use_log_level("warning"),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        yield mne
    for warning in caught or []:
        message = str(warning.message)
        is_about_the_file = warning.category in (RuntimeWarning, UserWarning)
        if is_about_the_file and not _BESIDE_THE_POINT.search(message):
            request.warn(message)


def roles_of(raw: Any) -> list[Role]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return [_ROLES.get(kind) or role_of(name) for name, kind in kinds]


def recording_of(raw: Any, request: Request, events_from: str) -> Recording:
    """The channels of a ``Raw`` that the request asks for."""
    check_rate(raw.info["sfreq"], "rate")
    check_shape(len(raw.ch_names), 0)
    rows = choose(raw.ch_names, roles_of(raw), request.channels)
    check_shape(len(rows), raw.n_times)
    recording = from_raw(raw, rows)
    if request.channels is None:
        recording.info |= left_out(raw.ch_names, rows)
    if bad := [name for name in recording.channel_names if name in raw.info["bads"]]:
        recording.info["bad_channels"] = bad
    request.origins |= {"rate": "its header", "units": "its header", "events": events_from}
    return recording


def end_to_end(epochs: Any, annotations: Any, request: Request, events_from: str) -> Recording:
    """MNE's ``Epochs`` with a gap between each two. The annotations count time without the gaps."""
    n_epochs, size = len(epochs.events), len(epochs.times)
    check_shape(len(epochs.ch_names), n_epochs * size)
    raw = require("mne", "mne").io.RawArray(np.hstack(epochs.get_data()), epochs.info)
    recording = recording_of(raw.set_annotations(annotations), request, events_from)
    recording.gaps = [Gap(at * size, np.nan) for at in range(1, n_epochs)]
    request.warn(f"it holds {n_epochs} epochs, which are read end to end with gaps between them")
    return recording


def restore_stored(recording: Recording, unit: str, request: Request) -> None:
    """Undo the conversion to µV from the format's own unit, if the user has stated another."""
    for at in stated_rows(recording, request):
        if recording.units[at] == "µV":
            recording.data[at] /= MICROVOLTS[unit]
            recording.units[at] = unit
