"""Which module reads a file, and which files belong together."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ranvier._io.shared.bids_files import is_side_file

_MNE = "external.mne_files"
_FOLDERS = (".mff", ".ds", ".mefd")  # each of which is one recording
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
    ".vhdr": "external.brainvision",
    ".ahdr": "external.brainvision",
    ".gdf": "external.gdf",
    ".set": "external.eeglab",
    ".fif": "external.fif",
    ".fif.gz": "external.fif",
    ".hea": "external.wfdb_records",
    **dict.fromkeys((".cnt", ".cdt", ".dap", ".lay", ".nedf", ".nxe", ".ns3"), _MNE),
    **dict.fromkeys((".sqd", ".con", ".snirf", *_FOLDERS), _MNE),
    ".xdf": "external.xdf",
    ".bytes": "thinkgear.capture",
}
# Many other files end so, and therefore these are read only when they are named.
_VAGUE = dict.fromkeys((".raw", ".data", ".bin", ".hdr", ".asc"), _MNE)
_SIDECARS = {".21e": ".eeg", ".log": ".eeg", ".pnt": ".eeg", ".vmrk": ".vhdr", ".amrk": ".ahdr"}
_SIDECARS |= {".fdt": ".set", ".atr": ".hea", ".rs3": ".dap"}
# The headers that may own a file of bare samples.
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".dat": (".vhdr", ".hea", ".lay", ".dap")}
_HEADERS[".mat"] = (".hea",)  # PhysioNet's are of version 4, which does not begin with "MATLAB"
# By MNE's conventions, these hold results or the later parts of a split recording.
_OTHER_FIF = re.compile(
    r".*([-_](ave|cov|ica|trans|fwd|inv|src|proj|eve|annot|bem|sol|fiducials)"
    r"|(raw|epo|eeg|meg)-\d+|_split-(?!0*1_)\d+_[a-z]+)\.fif(\.gz)?"
)
_NOTES = ("README", "LICENSE", "CHANGES")
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code", "stimuli", "phenotype")  # in a BIDS set

READABLE = tuple(_MAIN)
"""The endings of main files, in lower case. BrainVision's samples share one: see `is_main`."""


def sibling(path: Path, *endings: str) -> Path | None:
    """The file of the same name with one of these endings, in any letter case."""
    for ending in endings:
        for likely in (path.with_suffix(ending), path.with_suffix(ending.upper())):
            if likely.is_file():
                return likely
    wanted = {(path.stem + ending).lower() for ending in endings}
    others = (path.with_name(name) for name in os.listdir(path.parent) if name.lower() in wanted)
    return next(filter(Path.is_file, others), None)


def companions(main: Path) -> list[Path]:
    """The files of the same name that make up one recording with this main file."""
    ending = _ending(main)
    endings = [own for own, owner in _SIDECARS.items() if owner == ending]
    endings += [own for own, owners in _HEADERS.items() if ending in owners]
    return [found for own in endings if (found := sibling(main, own))]


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _ending(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def is_main(path: Path) -> bool:
    """Whether a scan of a folder should read this file, so as to meet each recording once."""
    if path.is_dir():
        return _ending(path) in _FOLDERS
    if _ending(path) not in _MAIN or is_side_file(path) or _OTHER_FIF.fullmatch(path.name):
        return False
    return identify(path)[0] == path


def is_collection(path: Path) -> bool:
    """Whether it is a folder of recordings. Some formats make a folder of each one."""
    return path.is_dir() and not is_main(path)


def _in_natural_order(path: Path) -> list[int | str]:
    """So that trial 10 comes after trial 9, as it was recorded."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def _entries(folder: Path) -> list[Path]:
    shown = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(shown, key=_in_natural_order)


def files_in(folder: Path) -> list[Path]:
    """The main file of each recording."""
    files = (path for path in _entries(folder) if path.exists() and is_main(path))
    return [path for path in files if path.stem.upper() not in _NOTES]


def folders_in(folder: Path) -> list[Path]:
    skipped = _NOT_RAW_DATA if (folder / "dataset_description.json").exists() else ()
    return [path for path in _entries(folder) if is_collection(path) and path.name not in skipped]


def files_below(folder: Path) -> Iterator[Path]:
    """At any depth. Links to folders are not followed, since they may form a loop."""
    yield from files_in(folder)
    for inner in folders_in(folder):
        if not inner.is_symlink():
            yield from files_below(inner)


def _only_recording(folder: Path) -> Path:
    found = list(islice(files_below(folder), 2))
    if not found:
        raise ValueError(f"it is a folder with no file that ends in {', '.join(READABLE)}")
    if len(found) > 1:
        first, second = (path.relative_to(folder) for path in found)
        raise ValueError(
            f"it is a folder of several recordings, such as {first} and {second}; name one"
        )
    return found[0]


def _header_of(path: Path) -> Path | None:
    """The header that describes this file's samples, if it has none inside it."""
    ending = _ending(path)
    if ending not in _HEADERS or _start(path).startswith((b"EEG-", b"QI-", b"DAE-", b"MATLAB")):
        return None
    return sibling(path, *_HEADERS[ending])


def identify(path: Path) -> tuple[Path, str]:
    """The main file, and the module that reads it. A folder stands for its only recording."""
    ending = _ending(path)
    if path.is_dir():
        return (path, _MNE) if ending in _FOLDERS else identify(_only_recording(path))
    if ending == ".log" and sibling(path, ".eeg") is None:
        return path, "text.reader"  # a terminal's log
    if ending in _SIDECARS:
        if (main := sibling(path, _SIDECARS[ending])) is None:
            raise ValueError(
                f"it belongs to {path.stem}{_SIDECARS[ending]}, which is not beside it"
            )
        return identify(main)
    if ending in _VAGUE:
        return path, _VAGUE[ending]
    if ending not in _MAIN:
        raise ValueError(f"the known endings are {', '.join(READABLE)}")
    if ending == ".dat" and b"HeaderLen" in _start(path):
        return path, "bci2000"
    if header := _header_of(path):
        return header, _MAIN[_ending(header)]
    return path, "text.reader" if ending == ".dat" else _MAIN[ending]
