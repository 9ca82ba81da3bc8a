"""The commands and their arguments. It imports nothing heavy, so that --help is quick."""

import argparse
from typing import NoReturn

from ranvier._base.version import VERSION
from ranvier.decoders._framework import catalog

_SOURCE = "such as myo, brainflow:synthetic or replay:run.edf; `ranvier info` lists the kinds"
_PROTOCOLS = (
    "gestures, commands, eyes, hands, hands_feet_tongue, fingers, elbow, ssvep, self_paced or "
    "speller"
)
_RING = "the channels lie in order around a limb, and may be turned or mirrored"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fs", type=float, metavar="HZ", help="the rate of files that state none")
    add("--channels", type=_names, metavar="A,B", help="use only these")
    add("--label-column", metavar="COLUMN", help="the name or index of a table's classes")
    add("--units", metavar="UNIT", help="of the numbers in the files, such as mV")
    add("--variable", metavar="NAME", help="the array, sheet or stream that is the signal")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")


def _cutting(parser: argparse.ArgumentParser) -> None:
    _reading(parser)
    add = parser.add_argument
    add("--classes", type=_names, metavar="A,B=NAME", help="use only these labels, and rename them")
    add("--start", type=float, metavar="S", help="when a trial starts after its event")
    add(
        "--stop", type=float, metavar="S", help="when it stops (defaults: see docs/command-line.md)"
    )


def _trials(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="input",
        help="files with events, or a folder with a folder per class",
    )
    _cutting(parser)
    add("--targets", type=_names, metavar="A,B", help="the channels that a regressor follows")
    add(
        "--background",
        action="append",
        metavar="PATH",
        help="a file or folder of daily life, for gesture_event",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the decoder, such as recipe=published",
    )


def _reconnecting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reconnect",
        type=float,
        default=30.0,
        metavar="S",
        help="how long to try a device that has gone (default: 30)",
    )


