"""Reading recordings. Each format is a module with a ``read``."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from ranvier._arguments import positive, same_rate
from ranvier._recording import Recording

_READERS = {".edf": "edf", ".bdf": "edf", ".dat": "bci2000", ".mat": "matlab"}


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    channels: str | Iterable[str] | None = None,
) -> Recording:
    """Read an EDF, BDF, BCI2000 or BCI Competition II file. Voltages come in µV.

    Parameters
    ----------
    path : path
    fs : float
        The rate that you expect. It is an error if the file says otherwise.
    channels : names
        Read only these, in this order.
    """
    path = Path(path)
    if (suffix := path.suffix.lower()) not in _READERS:
        raise ValueError(f"cannot read {path}: the known endings are {', '.join(_READERS)}")
    path.open("rb").close()  # for the system's own error if it is missing or forbidden
    wanted = [channels] if isinstance(channels, str) else None if channels is None else [*channels]
    try:
        reader = import_module(f"{__name__}.{_READERS[suffix]}")
        if _READERS[suffix] == "edf":  # whose channels may differ in rate
            recording: Recording = reader.read(path, wanted)
        else:
            recording = reader.read(path) if wanted is None else reader.read(path).pick(wanted)
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None
    if fs is not None and not same_rate(positive(fs, "fs"), recording.fs):
        raise ValueError(f"{path} is sampled at {recording.fs:g} Hz, not {fs:g} Hz")
    return recording
