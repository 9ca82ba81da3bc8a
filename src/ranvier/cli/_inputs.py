"""From the paths on a command line to recordings, which no output may replace."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ranvier._data.recording import Recording
from ranvier._io import READABLE, is_main, read
from ranvier._io.shared.formats import identify, sibling
from ranvier.devices._registry import replayed_file

# Of Nihon Kohden and BrainVision, whose recordings are each several files.
_PARTS = {".eeg": (".21e", ".log", ".pnt"), ".vhdr": (".vmrk", ".eeg", ".dat")}
_NAMED_PART = re.compile(rb"(?im)^\s*(?:DataFile|MarkerFile)\s*=(.+)")


@dataclass(frozen=True)
class Input:
    path: Path
    recording: Recording
    label: str | None  # of the whole file, if it is in its class's folder


def _in_natural_order(path: Path) -> list[Any]:
    """So that trial 10 comes after trial 9, as it was recorded."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _entries(folder: Path) -> list[Path]:
    return sorted(
        (p for p in folder.iterdir() if not p.name.startswith(".")), key=_in_natural_order
    )


def _files(folder: Path) -> list[Path]:
    files = (path for path in _entries(folder) if path.is_file() and is_main(path))
    return [path for path in files if path.stem.upper() not in ("README", "LICENSE")]


def _paths(given: Path, by_events: bool) -> list[tuple[Path, str | None]]:
    if not given.is_dir():
        return [(given, None)]
    inner = [
        (file, folder.name)
        for folder in _entries(given)
        if folder.is_dir()
        for file in _files(folder)
    ]
    if inner and not by_events:
        return list(inner)
    if not (found := [*_files(given), *(file for file, _ in inner)]):
        raise ValueError(f"{given} has no file that ends in {', '.join(READABLE)}")
    return [(file, None) for file in found]


def read_one(path: Path, arguments: Namespace) -> Recording:
    channels, targets = arguments.channels, getattr(arguments, "targets", None)
    if channels and targets:
        channels = [*channels, *(t for t in targets if t.lower() not in map(str.lower, channels))]
    return read(path, fs=arguments.fs, channels=channels, label_column=arguments.label_column)


def read_all(arguments: Namespace, by_events: bool) -> list[Input]:
    """With ``by_events``, a folder's name is no label for its files."""
    by_events |= arguments.label_column is not None
    paths = [found for given in arguments.inputs for found in _paths(Path(given), by_events)]
    if len({path.resolve() for path, _ in paths}) < len(paths):
        raise ValueError("a file is given twice")
    inputs = [Input(path, read_one(path, arguments), label) for path, label in paths]
    # Files that each have several kinds of event are in their people's folders, not their classes'.
    cued = all(len({event.label for event in given.recording.events}) > 1 for given in inputs)
    named = {item.partition("=")[0] for item in arguments.classes or ()} & {
        label for _, label in paths
    }
    return [replace(given, label=None) for given in inputs] if cued and not named else inputs


def _parts(path: Path) -> Iterator[Path]:
    """A file, and the others that make up its recording."""
    yield path
    try:
        main = identify(path)[0]
    except (ValueError, OSError):
        return  # a model, or a file whose reader will say what is wrong
    yield main
    ending = main.suffix.lower()
    yield from filter(None, (sibling(main, part) for part in _PARTS.get(ending, ())))
    if ending == ".vhdr":
        for name in _NAMED_PART.findall(main.read_bytes()):
            for encoding in ("utf-8", "cp1252"):
                yield main.parent / name.decode(encoding, "replace").strip()


def _input_files(given: str | os.PathLike[str]) -> Iterator[Path]:
    replayed = replayed_file(given) if isinstance(given, str) else None
    for path in map(Path, filter(None, (given, replayed))):
        if os.path.isdir(path):
            for file, _ in _paths(path, by_events=True):
                yield from _parts(file)
        elif os.path.isfile(path):
            yield from _parts(path)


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
