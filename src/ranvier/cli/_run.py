import inspect
import os
import sys
from argparse import Namespace
from contextlib import ExitStack
from typing import Any

import ranvier as rv
from ranvier import realtime
from ranvier._base.arguments import choice
from ranvier._base.pipes import has_room
from ranvier.cli._inputs import refuse_overwriting
from ranvier.cli._outputs import open_outputs
from ranvier.devices._replay import Replay
from ranvier.realtime._outputs import Several
from ranvier.realtime._spelling import spell_in_window
from ranvier.realtime._watching import flicker_in_window

_OF_STREAM = (
    *("reject", "vote", "rest", "max_speed", "wake", "awake"),
    *("confidence", "repetitions", "recenter"),
)
_OF_LOOP = (
    *("max_age", "buffer", "overflow", "deadline", "reconnect"),
    *("resample", "record", "overwrite", "markers"),
)


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _label(decoder: Any, text: str, name: str) -> Any:
    classes = {str(label): label for label in decoder.classes_.tolist()}
    return classes[choice(text, classes, name)]


def _wake_file(text: str | None) -> tuple[str | None, str | None]:
    """The model file that ``--wake`` names, if it names one, and the label after it."""
    if text is None or os.path.isfile(text):
        return text, None
    path, _, label = text.rpartition(":")
    return (path, label) if os.path.isfile(path) else (None, None)


def _wake(decoder: Any, text: str) -> Any:
    own = [str(label) for label in getattr(decoder, "classes_", ())]
    if text in own:
        return _label(decoder, text, "wake gesture")
    path, label = _wake_file(text)
    if path is None:
        raise ValueError(f"--wake {text} is neither a model file nor one of the labels {own}")
    waker = rv.load(path)
    if not isinstance(waker, rv.decoders.GestureEventDecoder):
        raise ValueError(
            f"{path} cannot wake a decoder; train one with `ranvier train gesture_event`"
        )
    if label is None and len(commands := waker._commands()) > 1:
        raise ValueError(f"{path} has the gestures {commands}; choose one with --wake {path}:LABEL")
    return waker if label is None else (waker, _label(waker, label, "wake gesture"))


def _stream_options(decoder: Any, arguments: Namespace) -> dict[str, Any]:
    options = _given(arguments, *_OF_STREAM)
    taken = inspect.signature(decoder.stream).parameters
    for name in options.keys() - taken.keys():
        raise ValueError(f"a {type(decoder).__name__} takes no --{name.replace('_', '-')}")
    if "rest" in options:
        options["rest"] = _label(decoder, options["rest"], "rest label")
    if "wake" in options:
        options["wake"] = _wake(decoder, options["wake"])
    if "repetitions" in taken:
        fewest, most = taken["repetitions"].default
        most = options.get("repetitions", most)
        options["repetitions"] = min(fewest, most), most
    return options


def _report(loop: realtime.LiveLoop, n_unsent: int) -> None:
    # Standard error may share a full pipe, which must not hold up the end.
    if loop.report.samples and has_room(sys.stderr):
        unsent = f"\n{n_unsent} decisions were not sent to an output" * bool(n_unsent)
        print(f"{loop.report}{unsent}", file=sys.stderr)


def run(arguments: Namespace) -> int:
    inputs = [arguments.model, arguments.source, _wake_file(arguments.wake)[0]]
    refuse_overwriting(arguments.record, filter(None, inputs))
    if arguments.overwrite and not arguments.record:
        raise ValueError("--overwrite needs a --record")
    decoder = rv.load(arguments.model)
    is_ssvep = isinstance(decoder, rv.decoders.SsvepDecoder)
    if arguments.no_window and not is_ssvep:
        raise ValueError(f"a {type(decoder).__name__} takes no --no-window")
    options = _stream_options(decoder, arguments)
    loop = realtime.LiveLoop(arguments.source, decoder, **_given(arguments, *_OF_LOOP), **options)
    is_replay = isinstance(loop.source, Replay)
    send = Several()
    with ExitStack() as stack:
        stack.callback(lambda: _report(loop, send._n_unsent()))
        for output in open_outputs(arguments):
            send.outputs.insert(0, stack.enter_context(output))  # no device waits for a pipe
        if isinstance(decoder, rv.decoders.P300Speller) and not (is_replay or arguments.markers):
            most = options["repetitions"][1]
            spell_in_window(loop, decoder._layout, most, send, arguments.duration)
        elif is_ssvep and not (is_replay or arguments.no_window):
            meant = {label: decoder._frequency_meant(label) for label in decoder.classes_.tolist()}
            flicker_in_window(loop, meant, send, arguments.duration)
        else:
            loop.run(send, arguments.duration)
    return 0
