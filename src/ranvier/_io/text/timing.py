"""A table's rate and gaps, from its heading and its columns of time and counts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import Gap
from ranvier._data.roles import Role, names_rate
from ranvier._io.link.gaps import combined, counter_gaps, stamp_gaps, unseen_by
from ranvier._io.link.stamps import estimates, in_seconds
from ranvier._io.shared.limits import check_rate
from ranvier._io.shared.rates import settle_rate
from ranvier._io.shared.request import Request
from ranvier._io.text.dialect import Dialect
from ranvier._io.text.fields import Field
from ranvier._io.text.stated_rate import one_of, stated_rates
from ranvier._io.text.table import Table


@dataclass
class Timing:
    stated: list[float]  # the rates that the file may mean
    stated_by: str
    seconds: Floats | None = None
    counts: Floats | None = None
    clock_name: str = ""
    is_guessed: bool = False  # that the column is a clock

    def keep(self, rows: np.ndarray) -> None:
        self.seconds = None if self.seconds is None else self.seconds[rows]
        self.counts = None if self.counts is None else self.counts[rows]

    def rate(self, likely: Sequence[float], request: Request) -> float:
        shown = [] if len(self.stated) < 2 or self.seconds is None else estimates(self.seconds)
        if self.is_guessed and request.fs:
            likely = [request.fs]  # so that the stamps cannot refuse it
        fs = settle_rate(
            request,
            stated=one_of(self.stated, [estimate.rate for estimate in shown], request),
            stated_by=self.stated_by,
            seconds=self.seconds,
            counts=self.counts,
            likely=likely,
        )
        origin = request.origins["rate"]
        request.origins["rate"] = origin.replace(
            "its timestamps", f"the column {self.clock_name!r}"
        )
        return fs

    def gaps(self, fs: float, n: int) -> tuple[list[Gap], np.ndarray]:
        """And which rows only stand in for a lost sample."""
        by_stamps = [] if self.seconds is None else stamp_gaps(self.seconds, fs)
        if self.counts is None:
            return by_stamps, np.zeros(n, bool)
        if self.seconds is not None:
            by_stamps = unseen_by(self.counts, by_stamps, self.seconds, fs)
        by_counter, stale = counter_gaps(self.counts, fs)
        return combined(by_counter, by_stamps, fs), stale


def stated(dialect: Dialect, table: Table, own: float | None, device: float | None) -> Timing:
    """``own`` is the rate that the heading gives for the chosen columns."""
    if fs := own or dialect.fs:
        return Timing([fs], "its header")
    if device:
        return Timing([device], "the device")
    for name, column in zip(dialect.header or [], table.columns, strict=False):
        if names_rate(name) and len(rates := np.unique(column.numbers[column.numbers > 0])) == 1:
            return Timing([check_rate(float(rates[0]), "stated rate")], f"the column {name!r}")
    has_commas = any(column.has_decimal_commas for column in table.columns)
    has_points = any(column.has_points for column in table.columns)
    mark = "," if has_commas else "." if has_points else None
    return Timing(stated_rates(dialect.preamble, mark), "its header")


def _filled(stamps: Floats) -> Floats:
    """A blank is taken to follow the stamp before it at the usual pace."""
    known = np.flatnonzero(np.isfinite(stamps))
    pace = np.median(np.diff(stamps[known]) / np.diff(known))
    rows = np.arange(len(stamps))
    before = known[np.maximum(np.searchsorted(known, rows, "right") - 1, 0)]
    return np.asarray(stamps[before] + (rows - before) * pace)


def _numbers(table: Table, at: int, n: int) -> Floats:
    # A word among numbers, such as "Total", marks a row that is no sample, and so is an error.
    numbers = table.columns[at].numbers[:n]
    return table.numbers(at)[:n] if np.isfinite(numbers).any() else numbers


def add_columns(
    timing: Timing, fields: list[Field], names: list[str], table: Table, n: int, request: Request
) -> None:
    """The first column of time and the first counter that can be used."""
    for at, field in enumerate(fields):
        is_time = field.role is Role.TIME and timing.seconds is None
        if not is_time and not (field.role is Role.COUNTER and timing.counts is None):
            continue
        clock = table.times(at, n) if is_time else None
        values = _numbers(table, at, n) if clock is None else clock
        table.check_decimal_marks([at])
        blanks = np.flatnonzero(~np.isfinite(values))
        if len(blanks) and (not is_time or n - len(blanks) < 2):
            request.warn(f"{names[at]!r} is not all numbers, so it was not searched for gaps")
            continue
        if not is_time:
            timing.counts = values
            continue
        if len(blanks):
            request.warn(
                f"{names[at]!r} has no time in {len(blanks)} of {n} rows, which are taken to keep "
                f"pace; one is line {table.line_numbers[blanks[0]]}"
            )
            values = _filled(values)
        if not np.ptp(values):  # a date, or a time that a spreadsheet has rounded away
            continue
        unit = f"{names[at]} {field.unit}" if clock is None else "s"
        timing.seconds = in_seconds(values, unit, request.fs or next(iter(timing.stated), None))
        timing.clock_name, timing.is_guessed = names[at], field.is_guessed
