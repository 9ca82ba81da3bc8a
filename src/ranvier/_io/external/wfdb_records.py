"""PhysioNet's WFDB records, through the wfdb package, from local files only."""

import os
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.extras import require
from ranvier._data.recording import Recording
from ranvier._data.roles import choose, left_out, role_of
from ranvier._io.edf.header import decoded
from ranvier._io.external.refusals import refusals
from ranvier._io.external.wfdb_annotations import annotation_events
from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_rate, check_shape, check_size
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request
from ranvier._io.shared.runs import without_missing
from ranvier._io.shared.voltages import convert_voltages

_FLAC = ("508", "516", "524")


def _record_name(path: Path) -> str:
    """wfdb opens files through fsspec, which takes some names for addresses or patterns."""
    name = os.path.abspath(path.with_suffix(""))
    if re.search(r"::|[*?]", name):
        raise ValueError("wfdb would not take a path with ::, * or ? for a local file; rename it")
    return name


def _header_lines(path: Path) -> list[list[str]]:
    check_size(path, MOST_HEADER_BYTES)
    lines = [line.split() for line in decoded(path.read_bytes()).lstrip("\ufeff").splitlines()]
    lines = [words for words in lines if words and not words[0].startswith("#")]
    check_shape(len(lines) - 1, 0)
    if not lines or len(lines[0]) < 2:
        raise ValueError("it does not begin as a WFDB header does")
    if "/" in lines[0][0]:
        raise ValueError("it is a record of several segments; read each segment's own header")
    return lines


def _check_claims(header: Any, lines: list[list[str]], folder: Path) -> None:
    if not header.n_sig or header.n_sig != len(lines) - 1:
        raise ValueError(f"it claims {header.n_sig} signals, and describes {len(lines) - 1}")
    # wfdb would read the rate 1e3 as 1.
    if len(lines[0]) > 2 and not re.fullmatch(r"[\d.]+(/.*)?", lines[0][2]):
        raise ValueError(f"its rate is {lines[0][2][:40]!r}, which is not a plain number")
    per_frame = Counter[str]()
    for name, n in zip(header.file_name, header.samps_per_frame, strict=True):
        per_frame[name] += n
    for name, n in per_frame.items():
        if not (folder / name).is_file():
            raise ValueError(f"its samples are in {name}, which is not beside it")
        size = (folder / name).stat().st_size  # a sample takes a byte or more, unless it is packed
        frames = (header.sig_len or size // max(n, 1)) + max(skew or 0 for skew in header.skew)
        check_shape(header.n_sig, frames * max(header.samps_per_frame))
        if frames * n > 2 * size and header.fmt[header.file_name.index(name)] not in _FLAC:
            raise ValueError(f"{name} is cut off: the header claims {frames:,} samples")


def _unit(words: list[str]) -> str:
    """From a signal's line, because wfdb drops what is not ASCII and so would read µV as V."""
    gain, _, unit = "".join(words[2:3]).partition("/")
    is_calibrated = re.match(r"[-+0.]*[1-9]", gain)
    return (unit or "mV") if is_calibrated else ""


def _at_one_rate(rows: list[int], names: list[str], header: Any, request: Request) -> list[int]:
    most = max(header.samps_per_frame[row] for row in rows)
    if slower := [names[row] for row in rows if header.samps_per_frame[row] < most]:
        if request.channels is not None:
            raise ValueError(f"{slower} are slower than the other channels; read them apart")
        request.warn(f"left out {slower}, which are slower; ask for them with channels=")
    return [row for row in rows if header.samps_per_frame[row] == most]


def read(request: Request) -> Recording:
    with warnings.catch_warnings(action="ignore"):  # those of pandas, as wfdb builds its tables
        wfdb = require("wfdb", "wfdb")
    name, lines = _record_name(request.path), _header_lines(request.path)
    with refusals("wfdb"), warnings.catch_warnings(action="ignore"):
        header = wfdb.rdheader(name)
        _check_claims(header, lines, request.path.parent)
        names = distinct((" ".join(words[8:]) for words in lines[1:]), request)
        rows = choose(names, [role_of(name) for name in names], request.channels)
        rows = _at_one_rate(rows, names, header, request)
        signals = wfdb.rdrecord(name, channels=rows, smooth_frames=False).e_p_signal
    recording = Recording(
        np.array(signals),
        check_rate(float(header.fs * header.samps_per_frame[rows[0]]), "rate"),
        [names[row] for row in rows],
        events=annotation_events(name, header, request),
        units=[_unit(lines[1 + row]) for row in rows],
        info=left_out(names, rows) if request.channels is None else {},
    )
    request.origins["rate"] = "its header" if len(lines[0]) > 2 else "WFDB's default"
    if any(recording.units):
        request.origins["units"] = "its header"
    convert_voltages(recording, request)
    return without_missing(recording, request)
