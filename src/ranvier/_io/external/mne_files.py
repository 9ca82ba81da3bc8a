"""BrainVision and GDF, through MNE."""

import re
import struct
import warnings
from pathlib import Path

from ranvier._base.extras import require
from ranvier._data.recording import Recording, from_raw
from ranvier._data.roles import Role, choose, left_out, role_of
from ranvier._io.edf.header import decoded
from ranvier._io.external.refusals import refusals
from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_shape, check_size
from ranvier._io.shared.request import Request

_GDF_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def _check_brainvision(path: Path) -> None:
    check_size(path, MOST_HEADER_BYTES)
    for claim in re.findall(rb"(?i)NumberOfChannels\s*[=:]\s*(\d{1,30})", path.read_bytes()):
        check_shape(int(claim), 0)


def _other_units(path: Path) -> dict[str, str]:
    """MNE keeps no unit for what is not a voltage, and turns µS into S."""
    entries = re.findall(
        r"(?m)^Ch\d+=([^,\n]*),[^,\n]*,[^,\n]*,([^,\s]*)", decoded(path.read_bytes())
    )
    return {name: "S" if unit in ("µS", "uS") else unit for name, unit in entries}


def _check_gdf(path: Path) -> None:
    """MNE allocates by these counts before it compares them with the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not fixed.startswith(b"GDF"):
            raise ValueError("it does not begin as a GDF file does")
        old = fixed[4:8] < b"1.90"
        n_records, n = struct.unpack_from("<q8xI" if old else "<q8xH", fixed, 236)
        check_shape(n, 0)
        if 256 * (n + 1) > size:
            raise ValueError("it is cut off inside its header")
        file.seek(256 + 216 * n)
        counts = struct.unpack(f"<{2 * n}I", file.read(8 * n))
        check_shape(n, max(n_records, 1) * max(counts[:n], default=0))
        if not set(counts[n:]) <= _GDF_SAMPLE_BYTES.keys():
            raise ValueError("its samples are of a type that MNE does not read")
        record = sum(k * _GDF_SAMPLE_BYTES[t] for k, t in zip(counts[:n], counts[n:], strict=True))
        start = int.from_bytes(fixed[184 : 192 if old else 186], "little") * (1 if old else 256)
        if (end := start + max(n_records, 0) * record) > size:
            raise ValueError(f"it is cut off: its header claims {end:,} bytes")
        file.seek(end)
        table = file.read(8)
        if (n_events := int.from_bytes(table[4:] if old else table[1:4], "little")) > size:
            raise ValueError(f"it claims {n_events:,} events, more than it can hold")


def read(request: Request) -> Recording:
    io = require("mne", "mne").io
    gdf = request.path.suffix.lower() == ".gdf"
    (_check_gdf if gdf else _check_brainvision)(request.path)
    with refusals("MNE"), warnings.catch_warnings(record=True, action="always") as caught:
        raw = (io.read_raw_gdf if gdf else io.read_raw_brainvision)(request.path, verbose="warning")
        names, kinds = raw.ch_names, raw.get_channel_types()
        roles = [
            Role.MARKER if k == "stim" else role_of(n) for n, k in zip(names, kinds, strict=True)
        ]
        rows = choose(names, roles, request.channels)
        check_shape(len(rows), raw.n_times)
        recording = from_raw(raw, rows)
    for warning in caught or []:
        # Ranvier has no use for the positions of electrodes.
        if warning.category is RuntimeWarning and "coordinate" not in str(warning.message):
            request.warn(str(warning.message))
    stated = {} if gdf else _other_units(request.path)
    for at, name in enumerate(recording.channel_names):
        recording.units[at] = recording.units[at] or stated.get(name, "")
    if request.channels is None:
        recording.info |= left_out(names, rows)
    return recording
