"""Which symbols each of a speller's codes lights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from ranvier._base.arguments import choice, count
from ranvier._base.types import Indices

Matrix: TypeAlias = Sequence[Sequence[str]]
Codes: TypeAlias = str | Mapping[int, Iterable[str]]

MATRIX = ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")

_MOST = 4096


@dataclass(frozen=True)
class Layout:
    rows: list[list[str]]
    codes: list[int]
    lit: np.ndarray  # (codes, symbols), with the symbols row by row

    @classmethod
    def of(cls, matrix: Matrix, codes: Codes) -> Self:
        rows = [] if isinstance(matrix, str) else [list(row) for row in matrix]
        symbols = [symbol for row in rows for symbol in row]
        if not 2 <= len(symbols) <= _MOST or not all(isinstance(s, str) for s in symbols):
            raise ValueError(
                f"matrix must be rows of 2 to {_MOST} symbols in all, such as ['AB', 'CD'] or "
                "[['yes', 'no']]"
            )
        rows = [[str(symbol) for symbol in row] for row in rows if row]
        if isinstance(codes, Mapping):
            if not 1 <= len(codes) <= _MOST:
                raise ValueError(f"codes must have 1 to {_MOST} entries, got {len(codes)}")
            groups = {count(code, "a code", 0): set(group) for code, group in codes.items()}
            if unknown := sorted(set().union(*groups.values()) - set(symbols)):
                raise ValueError(f"codes names {unknown}, which the matrix does not have")
            numbers = list(groups)
            lit = np.array([[s in g for s in symbols] for g in groups.values()])
        else:
            places = np.array([(r, c) for r, row in enumerate(rows) for c in range(len(row))]).T
            of_rows, of_columns = (np.arange(at.max() + 1)[:, np.newaxis] == at for at in places)
            choice(codes, ("columns_first", "rows_first", "single"), "codes")
            both = [of_rows, of_columns] if codes == "rows_first" else [of_columns, of_rows]
            lit = np.eye(len(symbols), dtype=bool) if codes == "single" else np.vstack(both)
            numbers = list(range(1, len(lit) + 1))
        if len({column.tobytes() for column in lit.T}) < len(symbols):
            raise ValueError(
                "two symbols are lit by the same codes, so nothing can tell them apart"
            )
        return cls(rows, numbers, lit)

    @property
    def symbols(self) -> list[str]:
        return [symbol for row in self.rows for symbol in row]

    def indices(self, codes: Iterable[Any]) -> Indices:
        places = {code: at for at, code in enumerate(self.codes)}
        codes = np.ravel(list(codes)).tolist()
        if unknown := [code for code in dict.fromkeys(codes) if code not in places]:
            raise ValueError(f"the codes {unknown} are not among the layout's, {self.codes}")
        return np.array([places[code] for code in codes], np.intp)

    def target(self, codes: Indices, is_target: np.ndarray) -> str:
        """The symbol that is lit by just the target flashes."""
        fits = (self.lit[self.indices(codes)] == is_target[:, np.newaxis]).all(axis=0)
        if fits.sum() != 1:
            raise ValueError(
                f"no one symbol is lit by just the target codes {np.unique(codes[is_target])}; are "
                "the speller's matrix and codes those of the recording?"
            )
        return self.symbols[int(fits.argmax())]
