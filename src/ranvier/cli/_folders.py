"""Which files in a folder are recordings."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ranvier._io import READABLE, files_below, files_in, folders_in, is_collection

_TEXT = (".txt", ".csv", ".tsv")
_TABLES = (*_TEXT, ".xlsx", ".xlsm", ".xls", ".ods")
_JUDGED_BYTES = 2**16


@dataclass(frozen=True)
class Found:
    path: Path
    label: str | None = None  # the name of its class's folder
    may_be_notes: bool = False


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
    outer = files_in(given)
    inner = [file for folder in folders_in(given) for file in files_in(folder)]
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
