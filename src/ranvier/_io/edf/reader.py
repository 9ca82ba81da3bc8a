"""EDF, EDF+, BDF and BDF+: a header, then records that each hold a stretch of every signal."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Event
from ranvier._data.gaps import merged, take_filled
from ranvier._data.recording import Recording, cut
from ranvier._data.roles import Role, choose, emotiv_role, left_out, role_of
from ranvier._data.state_events import code_events
from ranvier._io.edf.annotations import read_annotations, take_speller
from ranvier._io.edf.header import Header, Signal, read_header
from ranvier._io.link.gaps import counter_gaps
from ranvier._io.shared.limits import MOST_VALUES, check_shape
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request

_BLOCK_BYTES = 2**22


def _count_records(header: Header, request: Request) -> int:
    whole, spare = divmod(request.path.stat().st_size - header.size, header.record_bytes)
    stated = header.n_records
    if stated > whole:
        if (claim := stated * header.record_bytes // header.sample_bytes) > MOST_VALUES:
            raise ValueError(f"its header claims {claim:,} samples, far more than it holds")
        request.warn(f"it is cut off, after {whole} of its {stated} records")
    elif stated < 0 or stated == 0 < whole - 1:
        request.warn(f"it does not state its length; read the {whole} whole records")
    else:
        # A recorder that was killed between two writes has one record more than it counted.
        n_records = whole if whole == stated + 1 else stated
        if extra := (whole - n_records) * header.record_bytes + spare:
            request.warn(f"ignored {extra} bytes after its last record")
        return n_records
    return whole


class _Records:
    """Reads a few megabytes at a time, so that memory goes only on the signals that are wanted."""

    def __init__(self, file: BinaryIO, header: Header, request: Request) -> None:
        self._file, self._header, self._request = file, header, request
        self.count = _count_records(header, request)

    def _blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        width = self._header.record_bytes
        step = max(_BLOCK_BYTES // width, 1)
        self._file.seek(self._header.size)
        for start in range(0, self.count, step):
            n = min(step, self.count - start)
            block = np.frombuffer(self._file.read(n * width), np.uint8).reshape(n, width)
            yield slice(start, start + n), block

    def raw(self, signal: Signal) -> np.ndarray:
        check_shape(1, self.count * signal.n_samples)
        out = np.empty((self.count, signal.place.stop - signal.place.start), np.uint8)
        for rows, block in self._blocks():
            out[rows] = block[:, signal.place]
        return out

    def stored(self, signals: list[Signal]) -> Floats:
        """The integers of signals that share one rate."""
        length = signals[0].n_samples if signals else 0
        check_shape(len(signals), self.count * length)
        out = np.empty((len(signals), self.count, length))
        for rows, block in self._blocks():
            for target, signal in zip(out, signals, strict=True):
                part = block[:, signal.place]
                if self._header.sample_bytes == 2:
                    target[rows] = part.view("<i2")
                else:
                    high = part[:, 2::3].view(np.int8).astype(np.int32)
                    target[rows] = (high << 8 | part[:, 1::3]) << 8 | part[:, ::3]
        return out.reshape(len(signals), self.count * length)

    def physical(self, signals: list[Signal], factors: list[float]) -> Floats:
        data = self.stored(signals)
        for row, signal, factor in zip(data, signals, factors, strict=True):
            if (scale := signal.scale()) is None:
                self._request.warn(f"{signal.label!r} has an empty range, so it is not scaled")
                scale = Fraction(1), Fraction(0)
            gain, offset = (value * Fraction(str(factor)) for value in scale)
            # Whole numbers until one last division, so that 3 × 0.1 is 0.3 and 3 is not 2.999...
            divisor = math.lcm(gain.denominator, offset.denominator)
            row *= float(gain * divisor)
            row += float(offset * divisor)
            row /= float(divisor)
        return data


def _at_one_rate(
    rows: list[int], names: list[str], rates: list[float], request: Request
) -> list[int]:
    counts = Counter(rates[row] for row in rows)
    fs = max(counts, key=lambda rate: (counts[rate], rate), default=0)
    if other := ", ".join(
        f"{names[row]!r} at {rates[row]:g} Hz" for row in rows if rates[row] != fs
    ):
        if request.channels is not None:
            raise ValueError(f"the channels differ in rate: {other}, and the rest at {fs:g} Hz")
        request.warn(f"read the channels at {fs:g} Hz, but not {other}; ask with channels=")
    return [row for row in rows if rates[row] == fs]


def _markers(records: _Records, signal: Signal, rate: float, request: Request) -> list[Event]:
    if signal.label.casefold() == "status":  # whose upper 8 bits are the amplifier's own
        codes = records.stored([signal])[0].astype(np.int32) & 0xFFFF
        return code_events(codes, rate, from_start=False)
    values = np.round(records.physical([signal], [1])[0])
    if np.count_nonzero(np.diff(values)) > max(len(values) / 4, 100):
        request.warn(f"left out {signal.label!r}, which changes too often to be read as markers")
        return []
    return code_events(values, rate)


def _read(file: BinaryIO, request: Request) -> Recording:
    header = read_header(file)
    records = _Records(file, header, request)
    signals = [s for s in header.signals if s.n_samples and not s.holds_annotations]
    if signals and not header.record_seconds:
        raise ValueError("its records last 0 s, so it has no sampling rate")
    names = distinct((signal.label for signal in signals), request)
    rates = [float(signal.n_samples / header.record_seconds) for signal in signals]
    emotiv = {"counter", "interpolated"} <= {name.casefold() for name in names}
    roles = [
        Role.MARKER
        if header.sample_bytes == 3 and name.casefold() == "status"
        else (emotiv_role if emotiv else role_of)(name)
        for name in names
    ]
    rows = _at_one_rate(choose(names, roles, request.channels), names, rates, request)
    fs = rates[rows[0]] if rows else request.fs or 1.0

    # Emotiv gives every signal, even the battery, the unit uV.
    stated = ["" if emotiv and roles[row] is not Role.SIGNAL else signals[row].unit for row in rows]
    data = records.physical([signals[row] for row in rows], [MICROVOLTS.get(u, 1) for u in stated])
    tracks = [records.raw(s) for s in header.signals if s.holds_annotations and s.n_samples]
    events, gaps = read_annotations(tracks, header, fs, request)
    events, info = take_speller(events)
    events, filled = take_filled(events, fs, data.shape[1])
    for signal, role, rate in zip(signals, roles, rates, strict=True):
        if role in (Role.MARKER, Role.LABEL):
            events += _markers(records, signal, rate, request)
        elif emotiv and rows and rate == fs and role in (Role.COUNTER, Role.FILLED):
            values = np.round(records.physical([signal], [1])[0])
            if role is Role.FILLED:
                filled |= values != 0
            else:
                found, stale = counter_gaps(values, fs)
                gaps += found
                filled |= stale
    recording = Recording(
        data,
        fs,
        [names[row] for row in rows],
        events=events,
        units=["µV" if unit in MICROVOLTS else unit for unit in stated],
        gaps=merged(gaps, data.shape[1]),
        info=info | (left_out(names, rows) if request.channels is None else {}),
    )
    return cut(recording, filled)


def read(request: Request) -> Recording:
    with request.path.open("rb") as file:
        return _read(file, request)
