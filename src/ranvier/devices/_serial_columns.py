"""What a board's first lines show: where its numbers begin, and what each column is."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.roles import Role, role_of
from ranvier.devices._serial_lines import Row, parse

_MOST_OTHERS = 0.3  # the share of lines that may be something else, among the first samples
_MOSTLY = 0.8  # of a column's steps; the others may be wraps and losses
_HEADING = re.compile(r"(?=.*[^\W\d])[\w .()\[\]/%°+#-]{1,40}(?<!\.)")
_GREETING = re.compile(
    r"\b(ready|start\w*|init\w*|begin\w*|boot\w*|set ?up|reset\w*|connect\w*|calibrat\w*|wait\w*"
    r"|running|rate|ok|done|hello|welcome|found|version|v\d+\.\d+|test|demo)\b",
    re.IGNORECASE,
)
# What sketches call them, besides the names that files use.
_TIME = re.compile(r"(millis|micros|ticks?|elapsed|uptime|ts|ms|us|µs)(\W*|_\w+)", re.IGNORECASE)
_COUNTER = re.compile(r"n|i|idx|count|cnt|seq(uence)?|packet|frame", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    keys: tuple[str | int, ...]  # as in a `Row`
    names: list[str]
    roles: list[Role]
    whole: list[bool]  # whether each is printed as a whole number
    steps: list[float | None]  # by how much a counter or a time rises with each sample
    has_header: bool
    guessed: bool  # whether a column without a name was taken for a counter or a time

    def values(self, row: Row | None) -> list[float] | None:
        """In the order of the columns; or None if the row is not one of these."""
        if row is None:
            return None
        if row.names == self.keys:
            return [_value(number) for number in row.numbers]
        numbers = dict(zip(row.names, row.numbers, strict=True))
        others = numbers.keys() - self.keys
        # A name of its own shows that a number is an extra; without one, the line is damaged.
        if len(numbers) - len(others) < len(self.keys) or any(isinstance(k, int) for k in others):
            return None
        return [_value(numbers[key]) for key in self.keys]

    def is_aside(self, line: str, row: Row | None) -> bool:
        """Whether a line that is no sample is the header again, or a report such as battery:87."""
        if row is None:
            return self.has_header and _headings(line) == self.names
        # A name that is like one of ours may be one of ours, damaged.
        return all(
            isinstance(name, str) and not any(_is_like(name, own) for own in self.keys)
            for name in row.names
        )


def _is_like(name: str, own: str | int) -> bool:
    return isinstance(own, str) and (name in own or SequenceMatcher(None, name, own).ratio() > 0.6)


def _value(number: str) -> float:
    value = math.nan if number[-1] in "fF" else float(number)  # ovf or inf
    return value if math.isfinite(value) else math.nan


def _headings(line: str) -> list[str]:
    line = line.replace('"', "").lstrip("#/ ").rstrip(",; \t")
    cells = re.split(r"[,;\t]+", line) if re.search(r"[,;\t]", line) else [line]
    return [cell.strip().rstrip(":") for cell in cells]


def _header(above: Sequence[str], first_row: str, width: int) -> list[str] | None:
    """The last line before the numbers that names as many columns, and is no greeting."""
    for line in reversed(above):
        names = _headings(line)
        is_list = len(names) > 1
        if not is_list and width > 1 and not re.search(r"[,;\t]", first_row):
            names = names[0].split()
        fits = len(names) == len(set(names)) == width and all(map(_HEADING.fullmatch, names))
        # "Hello, world" has the form of a header, but hardly any greeting has two commas.
        greets = _GREETING.search(line) and not (is_list and width > 2)
        is_sentence = width == 1 and len(line.split()) > 2
        if fits and not greets and not is_sentence and parse(line) is None:
            return names
    return None


def _count_step(values: Floats) -> float | None:
    steps = np.diff(values)
    usual = float(np.median(steps))
    return usual if usual > 0 and np.mean(steps == usual) >= _MOSTLY else None


def _time_step(values: Floats, fs: float) -> float | None:
    """If they are times of samples at about this rate, in seconds, ms or µs."""
    steps = np.diff(values)
    for ticks in (1, 1e3, 1e6):  # in a second
        period = ticks / fs
        even = np.abs(steps - period) <= max(0.25 * period, ticks / 1e3)  # millis() rounds down
        if np.mean(even & (steps >= 0)) >= _MOSTLY and 0.75 < steps[even].mean() / period < 1.5:
            return period
    return None


def _named_role(name: str, values: Floats) -> Role:
    role = role_of(name)
    if _TIME.fullmatch(name):
        role = Role.TIME
    elif _COUNTER.fullmatch(name):
        role = Role.COUNTER
    # A board's "sample" may be the signal itself, and its "index" a finger.
    if role is Role.COUNTER and _count_step(values) is None:
        return Role.SIGNAL
    if role is Role.TIME and np.mean(np.diff(values) >= 0) < _MOSTLY:
        return Role.SIGNAL
    return role


def _unnamed_role(values: Floats, last_column: Floats, fs: float) -> Role:
    steps = np.diff(last_column)
    if max(np.mean(steps > 0), np.mean(steps < 0)) >= _MOSTLY:
        return Role.SIGNAL  # ramps throughout are a test pattern
    if _count_step(values) == 1 and not 750 < fs < 1500:  # at which it may be millis()
        return Role.COUNTER
    return Role.SIGNAL if _time_step(values, fs) is None else Role.TIME


def _roles(given: Sequence[str | int], table: Floats, fs: float) -> list[Role]:
    roles: list[Role] = []
    for name, values in zip(given, table, strict=True):
        if isinstance(name, str):
            roles.append(_named_role(name, values))
        elif name < min(2, len(given) - 1) and Role.SIGNAL not in roles:
            roles.append(_unnamed_role(values, table[-1], fs))
        else:
            roles.append(Role.SIGNAL)
    return roles


def _names(given: Sequence[str | int], roles: Sequence[Role]) -> list[str]:
    """As in a file, channels are numbered without the counter and the time."""
    numbers = np.cumsum([role is Role.SIGNAL for role in roles])
    usual = (
        f"ch{number}" if role is Role.SIGNAL else role.name.lower()
        for number, role in zip(numbers, roles, strict=True)
    )
    return [own if isinstance(own, str) else name for own, name in zip(given, usual, strict=True)]


def _step(role: Role, values: Floats, fs: float) -> float | None:
    if role is Role.COUNTER:
        return _count_step(values)
    return _time_step(values, fs) if role is Role.TIME else None


def find_start(rows: Sequence[Row | None], n_needed: int) -> int | None:
    """The first of so many rows of one shape, with little between them. A banner has numbers too.

    The port may have been opened in the middle of the very first line, so that is a sample only
    if it has the right names.
    """
    shapes = [None if row is None else frozenset(row.names) for row in rows]
    if rows and rows[0] is not None and rows[0].names[0] == 0:
        shapes[0] = None
    for shape, _ in Counter(filter(None, shapes)).most_common(1):
        places = [at for at, own in enumerate(shapes) if own == shape]
        for first, last in zip(places, places[n_needed - 1 :], strict=False):
            if last - first < n_needed / (1 - _MOST_OTHERS):
                return _after_banner(shapes, first, last)
    return None


def _after_banner(shapes: Sequence[frozenset[str | int] | None], first: int, last: int) -> int:
    """A lone number that is followed by other lines is still part of the banner."""
    pairs = (at for at in range(first, last) if shapes[at] == shapes[at + 1] == shapes[first])
    return next(pairs, first)


def columns_of(lines: Sequence[str], rows: Sequence[Row | None], start: int, fs: float) -> Columns:
    """``start`` is from `find_start`."""
    first = rows[start]
    assert first is not None
    keys = first.names
    alike = [
        dict(zip(row.names, row.numbers, strict=True))
        for row in rows[start:]
        if row is not None and set(row.names) == set(keys)
    ]
    printed = [[numbers[key] for numbers in alike] for key in keys]
    table = np.array([[_value(number) for number in column] for column in printed])
    whole = [all(re.fullmatch(r"[-+]?[0-9]+", number) for number in own) for own in printed]

    is_plain = all(isinstance(key, int) for key in keys)
    header = _header(lines[:start], lines[start], len(keys)) if is_plain else None
    given: Sequence[str | int] = header or keys
    roles = _roles(given, table, fs)
    steps = [_step(role, values, fs) for role, values in zip(roles, table, strict=True)]
    guessed = given[0] == 0 and roles[0] is not Role.SIGNAL
    return Columns(keys, _names(given, roles), roles, whole, steps, header is not None, guessed)
