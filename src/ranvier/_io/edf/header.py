"""The header of an EDF or BDF file: fixed-width text, with each field of every signal in turn."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

from ranvier._io.shared.limits import check_shape

_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_LIMITS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    limits: tuple[str, ...]  # parsed only for the signals that are read
    n_samples: int  # in a record
    place: slice  # of its bytes in a record

    @property
    def holds_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")

    def scale(self) -> tuple[Fraction, Fraction] | None:
        """The gain and offset from stored to physical values, or None if a range is empty."""
        low, high, bottom, top = (
            _number(text, f"{name} of {self.label!r}")
            for text, name in zip(self.limits, _LIMITS, strict=True)
        )
        if low == high or bottom == top:
            return None
        gain = (high - low) / (top - bottom)
        return gain, low - bottom * gain


@dataclass(frozen=True)
class Header:
    sample_bytes: int
    size: int
    interrupted: bool
    n_records: int  # negative if not known
    record_seconds: Fraction
    record_bytes: int
    signals: list[Signal]
    by_ranvier: bool


def decoded(raw: bytes) -> str:
    """The format asks for ASCII, or UTF-8 in annotations. Older writers use Latin-1."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    # What follows a NUL is whatever the writer's buffer held. 83 CA is µ in Shift JIS.
    return decoded(raw.lstrip(b"\0").partition(b"\0")[0].replace(b"\x83\xcaV", b"uV")).strip()


def _number(text: str, name: str) -> Fraction:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise ValueError(f"the {name} is {text!r} in its header, which is not a usable number")
    return Fraction(repr(value))


def _whole(text: str, name: str, minimum: int) -> int:
    if (value := _number(text, name)).denominator != 1 or value < minimum:
        raise ValueError(f"the {name} is {text!r} in its header, which is impossible")
    return int(value)


def read_header(file: BinaryIO) -> Header:
    fixed = file.read(256)
    if len(fixed) < 256 or not re.match(rb"\xffBIOSEMI|0[ \0]", fixed):
        raise ValueError("it does not begin as an EDF or BDF file does")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    n = _whole(_text(fixed[252:256]), "number of signals", 1)
    check_shape(n, 0)
    size = 256 * (n + 1)
    if (stated := _whole(_text(fixed[184:192]), "size of the header", 0)) != size:
        raise ValueError(f"its header claims {stated} bytes, but {n} signals need {size}")
    if len(rest := file.read(256 * n)) < 256 * n:
        raise ValueError("it is cut off inside its header")
    if (seconds := _number(_text(fixed[244:252]), "duration of a record")) < 0:
        raise ValueError(f"its records last {float(seconds):g} s")

    fields, at = [], 0
    for width in _WIDTHS:
        fields.append([_text(rest[at + i * width : at + (i + 1) * width]) for i in range(n)])
        at += n * width
    signals, at = [], 0
    for label, _, unit, *limits, _, length, _ in zip(*fields, strict=True):
        n_samples = _whole(length, f"number of samples of {label!r}", 0)
        place = slice(at, at := at + n_samples * sample_bytes)
        signals.append(Signal(label, unit, tuple(limits), n_samples, place))
    if not at:
        raise ValueError("its records have no room for samples")
    n_records = _whole(_text(fixed[236:244]) or "-1", "number of records", -1)
    interrupted = fixed[192:197] in (b"EDF+D", b"BDF+D")
    by_ranvier = _text(fixed[88:168]).endswith(" X X Ranvier")
    return Header(sample_bytes, size, interrupted, n_records, seconds, at, signals, by_ranvier)
