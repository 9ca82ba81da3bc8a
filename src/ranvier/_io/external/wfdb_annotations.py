"""The events in a WFDB record's annotation files, which may have any ending."""

import glob
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.extras import require
from ranvier._data.events import Event
from ranvier._io.external.refusals import refusals
from ranvier._io.shared.formats import READABLE
from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_rate, check_size
from ranvier._io.shared.request import Request

_OTHER_ENDINGS = (*READABLE, ".xws", ".json", ".png", ".jpg", ".pdf", ".zip", ".gz", ".wav", ".bak")
_DEFINITIONS = re.compile(
    r"(## time resolution: \d[^\n]*\n)?(## annotation type definitions\n## end of definitions\n)?"
)


def _is_annotation(path: Path, header: Any) -> bool:
    """Such a file is made of pairs of bytes, and the last pair is zero."""
    if path.suffix.lower() in _OTHER_ENDINGS or path.name in header.file_name or not path.is_file():
        return False
    with path.open("rb") as file:
        size = file.seek(0, 2)
        file.seek(max(size - 2, 0))
        return size % 2 == 0 and file.read() == b"\0\0"


def _events(name: str, path: Path, fs: float, prefix: str) -> list[Event]:
    check_size(path, MOST_HEADER_BYTES)
    annotation = require("wfdb.io.annotation", "wfdb")
    # wfdb never returns from a note that begins like a definition and is none.
    notes = annotation.proc_ann_bytes(np.fromfile(path, "u1").reshape(-1, 2), None)[-1]
    if not _DEFINITIONS.fullmatch("".join(f"{n}\n" for n in notes if n.startswith("## "))):
        raise ValueError("it has definitions that wfdb does not know")
    marks = annotation.rdann(name, path.suffix[1:])
    rate = check_rate(marks.fs or fs, "rate")
    return [
        Event(sample / rate, prefix + (note.strip("\0 ") or str(symbol)))
        for sample, symbol, note in zip(
            marks.sample.tolist(), marks.symbol, marks.aux_note, strict=True
        )
    ]


def annotation_events(name: str, header: Any, request: Request) -> list[Event]:
    """``name`` is the record's path without an ending."""
    beside = map(Path, sorted(glob.glob(f"{glob.escape(name)}.*")))
    paths = [p for p in beside if p.stem == Path(name).name and _is_annotation(p, header)]
    events = []
    for path in paths:
        prefix = f"{path.suffix[1:]}/" if len(paths) > 1 else ""
        try:
            with refusals("wfdb"), warnings.catch_warnings(action="ignore"):
                events += _events(name, path, header.fs, prefix)
        except ValueError as error:
            request.warn(f"left out the annotations in {path.name}: {error}")
    if events:
        request.origins["events"] = " and ".join(path.name for path in paths)
    return events
