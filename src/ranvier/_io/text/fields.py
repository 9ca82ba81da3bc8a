"""What a column means, going by its name and by what it holds."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.channels import MICROVOLTS
from ranvier._data.roles import Role, is_electrode, names_rate, role_of
from ranvier._io.link.counters import counts_samples
from ranvier._io.link.stamps import unix_scale
from ranvier._io.shared.likeness import is_clock, is_counter, is_flag
from ranvier._io.text.table import Table


@dataclass
class Field:
    name: str  # empty for one that is to be numbered
    role: Role
    unit: str = ""
    gain: float = 1.0
    fs: float | None = None  # where the columns differ in rate
    is_guessed: bool = False  # only its values suggest its role
    joiner: str = ""  # between the codes of simultaneous markers


@dataclass
class Layout:
    fields: list[Field]
    fs: float | None = None  # the device's only rate
    likely_rates: Sequence[float] = ()
    units_from: str = "its header"
    is_stacked: bool = False  # a slower stream fills the first rows, and not every so many


_WITH_UNIT = re.compile(
    r"(.*[^ _]) ?[(\[]([^()\[\]]{1,12})[)\]]|(.+?)(?:_|, ?| / ?| in | )([munµμ]V)|(.+), ?(V)", re.I
)
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")  # of full width
_OTHER_UNITS = re.compile(r"[uµμ]S|g|counts|deg/s|°/?[Cs]|%", re.I)

# These words only suggest a role, so the values must bear them out.
_TIME_WORDS = re.compile(
    r"time|stamp|clock|elapsed|tick|\b(ts?|[muµμn]?s|[mu]?secs?|(milli|micro)(s|sec\w*)|seconds?"
    r"|zeit|tiempo|tempo|temps)\b"
)
_COUNT_WORDS = re.compile(
    r"count|seq|pack|frame|index|sample|\b(id|idx|cnt|n|no|nr|num|row|i)\b|^$"
)
_FLAG_WORDS = re.compile(
    r"digital|button|switch|flag|valid|status|sync|lead ?off|\b(d|di|do|dio|i|o|io|gpio|pin|led"
    r"|lo|btn|subject|participant|user|session|trial|run|epoch|rep|repetition|id)\d*\b"
)


def named(name: str) -> Field:
    """With its unit apart, if the name ends with one."""
    if len(name) > 200 or not (found := _WITH_UNIT.fullmatch(name.translate(_BRACKETS))):
        return Field(name, role_of(name))
    bare, unit = filter(None, found.groups())
    if unit in MICROVOLTS or _OTHER_UNITS.fullmatch(unit):
        return Field(bare, role_of(bare), unit)
    return Field(name, role_of(bare))


def others(n: int) -> list[Field]:
    return [Field("", Role.OTHER) for _ in range(n)]


def axes(sensor: str, unit: str) -> list[Field]:
    return [Field(f"{sensor}_{axis}", Role.MOTION, unit) for axis in "xyz"]


def is_unix(values: Floats) -> bool:
    stamps = values[:-1]  # the last may be cut short
    stamps = stamps[~np.isnan(stamps)]
    if not unix_scale(stamps):
        return False
    return len(stamps) < 2 or bool(np.mean(np.diff(stamps) >= 0) > 0.9)


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(0 < usual <= 0.05 and np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.95)


def _rises(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool(np.mean(steps >= 0) > 0.98 and (steps > 0).any())


def _role_by_hint(field: Field, values: Floats) -> Role:
    """For a column with a name that `role_of` does not know."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{field.name[:200]} {field.unit}")
    words = re.sub(r"[\W_]+", " ", spaced.lower()).strip()
    if is_unix(values) or (_TIME_WORDS.search(words) and _rises(values)):
        return Role.TIME
    if names_rate(field.name) and len(np.unique(values)) <= 1:  # FS is also a muscle
        return Role.OTHER
    is_whole = len(values) >= 8 and not (values % 1).any()
    if _COUNT_WORDS.search(words) and is_whole and (counts_samples(values) or is_counter(values)):
        return Role.COUNTER
    is_hinted = _FLAG_WORDS.search(words) and not is_electrode(field.name)  # O1 may be flat
    if is_hinted and is_whole and (is_flag(values) or not np.ptp(values)):
        return Role.OTHER
    return Role.SIGNAL


def _role_by_place(values: Floats, last: Floats, is_in_front: bool) -> Role:
    """For a column with no name. A ramp is an index or a time, unless they are all ramps."""
    if is_unix(values):
        return Role.TIME
    if is_in_front and len(values) >= 8:
        if counts_samples(values):
            return Role.SIGNAL if counts_samples(last) else Role.COUNTER
        if is_counter(values) and not is_counter(last):
            return Role.COUNTER
        if (_is_even(values) and not _is_even(last)) or (is_clock(values) and not is_clock(last)):
            return Role.TIME
    return Role.SIGNAL


def sift(fields: list[Field], open_columns: Container[int], table: Table, has_header: bool) -> None:
    """Takes the clocks, counters and flags out of the columns that nothing has yet claimed."""
    if len(fields) < 2 or not table.columns:
        return
    last = table.columns[-1].numbers
    has_signal = False
    for at, (field, column) in enumerate(zip(fields, table.columns, strict=True)):
        if at in open_columns and field.role is Role.SIGNAL and field.unit not in MICROVOLTS:
            values = column.numbers[~np.isnan(column.numbers)]
            is_unnamed = not field.name or field.name.lower().startswith("unnamed: ")
            if column.clock is not None:
                field.role = Role.TIME
            elif not is_unnamed:
                field.role = _role_by_hint(field, values)
            elif has_header and not at and counts_samples(values):
                field.role = Role.COUNTER
            else:
                field.role = _role_by_place(values, last, at < 3 and not has_signal)
            if is_unnamed and field.role is not Role.SIGNAL:
                field.is_guessed = column.clock is None and not is_unix(values)
                name = "timestamp" if field.role is Role.TIME else "index"
                field.name = "" if any(other.name == name for other in fields[:at]) else name
        has_signal |= field.role is Role.SIGNAL
