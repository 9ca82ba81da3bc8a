"""What the commands do differently for an SSVEP decoder, whose classes are frequencies."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

import numpy as np

from ranvier import evaluation
from ranvier._base.arguments import nearest, number
from ranvier._data.flicker_events import REST, flicker_label, frequency_of
from ranvier._data.recording import Recording
from ranvier.cli._inputs import Input
from ranvier.cli._trials import Trials
from ranvier.decoders import SsvepDecoder

_LOWEST = 4.0  # Hz; a smaller number is more likely the code of an event


def settle_frequencies(decoder: SsvepDecoder, labels: Iterable[Any]) -> None:
    """Unless ``--set`` has given them, they are those that the labels name."""
    if np.size(decoder.frequencies):
        decoder.set_params(frequencies=np.atleast_1d(decoder.frequencies).tolist())
        return
    present = list(dict.fromkeys(labels))
    found = sorted(set(filter(None, map(frequency_of, present))))
    if not found or found[0] < _LOWEST or found[-1] >= decoder.fs / 2:
        raise ValueError(
            f"the labels {present} do not look like frequencies; rename them, as in --classes "
            "1=13,2=17,3=rest, or use --set frequencies=13,17"
        )
    decoder.set_params(frequencies=found)


def fit_without_labels(decoder: SsvepDecoder, inputs: list[Input], arguments: Namespace) -> None:
    """It takes the channels and the rate from a recording, and its signal does not matter."""
    if arguments.classes:
        raise ValueError("--no-labels takes no --classes; use --set frequencies=13,17")
    labels = [given.label for given in inputs if given.label]
    settle_frequencies(decoder, labels or [e.label for e in inputs[0].recording.events])
    span: Any = decoder._trial_span()
    start = span.start if arguments.start is None else number(arguments.start, "--start")
    stop = span.stop if arguments.stop is None else number(arguments.stop, "--stop")
    recording = inputs[0].recording
    if not 0 < (size := nearest((stop - start) * recording.fs)) <= recording.data.shape[1]:
        raise ValueError(
            f"a window from {start:g} s to {stop:g} s does not fit the {recording.duration:g} s "
            f"of {inputs[0].path}; set --start and --stop"
        )
    decoder.fit([Recording(recording.data[:, :size], **recording._description())])


def measure_saved(model: SsvepDecoder, trials: Trials, per: str) -> evaluation.Evaluation:
    """Labels are matched by what they mean, since a file and a model may spell them differently."""

    def spelt(label: Any) -> str:
        frequency = model._frequency_meant(label)
        return REST if frequency is None else flicker_label(frequency)

    truth = [spelt(label) for label in trials.labels]
    if REST in truth and REST not in map(spelt, model.classes_.tolist()):
        lit = sorted({label for label in trials.labels if spelt(label) != REST})
        raise ValueError(
            f"the model has no rest class; leave rest out with --classes '{','.join(lit)}'"
        )
    if per == "trial":
        predictions = model.predict(trials.signals)
    else:
        windows = [model.predict_windows(trial) for trial in trials.signals]
        truth = np.repeat(truth, [len(own) for own in windows]).tolist()
        predictions = np.concatenate(windows)
    predicted = [spelt(label) for label in predictions.tolist()]
    return evaluation.score(truth, predicted, n_trials=len(trials.signals))
