"""Events from a code that is stored with every sample."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ranvier._data import trigger_lines
from ranvier._data.events import Event
from ranvier._data.flash_events import flash_label
from ranvier._data.runs import Blocks, Runs


@dataclass(frozen=True)
class Triggers:
    """What a trigger channel held. The texts follow the channel's name."""

    events: list[Event]
    how: str = ""  # if the labels are not simply its values
    doubt: str = ""  # for a warning


def run_events(runs: Runs, fs: float, *, from_start: bool = True) -> list[Event]:
    """Each run of a code other than 0, labelled with the code as text."""
    return [
        Event(start / fs, f"{code:.15g}", duration=length / fs)
        for start, length, code in runs.not_zero()
        if start or from_start
    ]


def _analogue_triggers(blocks: Blocks, fs: float) -> Triggers:
    if (pulses := trigger_lines.pulses(blocks)) is None:
        doubt = "changes too often to be read as markers, so it gives no events"
        return Triggers([], doubt=f"{doubt}; channels= reads it as a signal")
    doubt = "is analogue, so each of its pulses is taken for an event labelled 1"
    return Triggers(run_events(pulses, fs, from_start=False), "as pulses", doubt)


def read_triggers(
    blocks: Blocks, fs: float, *, is_port: bool = False, rounded: bool = False
) -> Triggers:
    """The events of a channel whose name says that it marks them, as far as its values agree.

    ``is_port`` says that it samples an amplifier's digital input, where a code that is there from
    the start is no event. ``rounded`` is for codes that were stored with a gain.
    """
    runs = trigger_lines.codes(blocks, fs)
    if runs is None:
        return _analogue_triggers(blocks, fs)
    if rounded:
        runs = runs.recoded(np.round(runs.values))
    runs, idle = trigger_lines.without_idle(runs, is_port)
    events = run_events(runs, fs, from_start=not is_port)
    return Triggers(events, f"which idles at {idle}" if idle else "")


def code_events(
    codes: Any,
    fs: float,
    *,
    from_start: bool = True,
    name: str | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> list[Event]:
    """`read_triggers` of a whole channel. Without ``from_start``, only a change is an event."""
    found = read_triggers(lambda: [np.asarray(codes, float)], fs, is_port=not from_start)
    if found.doubt:
        warn(f"{'a marker channel' if name is None else repr(name)} {found.doubt}")
    return found.events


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
        for start, length, _ in Runs.of([codes + 1]).not_zero()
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
        for start, length, _ in Runs.of([codes]).not_zero()
    ]
