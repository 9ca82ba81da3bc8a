"""Dates and times of day that are written as text."""

import re
from collections.abc import Collection
from datetime import date
from functools import lru_cache

import numpy as np

from ranvier._base.types import Floats

_DAY = 86400.0
_TIME = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[T_, -]{1,2}|0 days )?"
    # A spreadsheet shows only minutes and seconds if there is a fraction.
    r"(?:(?P<hours>\d\d?):|(?=\d\d:\d\d[.,]\d+$))(?P<minutes>\d\d?):(?P<seconds>\d\d?)"
    r"(?:[.,](?P<fraction>\d{1,12})|:(?P<milliseconds>\d{1,3}))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?\]?",
    re.I | re.A,
)


@lru_cache(maxsize=8)
def _day(text: str | None) -> int | None:
    """Only with the year first. Any other order is in doubt, and the time of day is enough."""
    try:
        year, month, day = map(int, re.split("[-/.]", text or ""))
        return date(year, month, day).toordinal() if year > 1000 else None
    except ValueError:
        return None


def _time_of_day(found: re.Match[str]) -> float:
    hours = int(found["hours"] or 0)
    if half := found["half"]:
        hours = hours % 12 + 12 * (half.upper() == "PM")
    minutes = 60 * hours + int(found["minutes"])
    if zone := found["zone"]:
        minutes -= 60 * int(zone) + int(zone[0] + (found["zone_minutes"] or "0"))
    fraction = float(f"0.{found['fraction'] or 0}") + int(found["milliseconds"] or 0) / 1000
    return 60 * minutes + int(found["seconds"]) + fraction


def is_time(cell: str) -> bool:
    return bool(_TIME.fullmatch(cell))


def clock_seconds(cells: Collection[str]) -> Floats | None:
    """Since the first midnight. They are NaN where a cell is no time, and None if none is."""
    seconds, first_day = np.full(len(cells), np.nan), None
    for at, cell in enumerate(cells):
        if found := _TIME.fullmatch(cell):
            seconds[at] = _time_of_day(found)
            if day := _day(found["date"]):
                first_day = first_day or day
                seconds[at] += (day - first_day) * _DAY
    if not (known := np.isfinite(seconds)).any():
        return None
    if first_day is None:
        seconds[known] += _DAY * np.cumsum(np.diff(seconds[known], prepend=0) < -_DAY / 2)
    return seconds
