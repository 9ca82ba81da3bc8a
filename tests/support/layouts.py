"""The same signals, laid out in memory in different ways."""

import numpy as np


def other_layouts(x):
    """Channels last, every second sample of a longer array, and backwards on both axes."""
    return [
        np.ascontiguousarray(x.mT).mT,
        np.repeat(x, 2, axis=-1)[..., ::2],
        np.repeat(x, 3, axis=-1)[..., ::-1, ::-1].copy()[..., ::-1, ::-3],
        x[..., ::-1, ::-1].copy()[..., ::-1, ::-1],
    ]
