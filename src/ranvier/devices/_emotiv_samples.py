"""Cortex's ``eeg`` messages, whatever carries them."""

import math
from typing import Any

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.roles import Role, role_of
from ranvier._io.link.counters import Counter

_LONGEST_ELECTRODE = 6  # characters, as in FFT10h


def is_electrode(column: str) -> bool:
    """Emotiv adds flags with each release, such as ``HighBitFlex``, and all have longer names."""
    return len(column) <= _LONGEST_ELECTRODE and role_of(column) is Role.SIGNAL


class Decoder:
    def __init__(self, columns: list[str], fs: float) -> None:
        self._columns, self._fs = columns, fs
        self.channel_names = list(filter(is_electrode, columns))
        self.counter = Counter(round(fs))
        self._trigger = 0.0  # the last MARKER_HARDWARE
        self._labels: list[str] = []  # of the markers that wait for a good sample

    def feed(self, messages: list[dict[str, Any]]) -> tuple[Floats, Floats, list[tuple[int, str]]]:
        """``(channels, samples)``, rows of their counts and times, and (sample, marker) pairs.

        A sample that is malformed, or that Cortex made up to fill a hole, is left out for the
        counter to show. The markers of one that was made up go to the next good sample, whichever
        call brings that.
        """
        samples: list[list[float]] = []
        timing, marks = [], []
        for message in messages:
            try:
                fields = dict(zip(self._columns, message["eeg"], strict=True))
                sample = [float(fields[name]) for name in self.channel_names]
                count, stamp = int(fields["COUNTER"]), float(message["time"])
                trigger = float(fields.get("MARKER_HARDWARE") or 0)
                labels = [
                    str(m.get("label") or m.get("value")) for m in fields.get("MARKERS") or []
                ]
            except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
                continue
            self._labels += labels
            if trigger not in (0, self._trigger) and math.isfinite(trigger):
                self._labels.append(f"{trigger:.15g}")
            self._trigger = trigger
            if not fields.get("INTERPOLATED") and math.isfinite(stamp) and 0 <= count <= self._fs:
                # Older headsets count to 128, not 127.
                self.counter.period = max(self.counter.period, count + 1)
                marks += [(len(samples), label) for label in self._labels]
                self._labels = []
                samples.append(sample)
                timing.append((count, stamp))
        data = np.reshape(samples, (-1, len(self.channel_names))).T
        return data, np.reshape(timing, (-1, 2)).T, marks
