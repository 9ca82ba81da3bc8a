"""Results as rows, to print and to export."""

import csv
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ranvier._base.arguments import choice

# What a spreadsheet takes for the start of a formula; some take the full-width forms too.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return " ".join(str(_plain(item)) for item in value)
    return str(value)


def _shown(value: Any) -> str:
    if _is_missing(value):
        return "-"
    text = f"{value:.4g}" if isinstance(value, float) else _text(value)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _cell(value: Any) -> Any:
    if _is_missing(value):
        return ""
    if _is_number(value):
        return value
    text = _text(value)
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return "'" + text if risky else text


class Table:
    """Rows of results. ``print`` aligns them, ``table[heading]`` is a column, and iterating gives
    a dictionary for each row, so ``pandas.DataFrame(list(table))`` works.

    Attributes
    ----------
    columns : list of str
    rows : list of tuple
    """

    def __init__(self, columns: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
        self.columns = list(columns)
        self.rows = [tuple(map(_plain, row)) for row in rows]
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"every row must have a value for each of {self.columns}")

    def __getitem__(self, heading: str) -> list[Any]:
        at = self.columns.index(choice(heading, self.columns, "column"))
        return [row[at] for row in self.rows]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write UTF-8 CSV, with numbers in full and missing values empty.

        Text that a spreadsheet would run as a formula gets an apostrophe in front, to stay text.
        """
        with open(path, "w", newline="", encoding="utf-8") as file:
            # Quoting all text keeps a ";" inside it from starting a cell where that separates them.
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerows([_cell(value) for value in row] for row in [self.columns, *self.rows])

    def __repr__(self) -> str:
        columns = []
        for at, heading in enumerate(self.columns):
            values = [row[at] for row in self.rows]
            cells = [_shown(value) for value in [heading, *values]]
            width = max(map(len, cells))
            numeric = all(_is_number(value) or value is None for value in values)
            cells = [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
            columns.append([cells[0], "-" * width, *cells[1:]])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
