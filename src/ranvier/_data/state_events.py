"""Events from a code that is stored with every sample."""

from typing import Any

import numpy as np

from ranvier._data.events import Event
from ranvier._data.flash_events import flash_label


def _runs(codes: Any, from_start: bool) -> list[tuple[int, int]]:
    """The first sample and the length of each run of one code other than 0."""
    starts = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    if from_start and len(codes):
        starts = np.append(0, starts)
    lengths, on = np.diff(starts, append=len(codes)), codes[starts] != 0
    return list(zip(starts[on].tolist(), lengths[on].tolist(), strict=True))


def code_events(codes: Any, fs: float, *, from_start: bool = True) -> list[Event]:
    """Labelled with the code as text. Without ``from_start``, only a change is an event."""
    return [
        Event(start / fs, f"{codes[start]:.15g}", duration=length / fs)
        for start, length in _runs(codes, from_start)
    ]


def label_events(labels: np.ndarray, fs: float) -> list[Event]:
    """Every run of one number or word, 0 included. NaN and empty text are no label."""
    if labels.dtype.kind in "OU":
        words, codes = np.unique(labels, return_inverse=True)
        texts = [str(word) for word in words]
    else:
        values, codes = np.unique(labels.astype(float) + 0.0, return_inverse=True)  # no -0
        texts = ["" if np.isnan(value) else f"{value:.15g}" for value in values]
    return [
        Event(start / fs, texts[codes[start]], duration=length / fs)
        for start, length in _runs(codes + 1, True)
        if texts[codes[start]]
    ]


def flash_events(codes: Any, targets: Any, fs: float) -> list[Event]:
    """``targets`` is 1 during a target's flash. In free spelling it is None, or never 1."""
    known = targets is not None and targets.any()
    return [
        Event(
            start / fs,
            flash_label(int(codes[start]), bool(targets[start]) if known else None),
            duration=length / fs,
        )
        for start, length in _runs(codes, True)
    ]
