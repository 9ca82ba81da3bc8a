"""From the paths on a command line to recordings."""

import re
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ranvier._data.recording import Recording
from ranvier._io import READABLE, is_main, read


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
    return read(
        path, fs=arguments.fs, channels=arguments.channels, label_column=arguments.label_column
    )


def read_all(arguments: Namespace, of_flashes: bool) -> list[Input]:
    by_events = arguments.label_column is not None or of_flashes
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
