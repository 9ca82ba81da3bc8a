"""EDF+ and BDF+, written a record at a time so that the file is whole after each."""

import json
import math
import os
import tempfile
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from ranvier._base.arguments import nearest
from ranvier._base.types import Floats
from ranvier._data.events import FILLED, Event
from ranvier._data.recording import Recording, ours
from ranvier._io.edf import scaling
from ranvier._io.edf.marks import SPELLER
from ranvier._io.edf.record_file import RecordFile

_WIDTHS = {".edf": 2, ".bdf": 3}
_NOTE_BYTES = 1200  # in each record: about forty events, and any more go in the next
_EVENT_BYTES = 96  # a label of 60 bytes, with its onset and duration, and a little to catch up
_MOST_WAITING = 0.2  # annotations for each byte of room: several seconds of them
_LONGEST_LABEL = 500  # bytes
_SEPARATORS_AS_SPACES = dict.fromkeys([0, 0x14, 0x15], " ")
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


def check_path(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _WIDTHS:
        raise ValueError(f"{path} must end in .edf (16 bits) or .bdf (24 bits)")
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(f"{path} exists; choose another name, or ask to overwrite it")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {path.parent}")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PermissionError(f"{path} cannot be written")


def _record_size(fs: float) -> tuple[int, str]:
    """The samples in about a second, and their duration in the header's eight characters."""
    sizes = range(max(math.floor(fs), 1), math.floor(fs / 2), -1)[:1000]
    texts = {n: scaling.eight_characters(n / fs, round) for n in sizes}
    n = min(sizes, key=lambda n: round(abs(float(texts[n]) * fs / n - 1), 12))
    return n, texts[n]


def _seconds(value: float) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".")


def _note(onset: float, duration: float, text: str) -> bytes:
    span = f"\x15{_seconds(duration)}" if duration > 0 else ""
    # The format has no escape for its separators, and readers skip an annotation with no text.
    plain = text.translate(_SEPARATORS_AS_SPACES) or " "
    return f"{'-' if onset < 0 else '+'}{_seconds(abs(onset))}{span}\x14{plain}\x14\0".encode(
        errors="replace"
    )


def _fields(texts: Iterable[Any], width: int) -> bytes:
    return b"".join(str(text).encode("ascii", "replace")[:width].ljust(width) for text in texts)


def _cannot_write(path: Path, cause: OSError, outcome: str) -> OSError:
    message = f"cannot write {path}: {cause.strerror or cause}; {outcome}"
    return OSError(message) if cause.errno is None else OSError(cause.errno, message)


