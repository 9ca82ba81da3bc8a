"""The sampling rate that the lines above a table state, in any of its spellings."""

import re
from collections.abc import Iterator, Sequence

from ranvier._base.arguments import same_rate
from ranvier._io.shared.limits import check_rate
from ranvier._io.shared.request import Request

_FASTEST_GROUPED = 20_000  # Hz; "250,000" is 250 with three decimals
_LONGEST_LINE = 2**14

_SPACER = r"[ '\u2019\xa0\u202f]"
# A point or comma surely marks thousands only if the other follows it.
_THOUSANDS = rf"\d{{1,3}}(?:{_SPACER}\d{{3}}(?!\d)|,\d{{3}}(?=\.\d)|\.\d{{3}}(?=,\d+ ?hz))"
_EXPONENT = r"(?:e[-+]?\d{1,3})?"
_NUMBER = rf"(?P<number>(?:{_THOUSANDS}|\d{{1,9}})(?:[.,]\d+)?{_EXPONENT})(?!\d)"
_SAMPLING = r"(?<!down)(?<!over)(?<!sub)(?<!up)sampl(?:e|ing)[ _.-]?"
_RATE_KEY = (
    rf"(?:{_SAMPLING}(?:rate|freq(?:uency)?)|samples[ _]per[ _]sec(?:ond)?"
    # The fs of accel_fs is a full scale.
    r"|(?:\b|(?<=e[emx]g_))(?:sampling|s_?rate|f_?s|sfreq|(?:acquisition|scan)[ _]rate))"
    r"(?:[ _.]?(?:in )?[(\[]?(?P<key_unit>k?hz|sps|1/s)[)\]]?)?"
)
_INTERVAL_KEY = (
    rf"(?:{_SAMPLING}(?:interval|period))(?:[ _.]?[(\[]?(?P<key_unit>[muµμ]?s)(?:ec)?[)\]]?)?"
)
_IS = r"[\"']? *(?::=|[=:])[\s\"',;]*(?:eeg_)?"
_NEXT_CELL = r"[\"']?[\s,;|]++[\"']?"
_START = r"^[\W_]{0,9}"
_HERTZ = r" *+(?P<unit>k(?![a-gi-z])|hz)?"
_SECONDS = r" *(?P<unit>[muµμ]?s(?=ec|\b))?"
_SPELLINGS = [
    re.compile(pattern, re.I)
    for pattern in (
        _RATE_KEY + _IS + _NUMBER + _HERTZ,
        # A key with its value in the next cell, which may be repeated for each channel.
        rf"{_START}{_RATE_KEY}{_NEXT_CELL}(?P<number>\d{{2,9}}){_HERTZ}(?:[,;\t](?P=number))+\W*$",
        rf"{_START}{_RATE_KEY}{_NEXT_CELL}{_NUMBER}{_HERTZ}[\s,;\"]*+(?:hz)?\W*$",
        rf"{_START}rate(?:{_IS}|{_NEXT_CELL}){_NUMBER} *(?P<unit>k?hz)",
        rf"(?:sampled at|{_SAMPLING}(?:rate|frequency) (?:of|is|was)) {_NUMBER} *(?P<unit>k?hz)",
        _INTERVAL_KEY + _IS + _NUMBER + _SECONDS,
    )
]
_OTHER_SENSORS = r"acc|gyro|imu|motion|ppg|video|audio"
_PER_UNIT = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6}


def _readings(text: str, decimal_mark: str | None) -> list[float]:
    """What the number may mean, the likelier first. ``decimal_mark`` is that of the rows."""
    text = re.sub(_SPACER, "", text)
    text = re.sub(r"[.,](?=.*[.,])", "", text)  # only the last mark can be decimal
    decimal = float(text.replace(",", "."))
    if not (found := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", text)):
        return [decimal]
    grouped = float(text.replace(found[1], ""))
    if grouped > _FASTEST_GROUPED or found[1] == decimal_mark:
        return [decimal]
    if decimal_mark:
        return [grouped]
    return [grouped, decimal] if found[1] == "," or decimal < 10 else [decimal]


def _rates(found: re.Match[str], decimal_mark: str | None) -> list[float]:
    unit = (found["unit"] or found.groupdict().get("key_unit") or "").lower()
    if found.re is _SPELLINGS[-1]:
        interval = _readings(found["number"], None)[-1]
        return [_PER_UNIT[unit] / interval] if unit in _PER_UNIT and interval else []
    if unit.startswith("k"):
        return [1000 * _readings(found["number"], None)[-1]]
    return _readings(found["number"], decimal_mark)


def _statements(line: str) -> Iterator[re.Match[str]]:
    line = line[:_LONGEST_LINE].rstrip()
    for spelling in _SPELLINGS:
        if found := list(spelling.finditer(line)):
            yield from found
            return


def is_rate_line(line: str) -> bool:
    """Whether it states the rate and nothing else, and so is neither a header nor a row."""
    line = line.strip(' \t\n,;|"')
    return len(line) < 80 and any(
        found.start() == 0 and len(line) - found.end() <= 3 for found in _statements(line)
    )


def stated_rates(preamble: Sequence[str], decimal_mark: str | None) -> list[float]:
    """Every rate that the lines may state. Where they name the signal's, only that."""
    of_signal, plain, of_others = list[float](), list[float](), list[float]()
    for line in preamble:
        for found in _statements(line):
            key = re.split("[,;:=]", line[max(found.start() - 16, 0) : found.start()])[-1]
            key += line[found.start() : found.start("number")]
            if re.search("e[emx]g", key, re.I):
                rates = of_signal
            else:
                rates = of_others if re.search(_OTHER_SENSORS, key, re.I) else plain
            own = [rate for rate in _rates(found, decimal_mark) if rate]
            rates += [check_rate(rate, "stated rate") for rate in own]
    return list(dict.fromkeys(of_signal or plain or of_others))


def one_of(rates: Sequence[float], shown: Sequence[float], request: Request) -> float | None:
    """Of several stated rates, the one that the user gives or that the timestamps show."""
    if len(rates) < 2:
        return next(iter(rates), None)
    for rate in rates:
        if same_rate(rate, request.fs or 0):
            return rate
    for rate in rates:
        if any(abs(rate / other - 1) < 0.1 for other in shown):
            return rate
    listed = " or ".join(f"{rate:g}" for rate in rates[:4])
    request.warn(f"its header may mean {listed} Hz; the first is used, unless you give one as fs")
    return rates[0]
