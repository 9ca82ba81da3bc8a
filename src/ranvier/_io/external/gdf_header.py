"""What a GDF header says that MNE drops or misreads, and a copy of the file that MNE reads well."""

import struct
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ranvier._io.edf.header import decoded
from ranvier._io.shared.limits import check_rate, check_shape

_SAMPLE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
# A unit's code is that of its dimension, plus that of its prefix.
_VOLT, _MILLI, _MICRO = 4256, 18, 19
_VOLTAGES = {_VOLT: "V", _VOLT + _MILLI: "mV", _VOLT + _MICRO: "µV", _VOLT + 20: "nV"}
_EVENT_DURATIONS = 2  # a bit of the event table's mode


@dataclass(frozen=True)
class Header:
    raw: bytes  # the fixed part, then 256 bytes for each channel, field by field
    version: float
    n_channels: int
    data_start: int
    n_records: int
    record_bytes: int
    record_seconds: Fraction
    fs: float

    @property
    def is_old(self) -> bool:
        return self.version < 1.9

    def _at(self, offset: int) -> int:
        return 256 + offset * self.n_channels

    def _field(self, offset: int, kind: str) -> np.ndarray:
        return np.frombuffer(self.raw, kind, self.n_channels, self._at(offset))

    def units(self) -> list[str]:
        words = self._field(96, "S8" if self.is_old else "S6").tolist()
        texts = [decoded(word.partition(b"\0")[0]).strip() for word in words]
        codes = [0] * len(texts) if self.is_old else self._field(102, "<u2").tolist()
        return [_VOLTAGES.get(code, text) for code, text in zip(codes, texts, strict=True)]

    def gains(self) -> np.ndarray:
        """By how much MNE's µV from the mended file exceed each channel's physical values."""
        is_millivolts = (self._field(102, "<u2") == _VOLT + _MILLI) & (not self.is_old)
        return np.where(is_millivolts, 1e3, 1.0)

    def physical_range(self) -> tuple[np.ndarray, np.ndarray]:
        return self._field(104, "<f8"), self._field(112, "<f8")

    def is_signed(self) -> np.ndarray:
        return np.asarray(self._field(120, "<i8" if self.is_old else "<f8") < 0)

    def mended(self) -> bytes:
        """With no optional part, and µV in place of each unit that MNE may not know."""
        raw, n = bytearray(self.raw), self.n_channels
        raw[8:184] = bytes(176)  # who and when, which MNE refuses unless they are well formed
        if self.is_old:
            struct.pack_into("<q", raw, 184, len(raw))
            raw[self._at(96) : self._at(104)] = b"uV".ljust(8) * n
        else:
            raw[:8] = b"GDF 2.10"
            struct.pack_into("<H", raw, 184, n + 1)
            codes = _VOLT + np.where(self.gains() == 1, _MICRO, _MILLI)
            raw[self._at(102) : self._at(104)] = codes.astype("<u2").tobytes()
        struct.pack_into("<qII", raw, 236, self.n_records, *self.record_seconds.as_integer_ratio())
        return bytes(raw)


def _record_seconds(fixed: bytes, version: float) -> Fraction:
    numerator, denominator = struct.unpack_from("<II", fixed, 244)
    [seconds] = struct.unpack_from("<d", fixed, 244)
    if version >= 2.21 and 1e-7 < seconds < 1e3:
        return Fraction(seconds).limit_denominator(2**22)
    if not denominator:
        raise ValueError("its header gives its records no duration")
    return Fraction(numerator, denominator)


def read_header(path: Path) -> Header:
    """MNE allocates by the header's counts before it compares them with the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not fixed.startswith(b"GDF") or not fixed[4:5].isdigit():
            raise ValueError("it does not begin as a GDF file does")
        version = float(fixed[4:8].decode("latin-1"))
        old = version < 1.9
        n_records, n = struct.unpack_from("<q8xI" if old else "<q8xH", fixed, 236)
        check_shape(n, 0)
        start = int.from_bytes(fixed[184 : 192 if old else 186], "little") * (1 if old else 256)
        if not 256 * (n + 1) <= start <= size:
            raise ValueError("it is damaged or cut off inside its header")
        raw = fixed + file.read(256 * n)
    counts, types = np.frombuffer(raw, "<u4", 2 * n, 256 + 216 * n).reshape(2, n).tolist()
    if not any(counts):
        raise ValueError("it has no channel with samples")
    check_shape(n, max(n_records, 1) * max(counts))
    # MNE would read every channel as the first one's type.
    if len(set(types)) > 1 or types[0] not in _SAMPLE_BYTES:
        raise ValueError("its samples are of a type, or a mix of types, that MNE does not read")
    record_bytes = sum(counts) * _SAMPLE_BYTES[types[0]]
    if n_records < 0:  # the recorder never closed it
        n_records = (size - start) // record_bytes
        check_shape(n, n_records * max(counts))
    if (end := start + n_records * record_bytes) > size:
        raise ValueError(f"it is cut off: its header claims {end:,} bytes")
    seconds = _record_seconds(fixed, version)
    fs = check_rate(float(max(counts) / (seconds or 1)), "rate")
    return Header(raw, version, n, start, n_records, record_bytes, seconds, fs)


def _event_table(file: BinaryIO, header: Header, size: int) -> bytes:
    """With positions at the signal's rate, which MNE takes them to have. Empty if there is none."""
    mode, n, rate = 1, 0, 0.0
    if len(start := file.read(8)) == 8 and start[0] in (1, 3, 5, 7):
        mode, short = start[0] & 3, int.from_bytes(start[1:4], "little")
        if header.version < 1.94:
            n, rate = int.from_bytes(start[4:], "little"), short
        else:
            n, rate = short, struct.unpack("<f", start[4:])[0]
    if (needed := n * (12 if mode & _EVENT_DURATIONS else 6)) > size - file.tell():
        raise ValueError(f"it claims {n:,} events, more than it can hold")
    table = bytearray(file.read(needed))
    if rate > 0 and abs(rate - header.fs) >= 1:
        positions = np.frombuffer(table, "<u4", n)
        positions[:] = np.round((positions - 1.0) * header.fs / rate) + 1
        if mode & _EVENT_DURATIONS:
            durations = np.frombuffer(table, "<u4", n, 8 * n)
            durations[:] = np.round(durations * header.fs / rate)
    counted = n.to_bytes(4, "little")
    return bytes([mode]) + (bytes(3) + counted if header.is_old else counted[:3] + bytes(4)) + table


def write_mended(path: Path, header: Header, copy: Path) -> None:
    with path.open("rb") as file, copy.open("wb") as out:
        out.write(header.mended())
        file.seek(header.data_start)
        n_bytes = header.n_records * header.record_bytes
        for done in range(0, n_bytes, 2**22):
            out.write(file.read(min(2**22, n_bytes - done)))
        out.write(_event_table(file, header, path.stat().st_size))
