"""Reading recordings. Each format is a module with a ``read`` that takes a `Request`.

That gives the whole `Recording`, or a `Stored` one if its samples can be read a stretch at a time.
"""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.arguments import count, number, positive, same_rate
from ranvier._data.recording import Recording
from ranvier._io.shared.bids import side_events, with_side_files
from ranvier._io.shared.bids_files import side_files
from ranvier._io.shared.crosscheck import cross_check
from ranvier._io.shared.formats import (
    READABLE,
    files_below,
    files_in,
    folders_in,
    identify,
    is_collection,
)
from ranvier._io.shared.request import Request
from ranvier._io.shared.stretches import Parts, Stored, bounds

__all__ = [
    "READABLE",
    "files_below",
    "files_in",
    "folders_in",
    "is_collection",
    "read",
    "read_in_parts",
]

_MOST_AT_ONCE = 2**23  # values; `read_in_parts` does not divide a file of so few
_TABLES = ("text.reader", "text.spreadsheet", "arrays.matlab", "arrays.numpy_files")
_WITH_VARIABLES = ("text.spreadsheet", "arrays.matlab", "arrays.numpy_files", "external.xdf")


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    channels: str | Iterable[str] | None = None,
    label_column: str | int | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    units: str | None = None,
    start: float | None = None,
    stop: float | None = None,
) -> Recording:
    """Read a recording, with voltages in µV, markers as events and lost signal as gaps.

    It reads EDF, BDF, BCI2000, Nihon Kohden, tables of text, NumPy and MATLAB arrays and ThinkGear
    captures; with extras, XDF, WFDB, spreadsheets, MATLAB 7.3 and whatever MNE reads. BIDS side
    files are read with their recording. A damaged file raises `ValueError`.

    Parameters
    ----------
    path : path
        A file, or a folder that holds one recording.
    fs : float
        The rate, for a file that has none. It is an error if the file says otherwise.
    channels : names
        Read only these, in this order. They may be any of ``info["other_channels"]``: counters,
        timestamps, motion and the like, which are left out by default.
    label_column : name or index
        The column of a table or array that holds each sample's class. Its runs become events.
        For a recording with a BIDS table of events, the column of that table that labels them.
    encoding : str
        The code page of names and labels that are not in Unicode, such as ``"cp1252"``.
    variable : str
        Which array of a .mat or .npz file, sheet of a workbook or stream of an XDF file to read.
    units : str
        The unit of the signal's numbers as the file stores them, such as ``"mV"``. It outranks
        what the file says.
    start, stop : float
        Read only from ``start`` up to ``stop`` seconds, to the nearest sample. Like onsets, they
        count only recorded signal. Of an EDF or BDF file, no other signal is loaded.

    Returns
    -------
    Recording
        With ``start``, its onsets and gaps count from there. It has the events that begin in it.
    """
    request = _request(path, fs, channels, label_column, encoding, variable, units, start, stop)
    with _naming_the_file(path):
        stored = _open(request)
        recording = _checked_stretch(stored, *bounds(stored, request.start, request.stop), request)
    _conclude(recording, len(recording.gaps), Path(path), request)
    return recording


