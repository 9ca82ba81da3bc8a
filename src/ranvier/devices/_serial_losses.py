"""How many samples a board's lines leave out."""

import math

_JITTER = 0.02  # seconds by which a sketch's loop may be late without missing a sample


class LossCount:
    """A damaged line is a lost sample. A column that counts or keeps time also shows absent lines.

    ``step`` is how much that column rises from one sample to the next.
    """

    def __init__(self, fs: float, step: float = 1.0, *, is_time: bool = False) -> None:
        self._fs, self._step = fs, step
        self._slack = max(_JITTER * fs, 2) if is_time else 0.0  # in samples
        self._damaged = 0
        self._before = self._last = math.nan  # where the last two samples were
        self._arrival = math.nan

    def add_damaged(self) -> None:
        self._damaged += 1

    def before(self, reading: float, arrival: float) -> int:
        """Before a sample with this reading of that column, or with NaN if there is none."""
        damaged, self._damaged = self._damaged, 0
        place = reading / self._step
        skipped = place - self._last - 1
        # Lines have no checksum, so the column itself may have lost a digit, or gained one.
        last_was_wrong = abs(place - self._before - 2 - damaged) <= self._slack
        most = damaged + (arrival - self._arrival + 1) * self._fs
        self._before, self._last, self._arrival = self._last, place, arrival
        if last_was_wrong or not -self._slack <= skipped <= most:  # as when it wraps or restarts
            return damaged
        if self._slack and skipped <= damaged + self._slack:
            return damaged
        return round(skipped)
