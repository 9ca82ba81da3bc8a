"""Which files in a folder are recordings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ranvier._io import READABLE, is_main

_TEXT = (".txt", ".csv", ".tsv")
_TABLES = (*_TEXT, ".xlsx", ".xlsm", ".xls", ".ods")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "phenotype")  # in a BIDS set
_JUDGED_BYTES = 2**16


@dataclass(frozen=True)
class Found:
    path: Path
    label: str | None = None  # the name of its class's folder
    may_be_notes: bool = False


def _in_natural_order(path: Path) -> list[Any]:
    """So that trial 10 comes after trial 9, as it was recorded."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _entries(folder: Path) -> list[Path]:
    return sorted(
        (p for p in folder.iterdir() if not p.name.startswith(".")), key=_in_natural_order
    )


def is_collection(path: Path) -> bool:
    """Whether it is a folder of recordings. Some formats make a folder of each one."""
    return path.is_dir() and not is_main(path)


def _files(folder: Path) -> list[Path]:
    files = (path for path in _entries(folder) if path.exists() and is_main(path))
    return [path for path in files if path.stem.upper() not in ("README", "LICENSE")]


def _folders(folder: Path) -> list[Path]:
    skipped = _NOT_RAW_DATA if (folder / "dataset_description.json").exists() else ()
    return [path for path in _entries(folder) if is_collection(path) and path.name not in skipped]


def files_below(folder: Path) -> Iterator[Path]:
    """At any depth. Links to folders are not followed, since they may form a loop."""
    yield from _files(folder)
    for inner in _folders(folder):
        if not inner.is_symlink():
            yield from files_below(inner)


def _is_mostly_words(path: Path) -> bool:
    if path.suffix.lower() not in _TEXT:
        return False
    with path.open("rb") as file:
        start = file.read(_JUDGED_BYTES)
    is_utf16 = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = start.decode("utf-16" if is_utf16 else "utf-8", "replace")
    if "\0" in text:
        return False  # damage
    lines = [line for line in text.splitlines() if line.strip()]
    n_wordy = sum(sum(map(str.isalpha, line)) > sum(map(str.isdigit, line)) for line in lines)
    return n_wordy > len(lines) / 2


def _possible_notes(paths: list[Path]) -> set[Path]:
    """Text that is mostly words, and tables among recordings of another kind."""
    wordy = set(filter(_is_mostly_words, paths))
    endings = Counter(path.suffix.lower() for path in paths if path not in wordy)
    usual = max(endings, key=lambda ending: (ending not in _TABLES, endings[ending]), default="")
    others = set(_TABLES) - {usual}
    return wordy | {path for path in paths if path.suffix.lower() in others}


def files_of(given: Path, by_events: bool) -> list[Found]:
    """A file; or those of a folder, and of its folders, which ``by_events`` are not classes."""
    if not is_collection(given):
        return [Found(given)]
    outer = _files(given)
    inner = [file for folder in _folders(given) for file in _files(folder)]
    notes = _possible_notes(outer + inner)
    # Tables in class folders are trials, whatever lies beside those folders.
    inner_notes = _possible_notes(inner)
    has_classes = set(inner) - inner_notes or (inner and notes.issuperset(outer))
    if has_classes and not by_events:
        return [Found(file, file.parent.name, file in inner_notes) for file in inner]
    paths = outer + inner
    if notes.issuperset(paths):  # the recordings may lie deeper, as in a BIDS set
        paths = list(dict.fromkeys([*paths, *files_below(given)]))
        notes = _possible_notes(paths)
    if not paths:
        raise ValueError(f"{given} has no file that ends in {', '.join(READABLE)}")
    return [Found(path, None, path in notes) for path in paths]
