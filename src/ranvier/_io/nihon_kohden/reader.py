"""Nihon Kohden: samples in .EEG, names in .21E and events in .LOG.

The .PNT file holds the patient's details, and is never opened.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Event, Gap
from ranvier._data.gaps import merged
from ranvier._data.recording import Recording
from ranvier._data.roles import Role, choose, left_out
from ranvier._io.nihon_kohden.blocks import Block, clock, find_blocks
from ranvier._io.shared.formats import sibling
from ranvier._io.shared.limits import MOST_HEADER_BYTES, check_shape, check_size
from ranvier._io.shared.names import distinct
from ranvier._io.shared.request import Request

_TEN_TWENTY = "FP1 FP2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 FZ CZ PZ E PG1 PG2 A1 A2 T1 T2"
_NAMES = dict(enumerate([*_TEN_TWENTY.split(), *(f"X{n}" for n in range(1, 12))]))
_NAMES |= {41 + n: f"DC{n:02}" for n in range(1, 33)}
_NAMES |= {74: "BN1", 75: "BN2", 76: "Mark1", 77: "Mark2"}
_DC_INPUTS = {*range(42, 74), 76, 77}
_EEG_GAIN, _DC_GAIN = 3200 / 32768, 12_002_900 / 32768  # µV
_ENTRY_BYTES = 45
_MOST_LOG_BLOCKS = 22  # as many again follow, which extend their entries
_BLOCK_BYTES = 2**22


def _sidecar(ending: str, consequence: str, request: Request) -> bytes:
    if (path := sibling(request.path, ending)) is None:
        request.warn(f"there is no {ending.upper()} file beside it, so {consequence}")
        return b""
    check_size(path, MOST_HEADER_BYTES)
    return path.read_bytes()


def _text(raw: bytes, request: Request) -> str:
    raw = raw.strip(b"\0 \t\r").replace(b"\0", b"")
    try:
        return raw.decode(request.encoding or "utf-8")
    except UnicodeDecodeError:
        if request.encoding is None:
            request.warn("read its text as Shift JIS; if that is wrong, give encoding=")
        return raw.decode(request.encoding or "cp932", "replace")


def _names(electrodes: tuple[int, ...], request: Request) -> list[str]:
    sections: dict[bytes, dict[int, bytes]] = {}
    entries: dict[int, bytes] = {}
    for line in _sidecar(".21e", "its channels have default names", request).splitlines():
        if heading := re.search(rb"^\W{0,3}\[(\w+)\]", line):
            entries = sections.setdefault(heading[1].upper(), {})
        elif (entry := re.fullmatch(rb"(\d{1,5}) *=(.*)", line)) and entry[2].strip():
            entries[int(entry[1])] = entry[2]
    given = sections.get(b"REFERENCE", {}) | sections.get(b"ELECTRODE", {})
    return [_text(given[c], request) if c in given else _NAMES.get(c, "") for c in electrodes]


def _entries(log: bytes, block: int) -> list[bytes]:
    if not (at := int.from_bytes(log[0x92 + 20 * block : 0x96 + 20 * block], "little")):
        return []
    n = int.from_bytes(log[at + 0x12 : at + 0x13])
    starts = range(at + 0x14, at + 0x14 + n * _ENTRY_BYTES, _ENTRY_BYTES)
    return [log[start : start + _ENTRY_BYTES] for start in starts]


def _logged(first: Block, request: Request) -> Iterator[tuple[float, str]]:
    """Each entry's seconds since the start, pauses included, and its text."""
    log = _sidecar(".log", "it has no events", request)
    n_blocks = int.from_bytes(log[0x91:0x92])
    for block in range(n_blocks):
        entries = _entries(log, block)
        more = _entries(log, block + _MOST_LOG_BLOCKS) if n_blocks < _MOST_LOG_BLOCKS else []
        if len(more) != len(entries):
            more = [b""] * len(entries)
        for entry, rest in zip(entries, more, strict=True):
            if len(entry) < _ENTRY_BYTES or not entry[20:26].isdigit():
                request.warn("left out entries of its .LOG file that are damaged")
                continue
            # The time of day is surer: sources differ on whether elapsed time counts pauses.
            if first.start and entry[26:27] == b"(" and (moment := clock(entry[27:39])):
                seconds = (moment - first.start).total_seconds()
            else:
                seconds = 3600 * int(entry[20:22]) + 60 * int(entry[22:24]) + int(entry[24:26])
            fraction = int(rest[24:30]) / 1e6 if rest[24:30].isdigit() else 0.0
            yield seconds + fraction, _text(entry[:20] + rest[:20], request)


def _timeline(blocks: list[Block], request: Request) -> tuple[list[Event], list[Gap]]:
    fs = blocks[0].fs
    firsts = [0, *accumulate(block.n_samples for block in blocks)]
    starts, gaps = [0.0], []
    for (before, after), sample in zip(pairwise(blocks), firsts[1:], strict=False):
        length = before.n_samples / fs
        apart = (after.start - before.start).total_seconds() if before.start and after.start else 0
        # The clock counts whole seconds, so it cannot measure a shorter pause.
        gaps.append(Gap(sample, apart - length if apart - length >= 1 else np.nan))
        starts.append(starts[-1] + (apart if apart > max(length - 1, 0) else length))
    events = []
    for seconds, text in _logged(blocks[0], request):
        at = max(bisect_right(starts, seconds) - 1, 0)
        within = seconds - starts[at]
        if at < len(blocks) - 1:
            within = min(within, blocks[at].n_samples / fs)
        events.append(Event(round(firsts[at] / fs + within, 9), text))
    return events, merged(gaps, firsts[-1])


def _stored(blocks: list[Block], rows: list[int], request: Request) -> Floats:
    check_shape(len(rows), total := sum(block.n_samples for block in blocks))
    data, done = np.empty((len(rows), total)), 0
    with request.path.open("rb") as file:
        for block in blocks:
            file.seek(block.address)
            step = _BLOCK_BYTES // block.frame_bytes
            for start in range(0, block.n_samples, step):
                n = min(step, block.n_samples - start)
                frames = np.frombuffer(file.read(n * block.frame_bytes), "<u2").reshape(n, -1)
                data[:, done : done + n] = frames[:, rows].T
                done += n
    return data


def read(request: Request) -> Recording:
    blocks = find_blocks(request)
    electrodes = blocks[0].electrodes
    names = distinct([*_names(electrodes, request), "event word"], request)
    rows = choose(names, [Role.SIGNAL] * len(electrodes) + [Role.OTHER], request.channels)
    data = _stored(blocks, rows, request)
    for values, row in zip(data, rows, strict=True):
        if row < len(electrodes):
            values -= 32768
            values *= _DC_GAIN if electrodes[row] in _DC_INPUTS else _EEG_GAIN
    events, gaps = _timeline(blocks, request)
    request.origins |= {"rate": "its header", "units": "the device", "events": "its .LOG file"}
    return Recording(
        data,
        blocks[0].fs,
        [names[row] for row in rows],
        events=events,
        units=["µV" * (row < len(electrodes)) for row in rows],
        gaps=gaps,
        info=left_out(names, rows) if request.channels is None else {},
    )
