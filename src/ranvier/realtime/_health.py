import warnings
from typing import Any

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.roles import Role, role_of
from ranvier.detection import bad_channels
from ranvier.devices import Source


class ChannelWatch:
    """Looks at each second of a source's ``rows``, and warns once of each fault of each channel."""

    def __init__(self, source: Source, rows: Any = slice(None)) -> None:
        chosen = np.arange(len(source.channel_names))[rows].tolist()
        # A motion sensor at rest may well not change.
        self._rows = [
            row for row in chosen if role_of(source.channel_names[row]) is not Role.MOTION
        ]
        self._names = [source.channel_names[row] for row in self._rows]
        self._resolutions = [source.resolutions[row] or 0.0 for row in self._rows]
        self._fs = source.fs
        self._second: list[Floats] = []
        self._n_samples = 0
        self._told: set[tuple[int, str]] = set()

    def add(self, data: Floats) -> None:
        self._second.append(data)
        self._n_samples += data.shape[1]
        if self._n_samples < max(self._fs, 16):
            return
        signal = np.concatenate(self._second, axis=1)[self._rows]
        self._second, self._n_samples = [], 0
        fresh = bad_channels(signal, self._fs, resolution=self._resolutions).items() - self._told
        self._told |= fresh
        for fault in sorted({fault for _, fault in fresh}):
            names = [self._names[row] for row, its in sorted(fresh) if its == fault]
            message = f"{fault.replace('_', ' ')}: {', '.join(names)}; check the electrodes"
            warnings.warn(message, stacklevel=2)