def _live(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", type=float, metavar="S", help="stop after so much signal")
    _reconnecting(parser)
    add(
        "--markers",
        action="append",
        metavar="lsl[:NAME]",
        help="take events from the LSL marker stream of this name, or from every one",
    )
    add("--overwrite", action="store_true", help="replace the recording if it exists")


def _record(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", help=_SOURCE)
    add("file", help="ending in .edf (16 bits) or .bdf (24 bits)")
    add("--protocol", help=f"show the cues of {_PROTOCOLS}")
    add("--repetitions", type=int, metavar="N", help="of each cue, or of a letter's flashes")
    add(
        "--classes",
        type=_names,
        metavar="A,B",
        help="cue these in place of the study's; for ssvep, such as 13,17,21,rest",
    )
    add("--text", help="what the speller's user copies")
    add("--matrix", type=_names, metavar="ABC,DEF", help="the speller's rows")
    add("--background", type=float, metavar="S", help="of daily life after the commands")
    add("--seed", type=int, help="for the order of the cues")
    add("--window", action="store_true", help="show the cues in a window")
    _live(parser)


def _new_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="FILE", help="the model file to write")
    add("--overwrite", action="store_true", help="replace it if it exists")


def _train(parser: argparse.ArgumentParser) -> None:
    names = catalog.commands()
    parser.add_argument("decoder", choices=names, metavar="decoder", help=", ".join(names))
    _trials(parser)
    _new_model(parser)
    parser.add_argument(
        "--no-labels", action="store_true", help="for ssvep: learn only the channels and the rate"
    )
    parser.add_argument(
        "--sittings",
        action="store_true",
        help="for motor_imagery and speller: each file is another day's or person's",
    )


def _recalibrate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", help="a gesture, motor_imagery or speller model from `ranvier train`")
    add("source", help="a recording or folder of them; or a device, on which gestures are cued")
    _new_model(parser)
    add("--ring", action="store_true", help=_RING)
    _cutting(parser)
    add("--no-labels", action="store_true", help="ignore the labels of a recording's events")
    add("--repetitions", type=int, metavar="N", help="of each cue (default: 1)")
    add("--window", action="store_true", help="show the cues in a window")
    add("--record", metavar="FILE", help="keep the signal, as .edf or .bdf")
    _reconnecting(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    names = ", ".join(catalog.commands())
    add("decoder", help=f"a model file to test, or one to cross-validate: {names}")
    _trials(parser)
    add("--split", help="a number of folds (default: 5), chronological, odd_even, file or folder")
    add(
        "--per", choices=["trial", "window"], default="trial", help="what to count (default: trial)"
    )
    add(
        "--recalibrate",
        action="store_true",
        help="take each file for a sitting, and test with and without recalibration",
    )
    add("--ring", action="store_true", help=_RING)
    add("--csv", metavar="FOLDER", help="also write the tables there")


def _outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("outputs, which take the place of standard output").add_argument
    add("--lsl", metavar="NAME", help="send decisions to an LSL outlet")
    for flag, form, what in [
        ("--udp", "HOST:PORT", "as JSON in UDP datagrams"),
        ("--osc", "HOST:PORT[/ADDRESS]", "as OSC messages"),
        ("--serial", "PORT[,baud=N]", "as lines of JSON on a serial port"),
    ]:
        add(flag, action="append", default=[], metavar=form, help=f"send them {what}")
    add("--json", action="store_true", help="print them too")


def _run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", help="a file from `ranvier train`")
    add("source", help=_SOURCE)
    add("--reject", type=float, metavar="P", help="give null for less confidence than this")
    add("--vote", type=int, metavar="N", help="give the commonest of the last N labels")
    add("--rest", metavar="LABEL", help="the gesture whose speed is 0, if it is not called rest")
    add(
        "--max-speed", type=float, metavar="X", help="the most speed to give, where 1 is as trained"
    )
    add(
        "--wake",
        metavar="LABEL|MODEL[:LABEL]",
        help="give commands only after this gesture, of the model or of a gesture_event model",
    )
    add("--awake", type=float, metavar="S", help="for how long after it (default: 5)")
    add("--confidence", type=float, metavar="P", help="at which a speller stops (default: 0.99)")
    add("--repetitions", type=int, metavar="N", help="the most for one letter (default: 15)")
    add("--recenter", type=float, metavar="S", help="for motor_imagery: follow drift this slowly")
    add("--no-window", action="store_true", help="for ssvep: the flickering lights are your own")
    add("--resample", action="store_true", help="convert the source to the model's rate")
    add("--record", metavar="FILE", help="also write the signal and decisions to .edf or .bdf")
    _outputs(parser)
    add(
        "--max-age",
        type=float,
        metavar="S",
        help="skip older decisions, and give null after so long without signal (default: 0.3)",
    )
    add("--buffer", type=float, metavar="S", help="how much signal may wait (default: 2)")
    add("--overflow", choices=["drop_oldest", "wait", "raise"], help="what happens to more")
    add(
        "--deadline",
        type=float,
        metavar="S",
        help="the latency that counts as late (default: a step)",
    )
    _live(parser)


def _info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what", nargs="?", help="a recording, a folder, a model, or a kind of source to search for"
    )
    _reading(parser)


def _bench(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("cases", nargs="*", help="the names of cases, or with --grid of kernels (default: all)")
    add("--json", action="store_true", help="print JSON, with times in seconds")
    add("--check", action="store_true", help="fail if a p99 is over its budget")
    add("--seconds", type=float, help="time per case (default: 1), or per cell (default: 0.02)")
    add("--grid", action="store_true", help="time every kernel at random shapes, types and layouts")
    add("--seed", type=int, help="of the grid's cells (default: a fresh one, which is printed)")
    add("--cells", type=int, metavar="N", help="for each kernel of the grid (default: 6)")
    add("--size", type=float, metavar="X", help="scales the grid's largest cells (default: 1)")
    add("--plot", metavar="FILE", help="draw the grid in this file, such as grid.png")


def make() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ranvier", description="Decode EEG and surface EMG in real time.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"ranvier {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    command("demo", "Train on simulated sEMG, then decode a stream of it.")
    _info(command("info", "Describe a file, or list devices."))
    _record(command("record", "Write a source to a file, with cues if you like."))
    _train(command("train", "Train a decoder on recordings, and save it."))
    _evaluate(command("evaluate", "Measure a decoder's accuracy on recordings."))
    _recalibrate(command("recalibrate", "Fit a gesture decoder to how its electrodes sit today."))
    _run(command("run", "Decode a source live, as lines of JSON."))
    _bench(command("bench", "Time Ranvier against its peers and its latency budgets."))
    return parser
