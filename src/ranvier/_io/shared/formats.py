"""Which module reads a file, and which files belong together."""

from pathlib import Path

_MAIN = {
    ".edf": "edf.reader",
    ".bdf": "edf.reader",
    ".rec": "edf.reader",
    ".csv": "text.reader",
    ".tsv": "text.reader",
    ".txt": "text.reader",
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), "text.spreadsheet"),
    ".dat": "bci2000",
    ".mat": "arrays.matlab",
    ".npy": "arrays.numpy_files",
    ".npz": "arrays.numpy_files",
    ".eeg": "nihon_kohden.reader",
    ".vhdr": "external.mne_files",
    ".gdf": "external.mne_files",
    ".xdf": "external.xdf",
    ".bytes": "thinkgear.capture",
}
_SIDECARS = {".21e": ".eeg", ".log": ".eeg", ".pnt": ".eeg", ".vmrk": ".vhdr"}

READABLE = tuple(_MAIN)
"""The endings of main files, in lower case. BrainVision's samples share one: see `is_main`."""


def sibling(path: Path, ending: str) -> Path | None:
    """The file of the same name with this ending, in any letter case."""
    for likely in (path.with_suffix(ending), path.with_suffix(ending.upper())):
        if likely.is_file():
            return likely
    wanted = (path.stem + ending).lower()
    return next(
        (p for p in path.parent.iterdir() if p.name.lower() == wanted and p.is_file()), None
    )


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def is_main(path: Path) -> bool:
    """Whether a scan of a folder should read this file, so as to meet each recording once."""
    return path.suffix.lower() in _MAIN and identify(path)[0] == path


def identify(path: Path) -> tuple[Path, str]:
    """The main file, and the module that reads it."""
    ending = path.suffix.lower()
    if ending == ".log" and sibling(path, ".eeg") is None:
        return path, "text.reader"  # a terminal's log
    if ending in _SIDECARS:
        if (main := sibling(path, _SIDECARS[ending])) is None:
            raise ValueError(
                f"it belongs to {path.stem}{_SIDECARS[ending]}, which is not beside it"
            )
        return identify(main)
    if ending not in _MAIN:
        raise ValueError(f"the known endings are {', '.join(READABLE)}")
    start = _start(path)
    if ending == ".dat" and b"HeaderLen" in start:
        return path, "bci2000"
    foreign = ending in (".eeg", ".dat") and not start.startswith((b"EEG-", b"QI-", b"DAE-"))
    if foreign and (header := sibling(path, ".vhdr")):
        return header, _MAIN[".vhdr"]
    return path, "text.reader" if ending == ".dat" else _MAIN[ending]
