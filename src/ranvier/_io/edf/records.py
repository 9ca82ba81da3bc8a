"""The samples of an EDF or BDF file, a few megabytes at a time and only where they are wanted."""

import io
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ranvier._base.types import Floats
from ranvier._io.edf.header import Header, Signal
from ranvier._io.shared.limits import MOST_VALUES, check_shape
from ranvier._io.shared.request import Request

_BLOCK_BYTES = 2**22
_BLOCK_SAMPLES = 2**18  # of one signal
_BYTES_A_SEEK = 2**13  # reading so many costs about as much as skipping them


def _count_records(header: Header, request: Request) -> int:
    whole, spare = divmod(request.path.stat().st_size - header.size, header.record_bytes)
    stated = header.n_records
    if stated > whole:
        claim = stated * header.record_bytes // header.sample_bytes
        if claim > MOST_VALUES and stated > 100 * whole:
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


def _fill(target: np.ndarray, file: io.BufferedReader, position: int) -> None:
    file.seek(position)
    if file.readinto(target.data) < target.size:
        raise ValueError("it became shorter while it was being read")


class Scale:
    """From a signal's stored integers to its physical values, times a factor."""

    def __init__(self, signal: Signal, factor: float, request: Request) -> None:
        if (scale := signal.scale()) is None:
            request.warn(f"{signal.label!r} has an empty range, so it is not scaled")
            scale = Fraction(1), Fraction(0)
        gain, offset = (value * Fraction(str(factor)) for value in scale)
        # Whole numbers until one last division, so that 3 × 0.1 is 0.3 and 3 is not 2.999...
        divisor = math.lcm(gain.denominator, offset.denominator)
        self._gain, self._offset = float(gain * divisor), float(offset * divisor)
        self._divisor = float(divisor)

    def __call__(self, stored: np.ndarray) -> Floats:
        values: Floats = stored * self._gain
        values += self._offset
        values /= self._divisor
        return values


class Records:
    def __init__(self, header: Header, request: Request) -> None:
        self.header = header
        self.count = _count_records(header, request)
        self._path = request.path.absolute()

    def blocks(self, signals: list[Signal], first: int, end: int) -> Iterator[list[np.ndarray]]:
        """The integers of signals that share one rate, from sample ``first`` up to ``end``."""
        for block in self._bytes(signals, first, end, _BLOCK_SAMPLES):
            yield [self._integers(raw) for raw in block]

    def whole(self, signal: Signal) -> Iterator[np.ndarray]:
        """All of one signal's integers, in blocks."""
        return (block[0] for block in self.blocks([signal], 0, self.count * signal.n_samples))

    def texts(self, signal: Signal) -> Iterator[bytes]:
        """An annotation signal's bytes in each record."""
        length = signal.n_samples
        check_shape(1, length)
        step = max(_BLOCK_SAMPLES // length, 1) * length
        for [raw] in self._bytes([signal], 0, self.count * length, step):
            yield from map(np.ndarray.tobytes, raw.reshape(-1, length * self.header.sample_bytes))

    def _integers(self, raw: np.ndarray) -> np.ndarray:
        if self.header.sample_bytes == 2:
            return raw.view("<i2")
        high = raw[2::3].view(np.int8).astype(np.int32)
        return np.asarray((high << 8 | raw[1::3]) << 8 | raw[::3])

    def _bytes(
        self, signals: list[Signal], first: int, end: int, most: int
    ) -> Iterator[list[np.ndarray]]:
        """Each signal's bytes, for at most ``most`` samples at a time."""
        record_bytes, length = self.header.record_bytes, signals[0].n_samples
        skips = record_bytes > min(_BYTES_A_SEEK * len(signals), _BLOCK_BYTES)
        if not skips:
            most = min(most, _BLOCK_BYTES // record_bytes * length)
        elif len(signals) > 1:
            most = min(most, _BLOCK_BYTES // len(signals))
        with self._path.open("rb") as file:
            for start in range(first, end, most):
                stop = min(start + most, end)
                if skips:
                    yield [self._by_seeking(file, signal, start, stop) for signal in signals]
                else:
                    yield self._from_whole_records(file, signals, start, stop)

    def _from_whole_records(
        self, file: io.BufferedReader, signals: list[Signal], start: int, stop: int
    ) -> list[np.ndarray]:
        header, length = self.header, signals[0].n_samples
        record, skipped = divmod(start, length)
        n_records = (stop - 1) // length + 1 - record
        block = np.empty((n_records, header.record_bytes), np.uint8)
        _fill(block, file, header.size + record * header.record_bytes)
        wanted = slice(
            skipped * header.sample_bytes, (skipped + stop - start) * header.sample_bytes
        )
        return [block[:, signal.place].ravel()[wanted] for signal in signals]

    def _by_seeking(
        self, file: io.BufferedReader, signal: Signal, start: int, stop: int
    ) -> np.ndarray:
        header, width = self.header, self.header.sample_bytes
        out = np.empty((stop - start, width), np.uint8)
        at = start
        while at < stop:
            record, skipped = divmod(at, signal.n_samples)
            n = min(signal.n_samples - skipped, stop - at)
            place = header.size + record * header.record_bytes + signal.place.start
            _fill(out[at - start : at - start + n], file, place + skipped * width)
            at += n
        return out.ravel()
