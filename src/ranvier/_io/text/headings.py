"""The headings of programs that put names, units and rates where a plain table does not.

Each function takes the opening of a file, and gives None if its heading is not whole.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ranvier._io.shared.limits import check_rate, check_shape
from ranvier._io.text.dialect import Dialect, Line, cells_of, is_number, legible, sniff

_NUMBER = r"\d{1,9}(?:[.,]\d{1,30})?(?:e[-+]?\d{1,3})?"


def _find(opening: Sequence[Line], pattern: str, start: int = 0) -> int | None:
    found = (at for at in range(start, len(opening)) if re.match(pattern, opening[at][1], re.I))
    return next(found, None)


def _separator(line: str) -> str:
    return next((mark for mark in "\t;|," if mark in line), "\t")


def _cells(line: Line, separator: str, width: int | None = None) -> list[str]:
    """Without blanks at the end; or else exactly ``width`` of them."""
    cells = cells_of(legible(line[1], f"line {line[0]}"), separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells if width is None else (cells + [""] * width)[:width]


def _rate(text: str, per: float | None = None) -> float | None:
    """From the number that the text begins with. With ``per``, that is an interval."""
    found = re.match(_NUMBER, text.strip(), re.I)
    if not found or not (value := float(found[0].replace(",", "."))):
        return None
    return check_rate(value if per is None else per / value, "stated rate")


def _dialect(
    opening: list[Line], first: int, separator: str, names: list[str], **more: Any
) -> Dialect:
    """``first`` is where the rows begin in the opening."""
    check_shape(len(names), 0)
    preamble = [line for _, line in opening[:first]]
    if first >= len(opening) or not names:
        return Dialect(separator, preamble, names, len(names), None, [], **more)
    number, line = opening[first]
    return Dialect(
        separator, preamble, names, len(names), number, cells_of(line, separator), **more
    )


def _within(groups: list[str], names: list[str]) -> list[str]:
    """The names that repeat, after that of their device, which stands above its first column."""
    copies, group, result = Counter(names), "", []
    for own, name in zip(groups, names, strict=True):
        group = own or group
        result.append(f"{group}: {name}" if group and copies[name] > 1 else name)
    return result


def emotiv(opening: list[Line]) -> Dialect | None:
    """TestBench lists the columns in its title, and EmotivPRO the rates of its slower streams."""
    dialect = sniff(opening)
    names = dialect.header or []
    if tag := re.search(r"\blabels: *([\w ]+)", "".join(dialect.preamble), re.I):
        names = tag[1].split()
    if dialect.width and names and len(names) != dialect.width:
        raise ValueError(f"it labels {len(names)} columns, but its rows have {dialect.width}")
    title = "".join(dialect.preamble[:1]).lower()
    streams = dict(re.findall(r"\b(?!eeg)([a-z]{2,3})_([1-9]\d{0,4})\b", title))
    rates = [_rate(streams.get(name.lower().split(".")[0], "")) for name in names]
    return replace(dialect, header=names or None, rates=rates or None)


def opensignals(opening: list[Line]) -> Dialect | None:
    """A line of JSON describes each device, and their columns lie side by side."""
    if (at := _find(opening, r"#\s*\{")) is None:
        return None
    try:
        described, _ = json.JSONDecoder().raw_decode(opening[at][1].lstrip("# \t"))
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        names = [str(name) for device in devices for name in device["column"]]
        fs = _rate(str(devices[0]["sampling rate"]))
        is_raw = not devices[0].get("convertedValues")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    if len(devices) > 1:
        groups = [str(n) for n, device in enumerate(devices, 1) for _ in device["column"]]
        names = _within([f"device {group}" for group in groups], names)
    dialect = sniff(opening)
    check_shape(width := len(names), 0)
    return replace(dialect, header=names, width=width, fs=fs, units=["counts" * is_raw] * width)


def mind_monitor(opening: list[Line]) -> Dialect | None:
    """An event has a row of its own, which ends with its OSC address."""
    if (at := _find(opening, r'"?timestamp')) is None:
        return None
    separator = _separator(opening[at][1])
    note = re.compile(r'[,;|\t] ?"?/(?:muse/elements/)?([^,;|\t"\n]*)', re.I)
    names = _cells(opening[at], separator)
    return _dialect(opening, at + 1, separator, names, is_ragged=True, note=note)


def emgworks(opening: list[Line]) -> Dialect | None:
    """Each channel may have a line that gives its rate and unit, and has its own column of time."""
    if (at := _find(opening, r'"?X ?\[s\]')) is None:
        return None
    separator = _separator(opening[at][1])
    names = _cells(opening[at], separator)
    channels = [k for k, name in enumerate(names) if not re.match(r"X ?\[s\]", name, re.I)]
    pattern = rf"Sampling frequency: ({_NUMBER}).{{0,200}}? Unit: (\S*)"
    found = [re.search(pattern, line, re.I) for _, line in opening[:at]]
    if len(stated := list(filter(None, found))) != len(channels):
        return _dialect(opening, at + 1, separator, names, is_ragged=True)
    described = dict(zip(channels, stated, strict=True))
    rates = [_rate(described[k][1]) if k in described else None for k in range(len(names))]
    units = [
        legible(described[k][2], "a unit") if k in described else "" for k in range(len(names))
    ]
    return _dialect(opening, at + 1, separator, names, is_ragged=True, rates=rates, units=units)


def trigno_discover(opening: list[Line]) -> Dialect | None:
    """Rows of sensors, modes, names, rates and perhaps intervals."""
    at = _find(opening, rf'[\s,;|"]*{_NUMBER} ?Hz')
    if at is None or at < 3:
        return None
    separator = _separator(opening[at - 1][1])
    names = _cells(opening[at - 1], separator)
    rates = [_rate(cell) for cell in _cells(opening[at], separator, len(names))]
    names = _within(_cells(opening[at - 3], separator, len(names)), names)
    has_intervals = _find(opening[: at + 2], rf'[\s,;|"]*{_NUMBER} ?s', at + 1) is not None
    first = at + 1 + has_intervals
    return _dialect(opening, first, separator, names, is_ragged=True, rates=rates)


def vicon(opening: list[Line]) -> Dialect | None:
    """A section has a title, a rate, and rows of devices, names and units."""
    at = _find(opening, r'"?Frame\W{1,3}Sub ?Frame')
    if at is None or not 1 <= at < len(opening) - 1:
        return None
    separator = _separator(opening[at][1])
    names = _cells(opening[at], separator)
    above = [_cells(line, separator, len(names)) for line in opening[max(at - 3, 0) : at]]
    fs = next((_rate(cells[0]) for cells in reversed(above) if is_number(cells[0])), None)
    units = _cells(opening[at + 1], separator, len(names))
    has_units = not is_number(units[0])
    return _dialect(
        opening,
        at + 1 + has_units,
        separator,
        _within(above[-1], names),
        fs=fs,
        units=units if has_units else None,
        is_ragged=True,
        end=re.compile(r'"?[A-Za-z ]++[\s,;|"]*$'),
    )


def labchart(opening: list[Line]) -> Dialect | None:
    """Lines of ``Key=`` and values, which come again before each block."""
    start = _find(opening, "Interval=") or 0
    if (first := _find(opening, r"(?!\w+=)", start)) is None:
        return None
    separator = _separator(opening[start][1])
    rows = [_cells(line, separator) for line in opening[start:first]]
    keys = {row[0].lower(): row[1:] for row in rows}
    if not (titles := keys.get("channeltitle=")) or not keys.get("interval="):
        return None
    interval = keys["interval="][0]
    per = {"ms": 1e3, "µs": 1e6, "us": 1e6, "min": 1 / 60}.get(interval.split(" ")[-1].lower(), 1)
    units = [text.partition(" ")[2] for text in keys.get("range=", [])] + [""] * len(titles)
    for at, unit in enumerate(keys.get("unitname=", [])[: len(titles)]):
        units[at] = units[at] if unit in ("*", "") else unit
    note = re.compile(r"[\s,;]#(?:\*|\d+) ([^\n]*)")
    row = note.sub("", opening[first][1])
    n_times = min(max(len(_cells((first, row), separator)) - len(titles), 0), 2)
    # A block with another interval or unit matches nothing here, and so is refused.
    repeated = [re.escape(line.rstrip()) + r"\s*$" for _, line in opening[start:first]]
    return _dialect(
        opening,
        first,
        separator,
        ["date", "time"][2 - n_times :] + titles,
        fs=_rate(interval, per),
        units=[""] * n_times + units[: len(titles)],
        note=note,
        pause=re.compile("|".join([*repeated[:20], "ExcelDateTime="]), re.I),
    )


def acqknowledge(opening: list[Line]) -> Dialect | None:
    """An interval, a name and a unit on a line each, channel numbers, and counts of samples."""
    start = _find(opening, rf"{_NUMBER} msec/sample")
    at = _find(opening, r"(\w{1,12}[\s,;])?CH\d+([\s,;]+CH\d+)*[\s,;]*$")
    if start is None or at is None:
        return None
    separator = _separator(opening[at][1])
    names = _cells(opening[at], separator)
    n_times = int(not re.fullmatch(r"CH\d+", names[0], re.I))
    # By their numbers, since the line of a blank unit is not in the opening.
    texts = {
        number: legible(line, f"line {number}").strip("\t\n ,;") for number, line in opening[:at]
    }
    places = range(opening[at][0] - 2 * (len(names) - n_times), opening[at][0], 2)
    if places[0] <= opening[start][0]:
        return None
    times = [f"time ({name})" for name in names[:n_times]]
    following = cells_of(opening[at + 1][1], separator) if at + 1 < len(opening) else [""]
    has_counts = not following[0] or (not n_times and re.fullmatch(r"\d+( samples)?", following[0]))
    return _dialect(
        opening,
        at + 1 + bool(has_counts),
        separator,
        times + [texts.get(number, "") for number in places],
        fs=_rate(opening[start][1], 1e3),
        units=[""] * n_times + [texts.get(number + 1, "") for number in places],
    )


def early_openvibe(opening: list[Line]) -> Dialect | None:
    """Only the first row has the last column, which is the rate."""
    separator = _separator(opening[0][1])
    return _dialect(opening, 1, separator, _cells(opening[0], separator), is_ragged=True)


def labview(opening: list[Line]) -> Dialect | None:
    """Lines of keys and values, and a header whose last column, of comments, is seldom filled."""
    if (at := _find(opening, "X_Value")) is None:
        return None
    separator = _separator(opening[at][1])
    names = _cells(opening[at], separator)
    units = None
    if (unit_line := _find(opening[:at], "Y_Unit_Label")) is not None:
        units = ["", *_cells(opening[unit_line], separator, len(names))[1:]]
    return _dialect(opening, at + 1, separator, names, units=units, is_ragged=True)


def noraxon(opening: list[Line]) -> Dialect | None:
    """A row of keys and a row of their values, above an ordinary header."""
    if (at := _find(opening, r'"?time\b', 2)) is None:
        return None
    separator = _separator(opening[0][1])
    keys = [key.lower() for key in _cells(opening[0], separator)]
    values = dict(zip(keys, _cells(opening[1], separator, len(keys)), strict=True))
    names = _cells(opening[at], separator)
    units = [values.get("units", "") * (name.lower() == "value") for name in names]
    fs = _rate(values.get("frequency", ""))
    return _dialect(opening, at + 1, separator, names, fs=fs, units=units, is_ragged=True)


def shimmer(opening: list[Line]) -> Dialect | None:
    """A row of names, and a row of units."""
    at = _find(opening, r".{0,200}Timestamp\w{0,20}_CAL")
    if at is None or at + 1 == len(opening):
        return None
    separator = _separator(opening[at][1])
    names = _cells(opening[at], separator)
    units = _cells(opening[at + 1], separator, len(names))
    if any(map(is_number, units)):
        return None
    return _dialect(opening, at + 2, separator, names, units=units)
