import inspect
import sys
from argparse import Namespace
from typing import Any

import ranvier as rv
from ranvier import realtime
from ranvier._base.arguments import choice
from ranvier.devices._replay import Replay
from ranvier.realtime._spelling import spell_in_window


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _stream_options(decoder: Any, arguments: Namespace) -> dict[str, Any]:
    options = _given(arguments, "reject", "vote", "rest", "confidence", "repetitions")
    taken = inspect.signature(decoder.stream).parameters
    for name in options.keys() - taken.keys():
        raise ValueError(f"a {type(decoder).__name__} takes no --{name}")
    if "rest" in options:
        classes = {str(label): label for label in decoder.classes_.tolist()}
        options["rest"] = classes[choice(options["rest"], classes, "rest label")]
    if "repetitions" in taken:
        fewest, most = taken["repetitions"].default
        most = options.get("repetitions", most)
        options["repetitions"] = min(fewest, most), most
    return options


def run(arguments: Namespace) -> int:
    decoder = rv.load(arguments.model)
    options = _stream_options(decoder, arguments)
    of_loop = _given(arguments, "buffer", "overflow", "deadline", "reconnect")
    loop = realtime.LiveLoop(arguments.source, decoder, **of_loop, **options)
    output = realtime.LslOutlet(arguments.lsl) if arguments.lsl else realtime.JsonLines()
    try:
        if isinstance(decoder, rv.decoders.P300Speller) and not isinstance(loop.source, Replay):
            spell_in_window(
                loop, decoder._layout, options["repetitions"][1], output, arguments.duration
            )
        else:
            loop.run(output, arguments.duration)
    finally:
        if loop.report.samples:
            print(loop.report, file=sys.stderr)
    return 0
