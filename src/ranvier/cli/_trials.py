"""From recordings to the labelled trials that one decoder takes."""

import ast
import warnings
from argparse import Namespace
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.arguments import choice, nearest, number
from ranvier._data.events import IN_GAP, Event
from ranvier._data.flash_events import parse_flash
from ranvier._data.recording import Recording
from ranvier._data.signal import rate_of
from ranvier._data.speller_layout import Layout
from ranvier.cli._inputs import Input
from ranvier.decoders import ErpDecoder, Flashes, P300Speller
from ranvier.decoders._framework.span import TrialSpan


@dataclass(frozen=True)
class Trials:
    signals: list[Recording]
    labels: list[Any]
    paths: list[Path]


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return [_value(part) for part in text.split(",")] if "," in text else text


def new_decoder(kind: Any, first: Recording, settings: list[str]) -> Any:
    decoder = kind._for_recording(first)
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE, got {setting!r}")
        decoder.set_params(
            **{choice(name, decoder.get_params(deep=False), "parameter"): _value(text)}
        )
    return decoder


def is_trained(decoder: Any) -> bool:
    return hasattr(decoder, "fs_")


def own_labels(model: Any, labels: list[Any]) -> list[Any]:
    """Labels from files are text, whatever a model was trained with."""
    own = {str(label): label for label in model.classes_.tolist()}
    if unknown := sorted(set(map(str, labels)) - own.keys()):
        raise ValueError(
            f"the model has no class {unknown}, only {list(own)}; choose with --classes"
        )
    return [own[str(label)] for label in labels]


def flashes(
    inputs: list[Input], decoder: P300Speller, arguments: Namespace, labelled: bool = True
) -> list[Flashes]:
    if arguments.start or arguments.classes:
        raise ValueError(
            "a speller's epochs start at its flashes, and take no --start or --classes"
        )
    span = decoder._trial_span()
    duration: Any = arguments.stop or span.length or span.stop
    runs = []
    for given in inputs:
        try:
            runs.append(Flashes(given.recording, duration))
        except ValueError as error:
            raise ValueError(f"in {given.path}, {error}") from None
        if labelled and runs[-1].is_target is None:
            raise ValueError(f"{given.path} does not say which flashes held the target")
        runs[-1]._check_layout(
            decoder._layout if is_trained(decoder) else Layout.of(decoder.matrix, decoder.codes)
        )
    return runs


def _usual_stop(span: TrialSpan, inputs: list[Input], names: dict[str, str]) -> float | None:
    events = [[e for e in given.recording.events if str(e.label) in names] for given in inputs]
    if span.yields_to == "duration":
        return float(np.median([event.duration for own in events for event in own])) or span.stop
    spacings = np.concatenate([np.diff([event.onset for event in own]) for own in events])
    if span.yields_to == "spacing" and span.stop is not None and len(spacings):
        return min(span.stop, float(np.percentile(spacings, 5)))
    return span.stop


def _times(
    span: TrialSpan, inputs: list[Input], names: dict[str, str], arguments: Namespace
) -> tuple[float, float | None]:
    """A trial's start and stop. A stop of None is the end of the event, or of the file."""
    whole_files = inputs[0].label is not None
    start = 0.0 if whole_files else span.start
    stop = None if whole_files else _usual_stop(span, inputs, names)
    if arguments.start is not None:
        start = number(arguments.start, "--start")
    if arguments.stop is not None:
        stop = number(arguments.stop, "--stop")
    elif stop is not None and span.length is not None:
        stop = start + span.length
    if stop is not None and stop <= start:
        raise ValueError(
            f"trials would stop at {stop:g} s and start at {start:g} s; set --start and --stop"
        )
    return start, stop


def _names(inputs: list[Input], asked: list[str] | None) -> dict[str, str]:
    """What each label that is to be used will be called."""
    present: dict[str, None] = {}
    for given in inputs:
        if given.label is None and not given.recording.events:
            raise ValueError(
                f"{given.path} has no events; name its --label-column, or put each "
                "class's files in a folder and give the folder of those"
            )
        own = [given.label] if given.label else [str(e.label) for e in given.recording.events]
        present |= dict.fromkeys(label for label in own if not label.startswith(IN_GAP))
    pairs = [item.partition("=") for item in asked or []]
    chosen = {choice(label, present, "class"): name or label for label, _, name in pairs}
    return chosen or {label: label for label in present}


def _by_target(inputs: list[Input], decoder: Any, asked: list[str] | None) -> list[Input]:
    """A speller's flashes as target and nontarget, unless other classes are wanted."""
    wanted = [item.partition("=")[0] for item in asked or ()]
    if not wanted and is_trained(decoder):
        wanted = decoder.classes_.tolist()
    if not {"target", "nontarget"}.issuperset(wanted):
        return inputs
    relabelled = []
    for given in inputs:
        found = [(e, flash[1]) for e in given.recording.events if (flash := parse_flash(e.label))]
        recording = copy(given.recording)
        if found and given.label is None:
            if any(is_target is None for _, is_target in found):
                raise ValueError(f"{given.path} does not say which flashes held the target")
            recording.events = [
                replace(event, label="target" if is_target else "nontarget")
                for event, is_target in found
            ]
        relabelled.append(replace(given, recording=recording))
    return relabelled


def cut(inputs: list[Input], decoder: Any, arguments: Namespace) -> Trials:
    if len({given.label is None for given in inputs}) > 1:
        raise ValueError("give either files with events or folders of classes, not both")
    if isinstance(decoder, ErpDecoder):
        inputs = _by_target(inputs, decoder, arguments.classes)
    names, fs = _names(inputs, arguments.classes), inputs[0].recording.fs
    span: TrialSpan = decoder._trial_span()
    start, stop = _times(span, inputs, names, arguments)
    elastic = span.shortest is not None
    shortest = 1 if span.shortest is None else nearest(span.shortest * fs)
    trials, n_left_out = Trials([], [], []), 0
    for given in inputs:
        recording = given.recording
        rate_of(recording, fs, str(given.path))
        events = (
            [Event(0.0, given.label, duration=recording.duration)]
            if given.label
            else recording.events
        )
        for event in (event for event in events if str(event.label) in names):
            first = nearest(event.onset * fs) + nearest(start * fs)
            end = first + nearest(((event.duration if stop is None else stop) - start) * fs)
            if elastic:
                pieces = recording._unbroken(first, end)
                first, end = max(pieces, key=lambda piece: piece[1] - piece[0])
            if end - first < shortest or not recording._holds(first, end - first):
                n_left_out += 1
                continue
            trials.signals.append(
                Recording(recording.data[:, first:end], **recording._description())
            )
            trials.labels.append(names[str(event.label)])
            trials.paths.append(given.path)
    problem = "are too short, or run off their file or across a gap"
    if not trials.signals:
        raise ValueError(f"all {n_left_out} trials {problem}; set --start and --stop")
    if n_left_out:
        warnings.warn(f"left out {n_left_out} trials that {problem}", stacklevel=2)
    if not elastic and len(lengths := {x.data.shape[1] for x in trials.signals}) > 1:
        raise ValueError(
            f"the files differ in length, and this decoder needs one: "
            f"use --stop {min(lengths) / fs:g}"
        )
    return trials
