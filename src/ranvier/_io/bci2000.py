"""BCI2000's .dat: a text header, then frames of one sample per channel and a vector of states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ranvier._data.channels import MICROVOLTS
from ranvier._data.events import Event
from ranvier._data.recording import Recording
from ranvier._data.state_events import code_events, flash_events
from ranvier._io.shared.limits import MOST_CHANNELS, MOST_HEADER_BYTES, check_rate, check_shape
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
# Possessive, because digits also match \w, and trying every split of them takes quadratic time.
_QUANTITY = re.compile(r"([-+]?[0-9.]++(?:[eE][-+]?[0-9]++)?)(\w*)")
_HERTZ = {"": 1.0, "Hz": 1.0, "kHz": 1e3}
_GAINS = {"": 1.0, "muV": 1.0} | MICROVOLTS


@dataclass(frozen=True)
class _Header:
    size: int
    n_channels: int
    state_bytes: int
    sample_type: str
    states: dict[str, tuple[int, int]]  # the first bit, and how many
    parameters: dict[str, list[str]]  # the words after the name


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        fields = dict(re.findall(r"(\w+)= *(\S+)", file.readline(256).decode("latin-1")))
        fields.setdefault("StatevectorLen", fields.get("StateVectorLength", ""))
        sizes = [fields.get(name, "") for name in ("HeaderLen", "SourceCh", "StatevectorLen")]
        if not all(text.isdecimal() for text in sizes):
            raise ValueError("its first line is not that of a BCI2000 file")
        size, n_channels, state_bytes = map(int, sizes)
        if size > min(MOST_HEADER_BYTES, path.stat().st_size):
            raise ValueError(f"its header claims {size} bytes: more than the file, or than 16 MiB")
        if not 1 <= n_channels <= MOST_CHANNELS or state_bytes > 2**16:
            raise ValueError(f"it claims {n_channels} channels and {state_bytes} bytes of states")
        if (sample_type := fields.get("DataFormat", "int16")) not in _FORMATS:
            raise ValueError(f"its samples are of the unknown type {sample_type!r}")
        file.seek(0)
        lines = file.read(size).decode("latin-1").split("\n")

    states, parameters = {}, {}
    for line in lines[1:]:
        match line.split(" //")[0].split():
            case [_, kind, name, *words] if name.endswith("="):
                # Older versions have one number where later ones have a list, of one for each menu.
                single = name == "NumMatrixColumns=" and not kind.endswith("list")
                parameters[name[:-1]] = ["1", *words] if single else words
            case [name, *words] if len(words) == 4 and all(map(str.isdecimal, words)):
                length, _, byte, bit = map(int, words)
                states[name] = 8 * byte + bit, length
    return _Header(size, n_channels, state_bytes, _FORMATS[sample_type], states, parameters)


def _extent(words: Iterator[str]) -> int:
    """A count, or the labels between braces that stand for it."""
    first = next(words, "0")
    if first in ("{", "["):
        return sum(1 for _ in iter(lambda: next(words, "}").replace("]", "}"), "}"))
    if not first.isdecimal():
        raise ValueError(f"a parameter has {first!r} where its length should be")
    return min(int(first), MOST_HEADER_BYTES)


def _text(word: str) -> str:
    return "" if word in ("%", "%0", "%00") else unquote(word.replace("%%", "%25"), "latin-1")


def _list(header: _Header, name: str) -> list[str]:
    words = iter(header.parameters.get(name, []))
    return [_text(word) for word in islice(words, _extent(words))]


def _quantity(text: str, name: str, units: dict[str, float]) -> float:
    if not (match := _QUANTITY.fullmatch(text)) or match[2] not in units:
        raise ValueError(f"its {name} is {text[:40]!r}, which is not a number in a known unit")
    if not np.isfinite(value := float(match[1]) * units[match[2]]):
        raise ValueError(f"its {name} is {text[:40]!r}, which is out of range")
    return value


def _per_channel(header: _Header, name: str, units: dict[str, float]) -> np.ndarray:
    if len(texts := _list(header, name)) < header.n_channels:
        raise ValueError(f"its {name} has {len(texts)} values for {header.n_channels} channels")
    return np.array([[_quantity(text, name, units)] for text in texts[: header.n_channels]])


def _state(header: _Header, vectors: np.ndarray, name: str) -> Any:
    if name not in header.states:
        return None
    first, length = header.states[name]
    if not 1 <= length <= 32 or first + length > 8 * header.state_bytes:
        raise ValueError(f"its state {name} lies outside the state vector")
    value = np.zeros(len(vectors), np.int64)
    for byte in range((first + length - 1) // 8, first // 8 - 1, -1):
        value = value << 8 | vectors[:, byte]
    return value >> first % 8 & (1 << length) - 1


def _speller(header: _Header) -> dict[str, Any] | None:
    """`P300Speller`'s layout, if the header has one plain matrix."""
    words = iter(header.parameters.get("TargetDefinitions", []))
    n_symbols, n_fields = _extent(words), _extent(words)
    cells = list(islice(words, n_symbols * n_fields))
    width = (_list(header, "NumMatrixColumns") or [""])[0]
    whole = cells and len(cells) == n_symbols * n_fields and "{" not in cells
    if not (whole and width.isdecimal() and int(width) and n_symbols % int(width) == 0):
        return None
    symbols = [_text(cell) for cell in cells[::n_fields]]
    rows = [symbols[at : at + int(width)] for at in range(0, n_symbols, int(width))]
    return {"matrix": rows, "codes": "rows_first"}


def _events(header: _Header, vectors: np.ndarray, fs: float) -> list[Event]:
    codes = _state(header, vectors, "StimulusCode")
    if codes is not None and "TargetDefinitions" in header.parameters:
        return flash_events(codes, _state(header, vectors, "StimulusType"), fs)
    if codes is None or not codes.any():
        codes = _state(header, vectors, "TargetCode")
    return [] if codes is None else code_events(codes, fs)


def read(request: Request) -> Recording:
    path = request.path
    header = _header(path)
    fs = _quantity((header.parameters.get("SamplingRate") or [""])[0], "SamplingRate", _HERTZ)
    check_rate(fs, "SamplingRate")
    offsets = _per_channel(header, "SourceChOffset", {"": 1.0})
    units = _GAINS if request.units is None else dict.fromkeys(_GAINS, 1.0)
    gains = _per_channel(header, "SourceChGain", units)
    request.origins |= {"rate": "its header", "units": "its header", "events": "its states"}
    frame = np.dtype(
        [
            ("signal", header.sample_type, (header.n_channels,)),
            ("states", "u1", (header.state_bytes,)),
        ]
    )
    n_samples, spare = divmod(path.stat().st_size - header.size, frame.itemsize)
    check_shape(header.n_channels, n_samples)
    if spare:
        request.warn("it is cut off inside its last sample")
    frames = np.fromfile(path, frame, n_samples, offset=header.size)
    data = np.subtract(frames["signal"].T, offsets, order="C")
    data *= gains
    names = _list(header, "ChannelNames")[: header.n_channels]
    layout = _speller(header)
    recording = Recording(
        data,
        fs,
        distinct(names + [""] * (header.n_channels - len(names)), request),
        events=_events(header, frames["states"], fs),
        units="µV",
        info={"speller": layout} if layout else {},
    )
    return recording if request.channels is None else recording.pick(request.channels)
