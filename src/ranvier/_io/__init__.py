"""Reading recordings. Each format is a module with a ``read`` that takes a `Request`."""

import os
import warnings
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

import numpy as np

from ranvier._base.arguments import count, positive, same_rate
from ranvier._data.recording import Recording
from ranvier._io.shared.crosscheck import cross_check
from ranvier._io.shared.formats import READABLE, identify, is_main
from ranvier._io.shared.request import Request

__all__ = ["READABLE", "is_main", "read"]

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
    captures; with extras, BrainVision, GDF and XDF. A damaged file raises `ValueError`.

    Parameters
    ----------
    path : path
    fs : float
        The rate, for a file that has none. It is an error if the file says otherwise.
    channels : names
        Read only these, in this order. They may be any of ``info["other_channels"]``: counters,
        timestamps, motion and the like, which are left out by default.
    label_column : name or index
        The column of a table or array that holds each sample's class. Its runs become events.
    encoding : str
        The code page of names and labels that are not in Unicode, such as ``"cp1252"``.
    variable : str
        Which array of a .mat or .npz file, or which stream of an XDF file, is the signal.
    """
    path = Path(path)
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
    fs = None if fs is None else positive(fs, "fs")
    path.open("rb").close()  # for the system's own error if it is missing or forbidden
    try:
        main, module = identify(path)
        if label_column is not None and module not in _TABLES:
            raise ValueError("label_column= is for tables and arrays; this has its own events")
        if variable is not None and module not in _WITH_VARIABLES:
            raise ValueError("variable= is for .mat, .npz and XDF files")
        request = Request(main, fs, wanted, label_column, encoding, variable, units, start, stop)
        with np.errstate(all="ignore"):  # a file's numbers may be anything
            recording: Recording = import_module(f"{__name__}.{module}").read(request)
            recording = cross_check(recording, request)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    if fs is not None and not same_rate(fs, recording.fs):
        raise ValueError(f"{path} is sampled at {recording.fs:g} Hz, not {fs:g} Hz")

    if not recording.data.size and (recording.channel_names or not recording.events):
        request.warn("it holds no samples")
    if n := len(recording.gaps):
        request.warn(f"signal is missing in {n} gap{'s' * (n > 1)}; see the recording's .gaps")
    for message in request.warnings:
        warnings.warn(f"{path.name}: {message}", stacklevel=2)
    recording._origins = request.origins
    return recording
