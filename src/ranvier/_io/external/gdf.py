"""GDF 1 and 2, through MNE."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ranvier._data.gaps import spans_of
from ranvier._data.recording import Recording, cut
from ranvier._data.roles import Role
from ranvier._io.external.gdf_header import Header, read_header, write_mended
from ranvier._io.external.through_mne import recording_of, roles_of, using_mne
from ranvier._io.shared.request import Request
from ranvier._io.shared.voltages import convert_voltages

_FEWEST_MISSING = 8  # channels × samples. Fewer at the bottom of the range are a clipped peak.


def _missing(raw: Any, header: Header) -> np.ndarray:
    """The samples at which every signal has NaN, or the lowest value of its range."""
    rows = [at for at, role in enumerate(roles_of(raw)) if role is Role.SIGNAL]
    lowest, highest = header.physical_range()
    gains = header.gains()
    signed = header.is_signed()  # where a range starts at 0, that is an ordinary value
    unknown, missing = np.full((2, raw.n_times), bool(rows))
    for row in rows:
        values = 1e6 / gains[row] * raw.get_data(picks=[row])[0]
        at_bottom = (values - lowest[row]) / (highest[row] - lowest[row]) < 1e-12
        unknown &= np.isnan(values)
        missing &= np.isnan(values) | (at_bottom & signed[row])
    for start, stop in zip(*spans_of(missing), strict=True):
        if (stop - start) * len(rows) < _FEWEST_MISSING:
            missing[start:stop] = unknown[start:stop]
    return np.asarray(missing)


def _give_units(recording: Recording, rows: list[int], header: Header, request: Request) -> None:
    """In place of the µV that MNE has taken for granted. A trigger channel has none."""
    units, gains = header.units(), header.gains()
    for at, row in enumerate(rows):
        if recording.units[at] and (gains[row] == 1 or request.units is not None):
            recording.data[at] /= gains[row]
            recording.units[at] = units[row]
    convert_voltages(recording, request)


def read(request: Request) -> Recording:
    header = read_header(request.path)
    with TemporaryDirectory() as folder:
        write_mended(request.path, header, copy := Path(folder, "mended.gdf"))
        with using_mne(request) as mne:
            raw = mne.io.read_raw_gdf(copy, preload=True)
            recording = recording_of(raw, request, "its table of events")
            missing = _missing(raw, header)
    rows = [raw.ch_names.index(name) for name in recording.channel_names]
    del raw  # it holds a second copy of the samples
    _give_units(recording, rows, header, request)
    if not any(recording.units):
        del request.origins["units"]
    return cut(recording, missing)
