import os
import re
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import ranvier as rv
from ranvier import realtime
from ranvier._base.arguments import agreed_rate
from ranvier._data.events import IN_GAP
from ranvier._io import READABLE
from ranvier.cli import _inputs, _reading, _training_files, _trials
from ranvier.cli._folders import files_of
from ranvier.decoders._framework.recalibration import RecalibratedDecoder
from ranvier.devices._registry import replayed_file

_SHORTEST_STRETCH = 0.5  # seconds between gaps, of unlabelled signal


def _is_file_name(text: str) -> bool:
    return text.lower().endswith(tuple(READABLE)) and not re.match(r"\w\w+[:,]", text)


def _refuse_flags(arguments: Namespace, names: list[str], purpose: str) -> None:
    for name in names:
        if (value := getattr(arguments, name)) is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} is for {purpose}")


def _cued(decoder: Any, arguments: Namespace) -> _inputs.Input:
    """By way of a recording, which places each cue among the samples, whatever the link does."""
    _refuse_flags(arguments, [*_reading.OPTIONS, "no_labels"], "a file")
    cues = arguments.classes or [str(label) for label in decoder.classes_.tolist()]
    _trials.own_labels(decoder, cues)
    repetitions = 1 if arguments.repetitions is None else arguments.repetitions
    plan = realtime.protocol("gestures", repetitions=repetitions, classes=cues)

    def check_source(source: rv.devices.Source) -> None:
        agreed_rate(source.fs, decoder.fs_, "the source")
        decoder._front.montage.match_source(source.channel_names, source.units)

    plan._check_source = check_source
    with tempfile.TemporaryDirectory() as folder:
        path = Path(arguments.record or Path(folder, "recalibration.bdf"))
        options = {name: getattr(arguments, name) for name in ("window", "overwrite", "reconnect")}
        if not realtime.record(arguments.source, path, plan, **options).samples:
            raise ConnectionError("no sample came, so nothing was recalibrated")
        recording = rv.read(path)
    shown = [str(event.label).removeprefix(IN_GAP) for event in recording.events]
    if sum(label in cues for label in shown) < len(plan.labels):
        raise ValueError("the cues were not finished, so nothing was recalibrated")
    recording.events = [event for event in recording.events if event.label in cues]
    return _inputs.Input(Path(arguments.source), recording, None)


def _from_files(path: str, arguments: Namespace, by_events: bool) -> list[_inputs.Input]:
    _refuse_flags(arguments, ["repetitions", "window", "record"], "a live source")
    return _inputs.read_all(Namespace(**vars(arguments), inputs=[path]), by_events)


def _as_trained(recording: rv.Recording, decoder: Any) -> Any:
    """The decoder's own channels, found as a live loop finds them."""
    agreed_rate(recording.fs, decoder.fs_, "the recording")
    rows, gains = decoder._front.montage.match_source(recording.channel_names, recording.units)
    return recording.data[rows] * (1 if gains is None else gains)


def _recalibrated(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> Any:
    is_labelled = any(given.label or given.recording.events for given in inputs)
    if is_labelled and not arguments.no_labels:
        trials = _trials.cut(inputs, decoder, arguments)
        recordings, labels = trials.signals, _trials.own_labels(decoder, trials.labels)
    else:
        _refuse_flags(arguments, ["classes", "start", "stop"], "labelled trials")
        shortest = max(_SHORTEST_STRETCH, decoder.window_size_ / decoder.fs_)
        parts = (part for given in inputs for part in given.recording.segments())
        recordings, labels = [part for part in parts if part.duration >= shortest], None
    signals = [_as_trained(recording, decoder) for recording in recordings]
    return decoder.recalibrate(signals, labels, ring=arguments.ring)


def _flashes(speller: Any, inputs: list[_inputs.Input], arguments: Namespace) -> tuple[Any, Any]:
    runs = _trials.flashes(inputs, speller, arguments, labelled=False)
    epochs = [epoch for run in runs for epoch in run.epochs]
    if arguments.no_labels or any(run.is_target is None for run in runs):
        return epochs, None
    return epochs, np.concatenate([run.epochs.labels for run in runs])


def _imagery(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> tuple[Any, Any]:
    """The trials at the events, or without events, one window after another."""
    if any(given.label or given.recording.events for given in inputs):
        trials = _trials.cut(inputs, decoder, arguments)
        labels = None if arguments.no_labels else _trials.own_labels(decoder, trials.labels)
        return trials.signals, labels
    _refuse_flags(arguments, ["classes", "start", "stop"], "trials at events")
    size = decoder.window_size_
    parts = [part for given in inputs for part in given.recording.segments()]
    windows = [
        rv.Recording(part.data[:, start : start + size], **part._description())
        for part in parts
        for start in range(0, part.data.shape[1] - size + 1, size)
    ]
    return windows, None


def _of_eeg(decoder: Any, path: str | None, arguments: Namespace) -> tuple[Any, str]:
    """The new decoder, and what to say of it."""
    if path is None:
        raise ValueError(
            f"a {type(decoder).__name__} is recalibrated from a file; make one with "
            "`ranvier record --protocol`"
        )
    is_speller = isinstance(decoder, rv.decoders.P300Speller)
    inputs = _from_files(path, arguments, by_events=is_speller)
    trials, labels = (_flashes if is_speller else _imagery)(decoder, inputs, arguments)
    new = decoder.recalibrate([_as_trained(trial, decoder) for trial in trials], labels)
    return (
        new,
        f"Recalibrated on {len(trials)} {'unlabelled' if labels is None else 'labelled'} trials.",
    )


def _of_gestures(decoder: Any, path: str | None, arguments: Namespace) -> tuple[Any, str]:
    if path is None:
        inputs = [_cued(decoder, arguments)]
    else:
        inputs = _from_files(path, arguments, by_events=arguments.no_labels)
    new = _recalibrated(decoder, inputs, arguments)
    if not arguments.ring and not new.recalibration_.changed:
        print("No turn of an armband is looked for without --ring.", file=sys.stderr)
    return new, str(new.recalibration_)


def run(arguments: Namespace) -> int:
    _inputs.check_new_model(arguments, [arguments.model, arguments.source])
    _inputs.refuse_overwriting(arguments.record, [arguments.model, arguments.source])
    if arguments.record and Path(arguments.record).resolve() == Path(arguments.output).resolve():
        raise ValueError("--record and --output name the same file")
    decoder = rv.load(arguments.model)
    if not hasattr(decoder, "recalibrate"):
        raise ValueError(f"a {type(decoder).__name__} cannot be recalibrated; train it again")
    # These come before anyone is asked to do anything.
    decoder._check_recalibration(arguments.ring)
    if not Path(arguments.output).resolve().parent.is_dir():
        raise FileNotFoundError(f"there is no folder for {arguments.output}")

    is_file = os.path.exists(arguments.source) or _is_file_name(arguments.source)
    path = arguments.source if is_file else replayed_file(arguments.source)
    recalibrate = _of_eeg if isinstance(decoder, RecalibratedDecoder) else _of_gestures
    new, finding = recalibrate(decoder, path or None, arguments)
    # Signal without its labels does not give away the answers to a test.
    files = files_of(Path(path), by_events=True) if path and not arguments.no_labels else []
    _training_files.save(new, arguments.output, [file.path for file in files], arguments.model)
    print(finding)
    print(f"Saved {arguments.output}")
    return 0
