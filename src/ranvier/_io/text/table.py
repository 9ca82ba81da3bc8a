"""The rows of a text file, as columns of numbers or of words."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ranvier._base.types import Floats
from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request
from ranvier._io.text.clock_text import clock_seconds, is_time
from ranvier._io.text.dialect import MISSING, Dialect, Line, is_comment, is_number, legible, split

_BLOCK_CELLS = 2**15
_GROUPED = re.compile(r"-?[1-9]\d{0,2},\d{3}")


class Column:
    """Its numbers are NaN where a cell is blank or holds a word."""

    def __init__(self) -> None:
        self._blocks: list[Floats] = []
        self._words: list[tuple[int, np.ndarray]] = []  # with the first row of their block
        self._size = 0
        self.first_word: tuple[int, str] | None = None  # the row, and the word
        self.first_comma: tuple[int, str] | None = None
        self.has_points = False
        self.has_decimal_commas = False  # that cannot be separators of thousands
        self.recent: list[str] = []

    def add(self, cells: Sequence[str]) -> None:
        joined = "".join(cells)
        try:
            if "_" in joined:  # which Python allows in a number
                raise ValueError
            block = np.array([cell or "nan" for cell in cells] if "" in cells else cells, float)
            self.has_points |= "." in joined
        except ValueError:
            block = self._one_by_one(cells)
        self._blocks.append(block)
        self._size += len(cells)
        self.recent = [*self.recent, *cells[-200:]][-200:]

    def _one_by_one(self, cells: Sequence[str]) -> Floats:
        block, words = np.full(len(cells), np.nan), np.full(len(cells), "", object)
        for at, cell in enumerate(map(str.strip, cells)):
            if is_number(cell):
                block[at] = float(cell.replace(",", ".").replace("−", "-"))
                self.has_points |= "." in cell
                if "," in cell:
                    self.first_comma = self.first_comma or (self._size + at, cell)
                    self.has_decimal_commas = self.has_decimal_commas or not _GROUPED.fullmatch(
                        cell
                    )
            elif cell:
                words[at] = cell
                if cell.lower() not in MISSING:
                    self.first_word = self.first_word or (self._size + at, cell)
        if any(words):
            self._words.append((self._size, words))
        return block

    @property
    def numbers(self) -> Floats:
        if len(self._blocks) != 1:
            self._blocks = [np.concatenate([np.empty(0), *self._blocks])]
        return self._blocks[0]

    def labels(self) -> np.ndarray:
        """Numbers if it has no words, or else text."""
        if self.first_word is None:
            return self.numbers
        labels = self.texts()
        for at in np.flatnonzero(~np.isnan(self.numbers)).tolist():
            labels[at] = f"{self.numbers[at]:.15g}"
        texts = {word: legible(word, "a label") for word in dict.fromkeys(labels)}
        return np.array([texts[word] for word in labels], object)

    @cached_property
    def clock(self) -> Floats | None:
        """In seconds, if it holds dates or times of day. They are NaN where a cell has neither."""
        if self.first_word is None or not is_time(self.first_word[1]):
            return None
        return clock_seconds(self.texts())

    def texts(self) -> np.ndarray:
        texts = np.full(self._size, "", object)
        for start, words in self._words:
            texts[start : start + len(words)] = words
        return texts

    def forget_word(self, row: int) -> None:
        if self.first_word and self.first_word[0] == row:
            self.first_word = None

    def ends_whole(self) -> bool:
        """Whether the cells before the last show that it cannot be the start of a longer one."""
        *before, last = (cell.strip() for cell in self.recent)
        if not before:
            return True
        if not is_number(last):
            return last in before and not any(c.startswith(last) and c != last for c in before)
        tails = {len(re.sub(r"^[^.,]*", "", cell)) for cell in before}
        if len(tails) == 1 and tails != {0}:  # a fixed number of decimals
            return len(re.sub(r"^[^.,]*", "", last)) in tails
        return len(last.lstrip("+-")) >= max(len(cell.lstrip("+-")) for cell in before)


class Table:
    def __init__(self, lines: Iterable[Line], dialect: Dialect, request: Request) -> None:
        self._dialect, self._request = dialect, request
        self.columns = [Column() for _ in range(dialect.width)]
        self.unfinished = False  # whether the last row lacks its line end
        self.notes: list[tuple[int, str]] = []  # events, by the number of their line
        self.pauses: list[int] = []  # the numbers of the lines that mark them
        rows, size = self._rows(lines), 0
        numbers = [np.empty(0, np.int32)]
        while block := list(islice(rows, max(_BLOCK_CELLS // max(dialect.width, 1), 64))):
            check_shape(dialect.width, size := size + len(block))
            numbers.append(np.array([number for number, _ in block], np.int32))
            cells = zip(*(row for _, row in block), strict=True)
            for column, own in zip(self.columns, cells, strict=True):
                column.add(own)
        self.line_numbers = np.concatenate(numbers)

    def _body(self, lines: Iterable[Line]) -> Iterator[Line]:
        """The lines that hold samples, without their notes."""
        dialect = self._dialect
        if dialect.first_line is None:
            return
        for number, line in lines:
            if number < dialect.first_line or is_comment(line):
                continue
            if dialect.end and dialect.end.match(line):
                return
            if dialect.pause and dialect.pause.match(line):
                self.pauses.append(number)
            elif dialect.note and (note := dialect.note.search(line)):
                self.notes.append((number, legible(note[1].strip(), f"line {number}")))
                rest = line[: note.start()]
                if any(map(str.strip, split(rest, dialect.separator)[1:])):  # more than a time
                    yield number, rest + "\n"
            else:
                yield number, line

    def _rows(self, lines: Iterable[Line]) -> Iterator[tuple[int, list[str]]]:
        width, is_ragged = self._dialect.width, self._dialect.is_ragged
        body, before = self._body(lines), 0
        for number, line in body:
            row = split(line, self._dialect.separator)
            is_cut = len(row) < before and not line.endswith("\n")
            before = len(row)
            if is_ragged and not is_cut:
                row = row[:width] + [""] * (width - len(row))
            if len(row) != width:
                if len(row) < width and next(body, None) is None:
                    self._request.warn(f"left out line {number}, the last, which is incomplete")
                    return
                if len(row) < width or "".join(row[width:]).strip():
                    raise ValueError(f"line {number} has {len(row)} values, and others {width}")
            self.unfinished = not line.endswith("\n") and len(row) == width
            yield number, row[:width]

    def numbers(self, at: int) -> Floats:
        """A column that must hold nothing else."""
        if found := self.columns[at].first_word:
            raise ValueError(
                f"line {self.line_numbers[found[0]]} has {found[1][:40]!r} in column {at + 1}, "
                "which is not a number"
            )
        return self.columns[at].numbers

    def times(self, at: int, n: int) -> Floats | None:
        """The first ``n`` rows in seconds, if the column holds times as text, and nothing else."""
        if (clock := self.columns[at].clock) is None:
            return None
        texts = self.columns[at].texts()
        for row in np.flatnonzero(np.isnan(clock[:n])).tolist():
            if texts[row].lower() not in MISSING:
                raise ValueError(
                    f"line {self.line_numbers[row]} has {texts[row][:40]!r} in column {at + 1}, "
                    "which is not a time"
                )
        return clock[:n]

    def check_decimal_marks(self, used: Sequence[int]) -> None:
        columns = [self.columns[at] for at in used]
        if not (found := next((c.first_comma for c in columns if c.first_comma), None)):
            return
        sure = self._dialect.separator == ";" or any(c.has_decimal_commas for c in self.columns)
        if not sure or any(column.has_points for column in columns):
            raise ValueError(
                f"line {self.line_numbers[found[0]]} has {found[1]!r}, whose comma may mark "
                "decimals or thousands; save it with one decimal mark and no thousands separators"
            )