class EdfWriter:
    """Lost samples are filled in and marked, so that any reader keeps the right times.

    ``resolutions`` has each channel's step, or None to choose one from its unit and its first
    second. ``clipped`` counts the values that then fell outside the range.

    Each second has room for about forty short events, and for ``events_per_second`` more with
    labels of 60 bytes. Any beyond that wait for a later second.

    If writing fails, the OSError says how much was saved, and the file is whole up to there. A
    later `write` raises it again, and `close` does not.
    """

    def __init__(
        self,
        path: Path,
        fs: float,
        channel_names: Sequence[str],
        units: Sequence[str],
        resolutions: Sequence[float | None],
        *,
        info: Mapping[str, Any],
        overwrite: bool,
        events_per_second: float = 0.0,
    ) -> None:
        check_path(path, overwrite)
        self._path, self._width, self._fs = path, _WIDTHS[path.suffix.lower()], fs
        self._names, self._resolutions = channel_names, resolutions
        self._units = [unit.replace("µ", "u") for unit in units]
        texts = [(name, 16) for name in channel_names] + [(unit, 8) for unit in self._units]
        if long := [text for text, most in texts if len(text) > most or not text.isascii()]:
            warnings.warn(f"{long} will be cut to EDF's 16 or 8 ASCII characters", stacklevel=3)
        self._size, self._duration = _record_size(fs)
        self._fills: deque[bytes] = deque()
        self._notes: deque[bytes] = deque()
        if "speller" in info:
            self._notes.append(_note(0, 0, SPELLER + json.dumps(info["speller"], default=list)))
        self._note_bytes = _NOTE_BYTES + 6 * math.ceil(sum(map(len, self._notes)) / 6)
        self._note_bytes += _EVENT_BYTES * math.ceil(events_per_second * self._size / fs)
        self._record, self._filled = np.zeros((len(channel_names), self._size)), 0
        n_bytes = self._record.size * self._width + self._note_bytes
        self._bytes = np.empty(n_bytes, np.uint8)
        self.scales: list[scaling.Scale] | None = None
        self.clipped = 0
        self.durable = True
        self._began = datetime.now()
        self._file = RecordFile(path, overwrite)
        self._error: OSError | None = None
        self._signal_end = math.inf  # the sample at which `close` began to pad

    def write(self, data: Floats, lost: int = 0, events: Iterable[Event] = ()) -> None:
        """``events`` have onsets after the first of these samples, which may be negative.

        With no samples, the onsets are after the next sample to be written.
        """
        if self._error is not None:
            raise self._error.with_traceback(None)
        start = (self._position + lost) / self._fs
        for event in events:
            label = (
                str(event.label).encode(errors="replace")[:_LONGEST_LABEL].decode(errors="ignore")
            )
            self._notes.append(_note(start + event.onset, event.duration, label))
        if lost:
            self._fill(lost, data[:, :1] if data.size else self._last_sample())
        # Some sources send a sample that they have lost as NaN in every channel.
        if not np.isnan(data[0]).any():
            self._append(data)
            return
        absent = np.asarray(np.isnan(data).all(axis=0))
        for first, end in pairwise([0, *np.flatnonzero(np.diff(absent)) + 1, len(absent)]):
            if absent[first]:
                self._fill(end - first, data[:, first, None])
            else:
                self._append(data[:, first:end])

    def close(self) -> None:
        """Complete the last record, unless writing has failed."""
        self._signal_end = self._position
        try:
            # A record that is still full was interrupted while it was being written.
            while self._position and self._filled < self._size and self._has_more():
                self._fill(self._size - self._filled, self._last_sample())
        finally:
            with self._reporting_failure():
                self._file.close()

    @property
    def is_behind(self) -> bool:
        """Whether far more events and losses are waiting than the next seconds have room for."""
        return len(self._fills) + len(self._notes) > _MOST_WAITING * self._note_bytes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def _position(self) -> int:
        return self._file.n_records * self._size + self._filled

    def _has_more(self) -> bool:
        return self._error is None and bool(self._filled or self._fills or self._notes)

    def _last_sample(self) -> Floats:
        return self._record[:, self._filled - 1, None].copy()

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as cause:
            self._file.abandon()
            seconds = min(self._file.n_saved * self._size, self._signal_end) / self._fs
            saved = f"the first {round(seconds, 2):.10g} s were saved, and can be read"
            self._error = _cannot_write(self._path, cause, saved if seconds else "0 s were saved")
            raise self._error from cause

    def _fill(self, n_samples: int, level: Floats) -> None:
        self._fills.append(_note(self._position / self._fs, n_samples / self._fs, FILLED))
        durable, self.durable = self.durable, False  # an hour's outage is thousands of records
        self._append(np.broadcast_to(level, (len(level), n_samples)))
        self.durable = durable

    def _append(self, data: Floats) -> None:
        while data.shape[1]:
            n = min(data.shape[1], self._size - self._filled)
            self._record[:, self._filled : self._filled + n] = data[:, :n]
            self._filled, data = self._filled + n, data[:, n:]
            if self._filled == self._size:
                with self._reporting_failure():
                    self._write_record()

    def _choose_scales(self) -> list[scaling.Scale]:
        facts = list(zip(self._record, self._units, self._resolutions, strict=True))
        if blind := [
            n for n, fact in zip(self._names, facts, strict=True) if scaling.is_blind(*fact)
        ]:
            message = f"{blind} began flat and have no known unit, so their resolution is a guess"
            warnings.warn(message, stacklevel=2)
        return [scaling.from_start(*channel, self._width) for channel in facts]

    def _take_notes(self) -> bytes:
        notes = f"+{Decimal(self._duration) * self._file.n_records:f}\x14\x14\0".encode()
        for waiting in (self._fills, self._notes):
            while waiting and len(notes) + len(waiting[0]) <= self._note_bytes:
                notes += waiting.popleft()
        return notes.ljust(self._note_bytes, b"\0")

    def _write_record(self) -> None:
        if self.scales is None:
            self.scales = self._choose_scales()
        if not self._file.n_records:
            self._file.begin(self._header(self.scales))
        self.clipped += scaling.digitize(self._record, self.scales, self._width, self._bytes)
        self._bytes[-self._note_bytes :] = np.frombuffer(self._take_notes(), np.uint8)
        self._file.append(self._bytes.data, self.durable)
        self._filled = 0

    def _header(self, scales: list[scaling.Scale]) -> bytes:
        kind, began, n = ("EDF", "BDF")[self._width - 2], self._began, len(scales) + 1
        date = f"{began.day:02}-{_MONTHS.split()[began.month - 1]}-{began.year}"
        half = 2 ** (8 * self._width - 1)
        columns: list[tuple[Iterable[Any], int]] = [
            (["X X X X", f"Startdate {date} X X Ranvier"], 80),
            ([f"{began:%d.%m.%y}", f"{began:%H.%M.%S}", 256 * (n + 1)], 8),
            ([f"{kind}+C"], 44),
            ([0, self._duration], 8),
            ([n], 4),
            ([*self._names, f"{kind} Annotations"], 16),
            ([""] * n, 80),
            ([*self._units, ""], 8),
            ([*(scale.low for scale in scales), -1], 8),
            ([*(scale.high for scale in scales), 1], 8),
            ([*(-scale.digits for scale in scales), -half], 8),
            ([*(scale.digits for scale in scales), half - 1], 8),
            ([""] * n, 80),
            ([*[self._size] * len(scales), self._note_bytes // self._width], 8),
            ([""] * n, 32),
        ]
        version = b"0       " if kind == "EDF" else b"\xffBIOSEMI"
        return version + b"".join(_fields(*column) for column in columns)


def write(recording: Recording, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a recording with its events and gaps as EDF+ (``.edf``) or BDF+ (``.bdf``).

    Each channel is rounded to 16 or 24 bits of its own range; whole numbers that fit stay exact.
    Labels become text. If it fails, ``path`` is as it was.
    """
    recording = ours(recording)
    if not isinstance(recording, Recording):
        raise TypeError(f"write(recording, path) takes a Recording, got {type(recording).__name__}")
    check_path(path := Path(path), overwrite)
    if not recording.data.size or not np.isfinite(recording.data).all():
        raise ValueError("the recording must have samples, and none that is NaN or infinite")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
            _write_whole(recording, draft := Path(folder, path.name))
            check_path(path, overwrite)
            os.replace(draft, path)
    except OSError as error:
        if error.errno is None and error.__cause__ is None:
            raise  # from `check_path`, which names the file
        # The writer's own message is of the draft, which is gone.
        cause = error.__cause__ if isinstance(error.__cause__, OSError) else error
        raise _cannot_write(path, cause, "nothing was saved or replaced") from None


def _write_whole(recording: Recording, path: Path) -> None:
    fs, lost = recording.fs, dict[int, int]()
    for gap in recording.gaps:
        n = max(nearest(gap.duration * fs), 1) if math.isfinite(gap.duration) else 1
        lost[gap.sample] = lost.get(gap.sample, 0) + n
    facts = fs, recording.channel_names, recording.units
    with EdfWriter(path, *facts, [], info=recording.info, overwrite=False) as writer:
        writer.scales = [
            scaling.from_whole(x, _WIDTHS[path.suffix.lower()]) for x in recording.data
        ]
        writer.durable = False
        for segment, missing in zip(recording.segments(), [0, *lost.values()], strict=True):
            writer.write(segment.data, missing, segment.events)
