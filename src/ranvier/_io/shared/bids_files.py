"""Finding the BIDS side files of a recording, by their names."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_rate, check_size

_KINDS = ("eeg", "emg", "ieeg", "meg", "nirs")
_RECORDING = re.compile(rf"(.+)_({'|'.join(_KINDS)})\.[\w.]+", re.IGNORECASE)
_SIDE_TABLE = re.compile(
    r"(.+_)?(events|channels|electrodes|optodes|scans|sessions|participants)\.tsv"
    r"|sub-.+_beh\.tsv",
    re.IGNORECASE,
)


def is_side_file(path: Path) -> bool:
    return bool(_SIDE_TABLE.fullmatch(path.name))


def _folders(path: Path) -> Iterator[Path]:
    """From the recording's own up to the root of its data set."""
    for folder in path.absolute().parents:
        yield folder
        inner = folder.name in _KINDS or folder.name.startswith(("sub-", "ses-"))
        if not inner or (folder / "dataset_description.json").exists():
            return


def side_files(path: Path, ending: str) -> list[Path]:
    """Those that apply to it, such as its ``events.tsv``, from the nearest to the most general.

    A file applies if each part of its name, such as ``task-rest``, is in the recording's too.
    """
    if not (named := _RECORDING.fullmatch(path.name)):
        return []
    parts = set(named[1].split("_"))
    if not path.name.startswith("sub-"):  # outside a data set, nothing is inherited
        beside = path.with_name(f"{named[1]}_{ending}")
        return [beside] if beside.is_file() else []
    found = []
    for folder in _folders(path):
        fitting = [
            file
            for file in folder.glob(f"*{ending}")
            if file.name.split("_")[-1] == ending and set(file.name.split("_")[:-1]) <= parts
        ]
        found += sorted(fitting, key=lambda file: (-file.name.count("_"), file.name))
    return found


def side_text(path: Path) -> str:
    try:
        check_size(path, MOST_HEADER_BYTES)
        raw = path.read_bytes()
    except OSError as error:  # a data set's files may be links to content that was never fetched
        raise ValueError(f"{path.name} cannot be opened ({error.strerror})") from None
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def sidecar_rate(path: Path) -> tuple[float, str] | None:
    """The rate that the recording's JSON sidecars state, and the name of the one that does."""
    named = _RECORDING.fullmatch(path.name)
    for file in side_files(path, f"{named[2]}.json") if named else []:
        text = side_text(file)
        try:
            stated = json.loads(text).get("SamplingFrequency", "n/a")
            if stated != "n/a":
                return check_rate(float(stated), "SamplingFrequency"), file.name
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise ValueError(f"{file.name} is damaged ({error})") from None
    return None
