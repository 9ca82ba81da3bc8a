from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import Any

import ranvier as rv
from ranvier._data.flicker_events import flicker_label
from ranvier.cli import _continuous, _inputs, _ssvep, _training_files, _trials
from ranvier.decoders._framework import catalog
from ranvier.decoders._framework.recalibration import RecalibratedDecoder


def _counted(labels: list[Any]) -> str:
    counts = ", ".join(f"{label} {n}" for label, n in sorted(Counter(labels).items()))
    return f"{len(labels)} trials ({counts})"


def _minutes(recordings: list[rv.Recording]) -> str:
    return f"{sum(recording.duration for recording in recordings) / 60:.1f} minutes"


def _sittings(paths: list[Path], arguments: Namespace) -> dict[str, list[str]]:
    return {"groups": [str(path) for path in paths]} if arguments.sittings else {}


def _train(decoder: Any, inputs: list[_inputs.Input], arguments: Namespace) -> str:
    """Says on what."""
    if isinstance(decoder, rv.decoders.P300Speller):
        runs = _trials.flashes(inputs, decoder, arguments)
        epochs = rv.Epochs.concatenate(run.epochs for run in runs)
        labels = ["target" if flag else "nontarget" for flag in epochs.labels]
        paths = [given.path for given, run in zip(inputs, runs, strict=True) for _ in run.codes]
        decoder.fit(list(epochs), labels, **_sittings(paths, arguments))
        return _counted(labels)
    if isinstance(decoder, rv.decoders.GestureRegressor):
        found = _continuous.followed(inputs, decoder, arguments.targets)
        decoder.fit(found.signals, found.targets)
        return f"{', '.join(arguments.targets)} in {_minutes(found.signals)}"
    if isinstance(decoder, rv.decoders.GestureEventDecoder):
        inputs, background = _continuous.split_background(inputs, arguments)
        trials = _trials.cut(inputs, decoder, arguments)
        decoder.fit(trials.signals, trials.labels, background)
        return f"{_counted(trials.labels)} and a background of {_minutes(background)},"
    if arguments.no_labels:
        _ssvep.fit_without_labels(decoder, inputs, arguments)
        return f"no labels, for {', '.join(map(flicker_label, decoder.classes_))}, in windows"
    trials = _trials.cut(inputs, decoder, arguments)
    if isinstance(decoder, rv.decoders.SsvepDecoder):
        _ssvep.settle_frequencies(decoder, trials.labels)
    decoder.fit(trials.signals, trials.labels, **_sittings(trials.paths, arguments))
    return _counted(trials.labels)


def run(arguments: Namespace) -> int:
    _inputs.check_new_model(arguments, [*arguments.inputs, *(arguments.background or ())])
    kind = catalog.by_command(arguments.decoder)
    _continuous.check_flags(kind, arguments)
    if arguments.no_labels and not issubclass(kind, rv.decoders.SsvepDecoder):
        raise ValueError(f"a {kind.__name__} needs labels, and takes no --no-labels")
    if arguments.sittings and not issubclass(kind, RecalibratedDecoder):
        raise ValueError(f"a {kind.__name__} takes no --sittings")
    by_events = issubclass(kind, rv.decoders.P300Speller | rv.decoders.GestureRegressor)
    inputs = _inputs.read_all(arguments, by_events)
    decoder = _trials.new_decoder(kind, inputs[0].recording, arguments.set)
    material = _train(decoder, inputs, arguments)
    files = [] if arguments.no_labels else [given.path for given in inputs]
    _training_files.save(decoder, arguments.output, files)
    print(f"Trained on {material} of {decoder.n_channels_} channels at {decoder.fs_:g} Hz.")
    print(f"Saved {arguments.output}")
    return 0
