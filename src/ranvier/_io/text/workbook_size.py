"""What a zipped workbook would take in memory, found before the library unpacks it.

The library fills a rectangle that holds every cell, so two cells far apart can take gigabytes.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ranvier._io.shared.limits import check_shape, check_unpacked

_CELL_BYTES = 32  # in the library
_BLOCK = 2**20
# A cell that closes itself is only formatted, and is no part of the rectangle.
_PLACE = re.compile(
    rb"""<(?:\w+:)?c\s(?>[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,18}))[^<>]*+(?<!/)>"""
)
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\br\s*=)")
_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^<>]*?\br\s*=\s*["'](\d{1,18}))?""")
# OpenDocument has no places, but repeats rows and cells.
_TAG = re.compile(rb"<(?:\w+:)?(table-row|table-cell|covered-table-cell)\b([^<>]*)>")
_REPEATS = re.compile(rb"""-repeated\s*=\s*["'](\d{1,18})""")


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Each ends before a tag, so that none is cut."""
    rest = b""
    with archive.open(name) as file:
        while block := file.read(_BLOCK):
            whole, mark, rest = (rest + block).rpartition(b"<")
            rest = mark + rest
            if len(rest) > _BLOCK:
                raise ValueError(f"a cell or tag is longer than the limit, {_BLOCK:,} bytes")
            yield whole
    yield rest


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(letters.upper()[::-1]))


def _placed_extent(blocks: Iterator[bytes]) -> tuple[int, int]:
    width = height = 0
    for block in blocks:
        if places := _PLACE.findall(block):
            letters, rows = zip(*places, strict=True)
            width = max(width, *map(_column, set(letters)))
            height = max(height, *map(int, set(rows)))
        if _UNPLACED.search(block):  # such a cell follows the one before it in its row
            parts = _ROW.split(block)
            width = max(width, *(len(_UNPLACED.findall(row)) for row in parts[::2]))
            height = max(height + len(parts) // 2, *(int(n or 0) for n in [0, *parts[1::2]]))
    return width, height


def _repeated_extent(blocks: Iterator[bytes]) -> tuple[int, int]:
    """Up to the last cell with a value: the blanks after it are repeated to the sheet's edge."""
    width = height = column = row = 0
    for block in blocks:
        for tag, attributes in _TAG.findall(block):
            repeats = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
            if tag == b"table-row":
                row, column = row + repeats, 0
                continue
            column += repeats
            if b"value" in attributes:
                width, height = max(width, column), row
    return width, height


def check_workbook(path: Path) -> None:
    packed = path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), packed)
        for name in archive.namelist():
            if name.lower().endswith(".bin") and "sheet" in name.lower().rpartition("/")[2]:
                raise ValueError("it is a binary workbook; save it as .xlsx")
            if name.lower().endswith(".xml"):
                extent = _repeated_extent if name == "content.xml" else _placed_extent
                width, height = extent(_blocks(archive, name))
                check_shape(width, height)
                check_unpacked(_CELL_BYTES * width * height, packed)
