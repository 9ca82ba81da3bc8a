"""Telling a speller of its flashes, and counting those that it cannot use."""

import math
import re
import threading
from collections.abc import Callable

import numpy as np

from ranvier._data.flash_events import flash_label, parse_flash
from ranvier.decoders import Decision, SpellerStream
from ranvier.realtime._report import Report

_LATEST = 0.5  # seconds by which a flash may be told after its signal
_UNUSED = "unused "  # before the label of a flash that is recorded, but is no evidence


class FlashFeed:
    def __init__(self, stream: SpellerStream, report: Report, warn: Callable[[str], None]) -> None:
        self._stream = stream
        self._report = report
        self._warn = warn
        self._last_timestamp = -math.inf
        self._last_sample = 0
        self._told: set[str] = set()
        self._counting = threading.Lock()  # displays and markers come from their own threads

    def label(self, code: int, timestamp: float, is_target: bool | None = None) -> str:
        """The event for a flash that is told now. An unknown code raises ValueError."""
        self._stream._place(code)
        label = flash_label(int(code), is_target)
        # Only with the one before, so that one wild time does not put all the rest out of order.
        before, self._last_timestamp = self._last_timestamp, timestamp
        if timestamp < before:
            self._miss("it is out of order")
            return _UNUSED + label
        return label

    def label_of_marker(self, text: str, timestamp: float) -> str:
        """``flash 3`` is a flash, and so is ``3`` if that is one of the codes."""
        if re.fullmatch("[0-9]{1,9}", text) and int(text) in self._stream._places:
            return self.label(int(text), timestamp)
        if not (flash := parse_flash(text)):
            return text
        if flash[0] not in self._stream._places:
            self._miss("its code is not in the speller's layout")
            return _UNUSED + text
        return self.label(flash[0], timestamp, flash[1])

    def announce(self, flashes: list[tuple[int, int]]) -> list[Decision]:
        """Give the stream these (sample, code), ahead of the block that brought them."""
        stream = self._stream
        no_signal = np.empty((stream._montage.n_channels, 0))
        letters: list[Decision] = []
        for sample, code in sorted(flashes, key=lambda flash: flash[0]):
            stream._place(code)  # the wrong layout is no passing trouble
            if sample < stream.n_samples - _LATEST * stream._montage.fs:
                self._miss(f"it was told over {_LATEST:g} s late")
            elif sample < 0:
                self._miss("it came before the signal began")
            elif sample < self._last_sample:
                self._miss("it is out of order")
            else:
                try:
                    letters += stream.push(no_signal, [(sample, code)])
                except ValueError:
                    self._miss("it was told after its letter had ended")
                else:
                    self._last_sample = sample
        return letters

    def _miss(self, cause: str) -> None:
        with self._counting:
            self._report.missed_flashes += 1
        if cause not in self._told:
            self._told.add(cause)
            self._warn(f"a flash was left out, because {cause}; the report counts them all")