def read_in_parts(path: str | os.PathLike[str], n_values: int, **options: Any) -> Parts:
    """`read` a whole file, but a long EDF or BDF only about ``n_values`` at a time."""
    request = _request(path, **options)
    with _naming_the_file(path):
        stored = _open(request)
        n_channels = len(stored.channel_names)
        is_long = stored.is_on_disk and n_channels * stored.n_samples > _MOST_AT_ONCE
        size = max(n_values // n_channels, 1) if is_long else None
        opening = _checked_stretch(stored, 0, size, request)
    gaps = stored.gaps if is_long else opening.gaps
    _conclude(opening, len(gaps), Path(path), request)
    if size is None:
        return Parts(opening.data.shape[1], opening.events, gaps, opening, iter([]))

    def part(first: int) -> Recording:
        # The checks have had their say on the opening.
        unheard = replace(request, warnings=[], origins=dict(request.origins))
        with _naming_the_file(path):
            return _checked_stretch(stored, first, first + size, unheard)

    later = map(part, range(size, stored.n_samples, size))
    return Parts(stored.n_samples, stored.events, gaps, opening, later)


def _request(
    path: str | os.PathLike[str],
    fs: float | None = None,
    channels: str | Iterable[str] | None = None,
    label_column: str | int | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    units: str | None = None,
    start: float | None = None,
    stop: float | None = None,
) -> Request:
    """The arguments, checked."""
    wanted = [channels] if isinstance(channels, str) else None if channels is None else [*channels]
    if wanted == []:
        raise ValueError("channels is empty: name at least one, or leave it out")
    if label_column is not None and not isinstance(label_column, str):
        label_column = count(label_column, "label_column", -(2**31))
    if encoding is not None:
        try:
            "".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
    if units is not None and not isinstance(units, str):
        raise TypeError(f"units must be one unit as text, such as 'mV', got {units!r}")
    if units is not None and not (units := units.strip()):
        raise ValueError("units is empty: name one, such as 'mV', or leave it out")
    fs = None if fs is None else positive(fs, "fs")
    if start is not None and (start := number(start, "start")) < 0:
        raise ValueError(f"start must not be negative, got {start:g}")
    if stop is not None and (stop := number(stop, "stop")) <= (start or 0):
        raise ValueError(f"stop must be after start, got {start or 0:g} to {stop:g} s")
    return Request(Path(path), fs, wanted, label_column, encoding, variable, units, start, stop)


@contextmanager
def _naming_the_file(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # a file's numbers may be anything
            yield
    except ValueError as error:
        raise ValueError(f"cannot read {Path(path)}: {error}") from None


def _open(request: Request) -> Stored:
    """Also points ``request.path`` at the recording's main file."""
    if not request.path.is_dir():
        request.path.open("rb").close()  # for the system's own error if it is missing or forbidden
    request.path, module = identify(request.path)
    has_own_labels = request.label_column is not None and module in _TABLES
    is_misplaced = request.label_column is not None and not has_own_labels
    if is_misplaced and not side_files(request.path, "events.tsv"):
        raise ValueError("label_column= is for tables and arrays; this has its own events")
    if request.variable is not None and module not in _WITH_VARIABLES:
        raise ValueError("variable= is for .mat, .npz, spreadsheet and XDF files")
    found: Recording | Stored = import_module(f"{__name__}.{module}").read(request)
    stored = found if isinstance(found, Stored) else Stored.in_memory(found)
    if not has_own_labels:
        listed = side_events(request, stored.gaps, stored.fs, stored.n_samples)
        stored.events = listed or stored.events
    return stored


def _checked_stretch(stored: Stored, first: int, end: int | None, request: Request) -> Recording:
    """From sample ``first`` up to ``end``. It begins ``first / fs`` seconds into the file."""
    recording = stored.stretch(first, end)
    recording = with_side_files(recording, request)
    return cross_check(recording, request)


def _conclude(recording: Recording, n_gaps: int, path: Path, request: Request) -> None:
    """Gives the warnings, now that the file has proved readable."""
    if request.fs is not None and not same_rate(request.fs, recording.fs):
        raise ValueError(f"{path} is sampled at {recording.fs:g} Hz, not {request.fs:g} Hz")
    if not recording.data.size and (recording.channel_names or not recording.events):
        request.warn("it holds no samples")
    if n_gaps:
        gaps = f"{n_gaps} gap{'s' * (n_gaps > 1)}"
        request.warn(f"signal is missing in {gaps}; see the recording's .gaps")
    for message in request.warnings:
        warnings.warn(f"{path.name}: {message}", stacklevel=3)
    recording._origins = request.origins
