"""Cutting a brief artefact out of a training epoch, which keeps the rest of it."""

import numpy as np

from ranvier._base.types import Floats

_STEEP = 10.0  # times a channel's usual change from one sample to the next
_FAINTEST = 1 / 30  # of the burst's steepest change; what is less belongs to something else
_MARGIN = 0.025  # seconds to either side
_LONGEST = 0.25  # of an epoch


def usual_changes(epochs: Floats) -> Floats:
    """Each channel's RMS change from one sample to the next, in its median epoch."""
    return np.asarray(np.median([np.diff(epoch).std(axis=1) for epoch in epochs], axis=0))


def bridged(epoch: Floats, usual: Floats, fs: float) -> Floats | None:
    """With a straight line in place of its burst; None if it has no brief one."""
    alive = usual > 0
    changes = np.max(np.abs(np.diff(epoch[alive])) / usual[alive, np.newaxis], axis=0, initial=0)
    steep = np.flatnonzero(changes > max(_STEEP, _FAINTEST * changes.max()))
    if not len(steep):
        return None
    size, margin = epoch.shape[1], round(_MARGIN * fs)
    start, stop = max(steep[0] - margin, 0), min(steep[-1] + margin + 2, size)
    # One step that never comes back is the end of a burst that reaches an end of the epoch.
    net = np.abs(epoch[alive, stop - 1] - epoch[alive, start]) / usual[alive]
    if net.max() > changes.max() / 2:
        start, stop = (0, stop) if start < size - stop else (start, size)
    if stop - start > _LONGEST * size:
        return None
    # At an end of the epoch, the line is level.
    before = epoch[:, start - 1] if start > 0 else epoch[:, stop]
    after = epoch[:, stop] if stop < size else before
    mended = epoch.copy()
    mended[:, start:stop] = np.linspace(before, after, stop - start + 2, axis=1)[:, 1:-1]
    return mended
