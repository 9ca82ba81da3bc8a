"""What a clock, a counter and a flag look like, whatever the column is called."""

import numpy as np

from ranvier._base.types import Floats
from ranvier._io.link.counters import counter_of

_FEWEST = 32  # samples; fewer may look like anything
_OPENING = 4096  # samples that show a counter, or rule a clock or a flag out
_MOST_CODES = 64


def is_counter(values: Floats) -> bool:
    opening = np.asarray(values[:_OPENING], float)
    # A slow square wave also steps by one, so a counter needs more values than a flag has.
    return len(values) >= _FEWEST and counter_of(opening) is not None and np.ptp(opening) >= 7


def is_clock(values: Floats) -> bool:
    """It keeps rising, if only from one burst to the next, and hardly ever goes back."""

    def falls_seldom(steps: Floats) -> bool:
        return bool(np.mean(steps < 0) <= 0.005)

    if len(values) < _FEWEST or not falls_seldom(np.diff(values[:_OPENING])):
        return False
    steps = np.diff(values)
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    enough = max(_FEWEST / 2, 0.005 * len(steps), 20 * falls)
    return rises >= enough


def is_flag(values: Floats) -> bool:
    """A digital pin or a column of classes: two whole numbers, or a few that seldom change."""
    opening = values[:_OPENING]
    if len(values) < _FEWEST or len(np.unique(opening)) > _MOST_CODES or (opening % 1).any():
        return False
    changes = np.flatnonzero(values[1:] != values[:-1])
    if len(changes) > 0.02 * len(values):
        return bool(np.isin(values, (0, 1)).all())
    return 0 < len(np.unique(values[changes])) <= _MOST_CODES


def likeness(values: Floats) -> str | None:
    """What it looks like, in words, if not like a signal."""
    if is_counter(values):
        return "a counter"
    if is_clock(values):
        return "a clock"
    return "a flag, a digital pin or a class" if is_flag(values) else None
