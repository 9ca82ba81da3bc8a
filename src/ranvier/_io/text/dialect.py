"""How a text file is written: its encoding, its separator, and where its header and rows begin."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TextIO, TypeAlias

from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request
from ranvier._io.text.clock_text import is_time
from ranvier._io.text.stated_rate import is_rate_line

Line: TypeAlias = tuple[int, str]  # with its number

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}

_MOST_LINE = 2**20
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 500, 2**21
_NUMBER = re.compile(r"[-+−]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I)
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])|//")  # but not a spreadsheet's #VALUE!
_UNIT = re.compile(r"[\[(]?(|[munµμ\udcb5]?(v|volts?|s|sec)|counts?|g|deg/s|-)[\])]?", re.I)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of white space
    preamble: list[str]  # the lines above the rows, the header among them
    header: list[str] | None
    width: int
    first_line: int | None  # the number of the first row's line, if there are rows
    first_row: list[str]
    # The rest is known only from the heading of a particular program.
    fs: float | None = None
    units: list[str] | None = None  # of each column
    rates: list[float | None] | None = None  # of each column
    is_ragged: bool = False  # rows may stop short, or run on past the named columns
    note: re.Pattern[str] | None = None  # ends a row, and its group is an event's label
    pause: re.Pattern[str] | None = None  # a line between two stretches of rows
    end: re.Pattern[str] | None = None  # a line that begins another table


def open_text(request: Request) -> TextIO:
    with request.path.open("rb") as file:
        start = file.read(4096)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if not (encoding := encoding or request.encoding):
        even, odd = start[::2].count(0), start[1::2].count(0)
        wide = abs(odd - even) > len(start) / 4
        encoding = "utf-8" if not wide else "utf-16-le" if odd > even else "utf-16-be"
    # Numbers read the same in every code page, so other bytes matter only in what `legible` gets.
    errors = "replace" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    return request.path.open(encoding=encoding, errors=errors)


def legible(text: str, where: str) -> str:
    """The Windows and ISO code pages that have µ and ° agree on them, but on little else."""
    text = text.replace("\udcb5", "µ").replace("\udcb0", "°")
    if re.search("[\udc80-\udcff]", text):
        raise ValueError(
            f"{where} has {text.encode(errors='surrogateescape')!r}, which is not UTF-8; save it "
            "as UTF-8, or name its code page, as in encoding='cp1252'"
        )
    return unicodedata.normalize("NFC", text)


def lines(file: TextIO) -> Iterator[Line]:
    """The numbered lines that hold more than separators."""
    file.seek(0)
    for number, line in enumerate(iter(lambda: file.readline(_MOST_LINE), ""), 1):
        if len(line) == _MOST_LINE:
            raise ValueError(f"line {number} is longer than the limit, {_MOST_LINE:,} characters")
        if line.strip(' \t\n,;|"\0\x1a\ufeff\xa0'):
            yield number, line.lstrip("\ufeff").rstrip("\0\x1a")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.rstrip("\n").split(separator)
    try:
        text = line.strip() if separator == " " else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def cells_of(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in split(line, separator)]


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(cell))


def _separator(sample: list[str]) -> str:
    def numeric_share(separator: str) -> float:
        cells = [cell for line in sample for cell in cells_of(line, separator) if cell]
        return sum(map(is_number, cells)) / max(len(cells), 1)

    for separator in "\t;|":
        if 2 * sum(separator in line.strip() for line in sample) >= len(sample):
            return separator
    if numeric_share(" ") < 0.3 and all("," in line for line in sample):
        return ","
    return max(", ", key=lambda mark: (numeric_share(mark), len(split(sample[-1], mark))))


def _numbers_columns(row: list[str], following: list[str]) -> bool:
    """Whether this is the header that pandas gives unnamed columns, rather than a ramp."""
    names = row[1:] if not row[0] else row
    if names != [str(n) for n in range(len(names))] or len(row) < 3:
        return False
    start = int(following[0]) if following[0].isdecimal() and len(following[0]) < 9 else 0
    return not row[0] or following != [str(start + n) for n in range(len(row))]


def _ends_numbered(names: list[str]) -> bool:
    """As in ``timestamp,0,1,2``."""
    n = sum(map(is_number, names))
    return n > 1 and names[-n:] in ([str(k + first) for k in range(n)] for first in (0, 1))


def _header(above: list[Line], separator: str, width: int) -> list[str] | None:
    """The column names, each with its unit if a row of units follows."""
    if not above:
        return None
    number, line = above[-1]
    if is_rate_line(line):
        return _header(above[:-1], separator, width)
    names = cells_of(line.lstrip("#%/ ") if is_comment(line) else line, separator)
    while len(names) > width and not names[-1]:
        names.pop()
    filled = [name for name in names if name]
    numbers = [name for name in filled if is_number(name) or is_time(name)]
    if is_comment(line) and (len(names) != width or numbers or re.search("[=:]", line)):
        return None
    if 2 * len(numbers) >= len(filled) and not _ends_numbered(names):
        word = next((name for name in filled if not is_number(name) and not is_time(name)), "")
        fault = f"{word[:40]!r} among its numbers" if word else f"{len(names)} values"
        raise ValueError(f"line {number} is neither a header nor a row: it has {fault}")
    if len(filled) == 1 < width and names[0]:
        if (separator, width, len(names)) == (",", 2, 1) and len(line.split()) == 1:
            raise ValueError(
                f"line {number} names one column, but the rows have two; if their commas are "
                "decimal marks, save it with decimal points"
            )
        return _header(above[:-1], separator, width) if len(above) > 1 else None  # a title
    if len(names) != width:
        if separator == " " or len(names) < width / 2:
            return None
        raise ValueError(f"line {number} names {len(names)} columns, but the rows have {width}")
    names = [legible(name, f"line {number}") for name in names]
    of_units = 2 * sum(bool(_UNIT.fullmatch(name)) for name in names) > width
    if of_units and (upper := _header(above[:-1], separator, width)):
        units = [unit.strip("[]()-") for unit in names]
        return [f"{name} ({u})" if u else name for name, u in zip(upper, units, strict=True)]
    return names


def opening_of(numbered: Iterable[Line]) -> list[Line]:
    """Enough lines to show how the file is written."""
    sample, size = [], 0
    for number, line in islice(numbered, _SAMPLE_LINES):
        if "\0" in line:
            raise ValueError(f"line {number} holds binary data, so it is not a table of text")
        sample.append((number, line))
        if (size := size + len(line)) > _SAMPLE_CHARACTERS:
            break
    if not sample:
        raise ValueError("it is empty")
    return sample


def sniff(sample: list[Line]) -> Dialect:
    texts = [line for _, line in sample]
    if not (body := [(number, line) for number, line in sample if not is_comment(line)]):
        if len(sample) == _SAMPLE_LINES or sum(map(len, texts)) > _SAMPLE_CHARACTERS:
            raise ValueError(f"it has no rows of numbers in its first {len(sample)} lines")
        return Dialect(",", texts, None, 0, None, [])
    separator = _separator([line for _, line in body[len(body) // 2 :][-20:]])
    rows = [cells_of(line, separator) for _, line in body]
    numeric = [row for row in rows if any(map(is_number, row))]
    if not numeric or (len(rows) == 1 and _ends_numbered(rows[0]) and not is_number(rows[0][0])):
        if len(rows) > 2 or len(rows[-1]) < 2 or separator == " ":
            raise ValueError("it has no rows of numbers")
        check_shape(width := len(rows[-1]), 0)
        return Dialect(separator, texts, _header(body, separator, width), width, None, [])

    widths = Counter(map(len, numeric))
    width = max(widths, key=lambda n: (widths[n], n))
    if width > 1 and not any(row[width - 1] for row in rows if len(row) >= width):
        width -= 1  # each line ends with a separator
        numeric = [row[:width] for row in numeric]
    if width > 64 * len(numeric) and len(sample) < _SAMPLE_LINES and width > 512:
        raise ValueError(f"it has {width:,} columns; save it with a row for each sample")
    check_shape(width, 0)
    # Judged on the later rows, which are surely below any header.
    typical = [row for row in numeric if len(row) == width]
    typical = typical[len(typical) // 2 :][-20:]
    present = [
        [row[at] for row in typical if row[at].lower() not in MISSING] for at in range(width)
    ]
    columns = [at for at, own in enumerate(present) if 2 * sum(map(is_number, own)) > len(own)]

    def is_row(cells: list[str]) -> bool:
        if is_rate_line(",".join(cells)):
            return False
        own = [cells[at] for at in columns if at < len(cells)]
        found = sum(map(is_number, own))
        absent = sum(cell.lower() in MISSING for cell in own)
        return len(cells) >= width and found + absent == len(own) and any(own)

    first = next((at for at, row in enumerate(rows) if is_row(row)), None)
    if first is None or not columns:
        raise ValueError("it has no rows of numbers")
    if first + 1 < len(rows) and _numbers_columns(rows[first], rows[first + 1]):
        first += 1
    above = [(number, line) for number, line in sample if number < body[first][0]]
    header = _header(above, separator, width)
    if header is None and above and is_comment(above[-1][1]):
        header = _header(body[:first], separator, width)
    preamble = [line for _, line in above]
    return Dialect(separator, preamble, header, width, body[first][0], rows[first])
