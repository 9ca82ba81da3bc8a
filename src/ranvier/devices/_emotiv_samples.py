"""Cortex's ``eeg`` messages, whatever carries them."""

import math
from typing import Any

import numpy as np

from ranvier._base.types import Floats, Indices

_NOT_ELECTRODES = {"COUNTER", "INTERPOLATED", "RAW_CQ", "MARKER_HARDWARE", "MARKERS"}


class Decoder:
    def __init__(self, columns: list[str], fs: float) -> None:
        self._columns, self._fs = columns, fs
        self.channel_names = [name for name in columns if name not in _NOT_ELECTRODES]
        self._period = round(fs)
        self._last: tuple[int, float] | None = None  # the counter and time of the last good sample
        self._labels: list[str] = []  # of the markers that wait for a good sample

    def feed(self, messages: list[dict[str, Any]]) -> tuple[Floats, Indices, list[tuple[int, str]]]:
        """``(channels, samples)``, how many are missing before each, and (sample, marker) pairs.

        A sample that is malformed, or that Cortex made up to fill a hole, counts as missing. The
        markers of one that was made up go to the next good sample, whichever call brings that.
        """
        samples: list[list[float]] = []
        lost, marks = [], []
        for message in messages:
            try:
                fields = dict(zip(self._columns, message["eeg"], strict=True))
                sample = [float(fields[name]) for name in self.channel_names]
                counter, stamp = int(fields["COUNTER"]), float(message["time"])
                labels = [
                    str(m.get("label") or m.get("value")) for m in fields.get("MARKERS") or []
                ]
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
                continue
            self._labels += labels
            if not fields.get("INTERPOLATED") and math.isfinite(stamp) and 0 <= counter <= self._fs:
                marks += [(len(samples), label) for label in self._labels]
                self._labels = []
                lost.append(self._missing(counter, stamp))
                samples.append(sample)
        return np.reshape(samples, (-1, len(self.channel_names))).T, np.array(lost, np.intp), marks

    def _missing(self, counter: int, stamp: float) -> int:
        self._period = max(self._period, counter + 1)  # older headsets count to 128, not 127
        last, self._last = self._last, (counter, stamp)
        if last is None:
            return 0
        counted = (counter - last[0] - 1) % self._period
        laps = round(min(max((stamp - last[1]) * self._fs - counted, 0), 2**31) / self._period)
        return counted + laps * self._period
