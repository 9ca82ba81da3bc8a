"""EDF, EDF+, BDF and BDF+, through pyedflib."""

import threading
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pyedflib

from ranvier._channels import MICROVOLTS, find_channels
from ranvier._io._names import distinct
from ranvier._io._states import code_events
from ranvier._recording import Event, Recording

# edflib keeps one table of open files. If two threads open the same file, one fails, and in
# failing closes the other's, which then reads zeros.
_LIBRARY = threading.Lock()


def read(path: Path, channels: list[str] | None) -> Recording:
    with _LIBRARY:
        return _read(path, channels)


def _read(path: Path, channels: list[str] | None) -> Recording:
    try:
        reader = pyedflib.EdfReader(str(path))
    except OSError as error:
        raise ValueError(str(error).removeprefix(f"{path}: ")) from None
    with reader:
        names = distinct(reader.getSignalLabels())
        biosemi = reader.filetype in (pyedflib.FILETYPE_BDF, pyedflib.FILETYPE_BDFPLUS)
        folded = [name.casefold() for name in names]
        status = folded.index("status") if biosemi and "status" in folded else None
        rates = reader.getSampleFrequencies().tolist()
        rows = _choose(names, rates, channels, status)

        data = np.empty((len(rows), reader.getNSamples()[rows[0]]))
        units = []
        for out, row in zip(data, rows, strict=True):
            unit = reader.getPhysicalDimension(row).strip()
            np.multiply(reader.readSignal(row), MICROVOLTS.get(unit, 1), out=out)
            units.append("µV" if unit in MICROVOLTS else unit)
        events = [
            Event(float(onset), str(label), duration=max(float(duration), 0.0))
            for onset, duration, label in zip(*reader.readAnnotations(), strict=True)
        ]
        if status is not None:
            # The upper 8 bits are the amplifier's own.
            codes = reader.readSignal(status, digital=True) & 0xFFFF
            events += code_events(codes, rates[status], from_start=False)
    return Recording(data, rates[rows[0]], [names[row] for row in rows], events=events, units=units)


def _choose(
    names: list[str], rates: list[float], channels: list[str] | None, status: int | None
) -> list[int]:
    """The rows to read, which share one rate."""
    if channels is None:
        rows = [row for row in range(len(names)) if row != status]
    else:
        rows = find_channels(channels, names)
    if not rows:
        raise ValueError("it holds no signal" if channels is None else "name at least one channel")
    counts = Counter(rates[row] for row in rows)
    fs = max(counts, key=lambda rate: (counts[rate], rate))
    if other := ", ".join(
        f"{names[row]!r} at {rates[row]:g} Hz" for row in rows if rates[row] != fs
    ):
        if channels is not None:
            raise ValueError(f"the channels differ in rate: {other}, and the rest at {fs:g} Hz")
        message = f"read the channels at {fs:g} Hz, but not {other}; ask for those with channels="
        warnings.warn(message, stacklevel=5)
    return [row for row in rows if rates[row] == fs]
