"""Finding lost samples from counters and timestamps."""

import numpy as np

from ranvier._recording import Gap
from ranvier._types import Floats


def counted(counter: Floats, period: int | None = None) -> Floats | None:
    """How many samples are missing after each, or None if the column does not count samples.

    A counter that restarts does so after ``period`` values: by default, after the highest seen.
    """
    if len(counter) < 2 or not (np.abs(counter) < 2**53).all() or (counter % 1).any():
        return None
    steps = np.diff(counter)
    step = 2 if np.mean(steps == 2) > 0.5 else 1  # a Cyton with a Daisy counts in twos
    if np.mean(steps == step) <= 0.5:
        return None
    if (steps < 0).any():
        steps = steps % max(period or 0, counter.max() - counter.min() + step)
    return np.maximum(steps // step - 1, 0)


def counter_gaps(counter: Floats, fs: float, period: int | None = None) -> list[Gap]:
    if (lost := counted(counter, period)) is None:
        return []
    return [Gap(at + 1, float(lost[at] / fs)) for at in np.flatnonzero(lost).tolist()]
