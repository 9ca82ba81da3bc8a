"""From the paths on a command line to recordings, which no output may replace."""

import os
import re
import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ranvier._data.recording import Recording
from ranvier._io.shared.formats import companions, identify
from ranvier.cli._folders import Found, files_of
from ranvier.cli._reading import read_one
from ranvier.devices._registry import replayed_file

# How a header names its other files.
_NAMED_PARTS = {
    ".vhdr": re.compile(rb"(?im)^\s*(?:DataFile|MarkerFile)\s*=(.+)"),
    ".hea": re.compile(rb"(?m)^([^#\s]\S*)[ \t]"),
}
_BIDS_NAME = re.compile(r"(.+)_(i?eeg|emg|meg)", re.IGNORECASE)
_BIDS_SIDES = ("events.tsv", "events.json", "channels.tsv", "electrodes.tsv")


@dataclass(frozen=True)
class Input:
    path: Path
    recording: Recording
    label: str | None  # of the whole file, if it is in its class's folder


def _read_leaving_notes(files: list[Found], arguments: Namespace) -> list[Input]:
    """What may be notes is kept only if it reads like the others. Any other failure is raised."""
    inputs, problems = [], {}
    for file in files:
        try:
            inputs.append(Input(file.path, read_one(file.path, arguments), file.label))
        except (ValueError, ImportError) as error:
            if not file.may_be_notes:
                raise
            problems[file.path] = error
    if not inputs:
        raise next(iter(problems.values()))
    doubted = {file.path for file in files if file.may_be_notes}
    sure = [given.recording for given in inputs if given.path not in doubted]
    known = {name for recording in sure for name in recording.channel_names}
    for given in inputs:
        if sure and given.path in doubted and known.isdisjoint(given.recording.channel_names):
            problems[given.path] = ValueError("it has none of the recordings' channels")
    for path, problem in problems.items():
        warnings.warn(f"left out {path}, which seems to be no recording: {problem}", stacklevel=2)
    return [given for given in inputs if given.path not in problems]


def read_all(arguments: Namespace, by_events: bool) -> list[Input]:
    """With ``by_events``, a folder's name is no label for its files."""
    by_events |= arguments.label_column is not None
    groups = [files_of(Path(given), by_events) for given in arguments.inputs]
    paths = [file.path.resolve() for files in groups for file in files]
    if len(set(paths)) < len(paths):
        raise ValueError("a file is given twice")
    inputs = [given for files in groups for given in _read_leaving_notes(files, arguments)]
    # Files that each have several kinds of event are in their people's folders, not their classes'.
    cued = all(len({event.label for event in given.recording.events}) > 1 for given in inputs)
    named = {item.partition("=")[0] for item in arguments.classes or ()} & {
        given.label for given in inputs
    }
    return [replace(given, label=None) for given in inputs] if cued and not named else inputs


def _parts(path: Path) -> Iterator[Path]:
    """A file, and the others that make up its recording."""
    yield path
    if path.is_dir():
        yield from path.rglob("*")
    try:
        main = identify(path)[0]
    except (ValueError, OSError):
        return  # a model, or a file whose reader will say what is wrong
    yield main
    yield from companions(main)
    if (ending := main.suffix.lower()) in _NAMED_PARTS:
        for name in _NAMED_PARTS[ending].findall(main.read_bytes()):
            for encoding in ("utf-8", "cp1252"):
                yield main.parent / name.decode(encoding, "replace").strip()


def _side_files(path: Path) -> list[Path]:
    """Those that BIDS puts beside a recording."""
    if not (match := _BIDS_NAME.fullmatch(path.stem)):
        return []
    sides = [path.with_name(f"{match[1]}_{side}") for side in _BIDS_SIDES]
    return [path.with_suffix(".json"), *sides]


def signal_file(path: Path) -> Path:
    """Of a recording's files, the largest."""
    return max(filter(os.path.isfile, _parts(path)), key=os.path.getsize)


def _input_files(given: str | os.PathLike[str]) -> Iterator[Path]:
    replayed = replayed_file(given) if isinstance(given, str) else None
    for path in map(Path, filter(None, (given, replayed))):
        for file in files_of(path, by_events=True) if os.path.exists(path) else ():
            yield from _parts(file.path)
            yield from _side_files(file.path)


def refuse_overwriting(
    output: str | os.PathLike[str] | None, inputs: Iterable[str | os.PathLike[str]]
) -> None:
    """Raise ValueError if ``output`` is a file of one of the inputs, under any name or link.

    An input is a file, a folder of recordings, or a source's string such as ``replay:FILE``.
    """
    # Resolved as it is for saving, where "absent/../a.bdf" is a.bdf.
    if output is None or not os.path.exists(target := os.path.realpath(output)):
        return
    for given in inputs:
        for path in _input_files(given):
            if os.path.exists(path) and os.path.samefile(path, target):
                what = "an input" if Path(output) == path else f"the input {path}"
                raise ValueError(
                    f"{output} is {what}, and a command never writes over its inputs; "
                    "choose another name"
                )


def check_new_model(arguments: Namespace, inputs: Iterable[str]) -> None:
    refuse_overwriting(arguments.output, inputs)
    if os.path.lexists(arguments.output) and not arguments.overwrite:
        raise FileExistsError(f"{arguments.output} exists; choose another name, or use --overwrite")
