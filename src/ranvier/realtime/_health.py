import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.roles import Role, role_of
from ranvier.detection import bad_channels
from ranvier.devices import Source

_VALUES_AT_ONCE = 2**16  # so that each pass over them finds them in the cache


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
        # One array for good: a fresh one for each second costs more than looking at it does.
        self._second = np.empty((len(source.channel_names), max(math.ceil(source.fs), 16)))
        self._filled = 0
        self._told: set[tuple[int, str]] = set()

    def add(self, data: Floats) -> None:
        size = self._second.shape[1]
        while n := min(data.shape[1], size - self._filled):
            self._second[:, self._filled : self._filled + n] = data[:, :n]
            data = data[:, n:]
            self._filled += n
            if self._filled == size:
                self._filled = 0
                self._look()

    def _faults(self) -> Iterator[tuple[int, str]]:
        n_rows = max(_VALUES_AT_ONCE // self._second.shape[1], 1)
        for first in range(0, len(self._rows), n_rows):
            part = slice(first, first + n_rows)
            signal = self._second[self._rows[part]]
            found = bad_channels(signal, self._fs, resolution=self._resolutions[part])
            yield from ((first + row, fault) for row, fault in found.items())

    def _look(self) -> None:
        fresh = set(self._faults()) - self._told
        self._told |= fresh
        for fault in sorted({fault for _, fault in fresh}):
            names = [self._names[row] for row, its in sorted(fresh) if its == fault]
            message = f"{fault.replace('_', ' ')}: {', '.join(names)}; check the electrodes"
            warnings.warn(message, stacklevel=2)
