"""From recordings to what is not cut into trials: a regressor's signals, and daily life."""

from argparse import Namespace
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ranvier._base.arguments import nearest
from ranvier._base.types import Floats
from ranvier._data.events import BACKGROUND
from ranvier._data.recording import Recording
from ranvier.cli._inputs import Input, read_all
from ranvier.decoders import GestureEventDecoder, GestureRegressor


@dataclass(frozen=True)
class Followed:
    signals: list[Recording]
    targets: list[Floats]
    paths: list[Path]


def check_flags(kind: Any, arguments: Namespace) -> None:
    is_regressor = issubclass(kind, GestureRegressor)
    if is_regressor and not arguments.targets:
        raise ValueError("name the channels that the regressor is to follow with --targets")
    unwanted = ["classes", "start", "stop", "label_column"] if is_regressor else ["targets"]
    unwanted += [] if issubclass(kind, GestureEventDecoder) else ["background"]
    for name in unwanted:
        if getattr(arguments, name) is not None:
            raise ValueError(f"a {kind.__name__} takes no --{name.replace('_', '-')}")


def followed(inputs: list[Input], decoder: Any, names: list[str]) -> Followed:
    """Each stretch between gaps, apart from the channels that are its targets."""
    found = Followed([], [], [])
    for given in inputs:
        try:
            own = given.recording.pick(names).channel_names  # as the file spells them
        except ValueError as error:
            raise ValueError(f"in {given.path}, {error}") from None
        if not (others := [name for name in given.recording.channel_names if name not in own]):
            raise ValueError(f"every channel of {given.path} is a target")
        for part in given.recording.segments():
            targets = part.pick(own).data
            if part.data.shape[1] >= decoder._window_size():
                found.signals.append(part.pick(others))
                found.targets.append(targets[0] if len(names) == 1 else targets)
                found.paths.append(given.path)
    if not found.signals:
        raise ValueError("no recording holds a whole window between its gaps")
    return found


def _marked_as_background(recording: Recording) -> list[Recording]:
    stretches = []
    for event in (event for event in recording.events if event.label == BACKGROUND):
        first = nearest(event.onset * recording.fs)
        end = nearest((event.onset + event.duration) * recording.fs)
        stretches += [
            Recording(recording.data[:, start:stop], **recording._description())
            for start, stop in recording._unbroken(first, end)
            if start < stop
        ]
    return stretches


def split_background(
    inputs: list[Input], arguments: Namespace
) -> tuple[list[Input], list[Recording]]:
    """The inputs with their commands alone, and the daily life in them and in ``--background``."""
    commands, background = [], []
    for given in inputs:
        recording = given.recording
        if given.label == BACKGROUND:
            background.append(recording)
            continue
        background += _marked_as_background(recording)
        cues = [event for event in recording.events if event.label != BACKGROUND]
        if cues or given.label is not None or not recording.events:
            only_cued = copy(recording)
            only_cued.events = cues
            commands.append(replace(given, recording=only_cued))
    if not commands:
        raise ValueError("the recordings hold only background, and no command")
    if arguments.background:
        apart = Namespace(
            **vars(arguments) | {"inputs": arguments.background, "label_column": None}
        )
        background += [given.recording for given in read_all(apart, by_events=True)]
    return commands, background
