"""Reading recordings. Each format is a module with a ``read`` that takes a `Request`."""

import os
import warnings
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from ranvier._arguments import positive, same_rate
from ranvier._io._request import Request
from ranvier._recording import Recording

_READERS = {".edf": "edf", ".bdf": "edf", ".dat": "bci2000", ".mat": "matlab"}
READABLE = tuple(_READERS)


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    channels: str | Iterable[str] | None = None,
) -> Recording:
    """Read an EDF, BDF, BCI2000 or BCI Competition II file. Voltages come in µV."""
    path = Path(path)
    if (suffix := path.suffix.lower()) not in _READERS:
        raise ValueError(f"cannot read {path}: the known endings are {', '.join(_READERS)}")
    path.open("rb").close()  # for the system's own error if it is missing or forbidden
    wanted = [channels] if isinstance(channels, str) else None if channels is None else [*channels]
    request = Request(path, fs, wanted)
    try:
        recording: Recording = import_module(f"{__name__}.{_READERS[suffix]}").read(request)
        if wanted is not None and _READERS[suffix] != "edf":
            recording = recording.pick(wanted)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    if fs is not None and not same_rate(positive(fs, "fs"), recording.fs):
        raise ValueError(f"{path} is sampled at {recording.fs:g} Hz, not {fs:g} Hz")
    if recording.gaps:
        request.warn(f"signal is missing in {len(recording.gaps)} gaps; see Recording.gaps")
    for message in request.warnings:
        warnings.warn(f"{path.name}: {message}", stacklevel=2)
    return recording
