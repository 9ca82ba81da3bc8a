"""The real arrays and the text in a MATLAB file of versions 5 to 7.

A field is called ``name.field``, and the second of several cells or structures ``name{2}``.
SciPy's reader trusts the sizes and type codes in a file, so a damaged one can crash Python.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ranvier._io.arrays.matlab_versions import version_4, version_7_3
from ranvier._io.shared.limits import (
    MOST_CHANNELS,
    MOST_VALUES,
    check_arrays,
    check_size,
    check_unpacked,
)

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_NUMBERS |= {13: "u8", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _NUMERIC = 1, 2, 3, 4, 5, range(6, 16)
_FUNCTION, _OPAQUE = 16, 17
_DEEPEST_CHECKED = 64
_COMPLEX = 0x800
_DEEPEST = 5
_LONGEST_NAME = 256
_DAMAGED = "it is damaged or cut off"

Element = tuple[int, memoryview]  # its type, and its content
Variables = dict[str, np.ndarray]


class _Parser:
    def __init__(self, order: str, size: int, is_strict: bool) -> None:
        self._order, self._size, self._unpacked = order, size, 0
        self._is_strict = is_strict
        self._n_arrays = 0

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes share the tag's eight
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if not kind or at + 8 + size > len(data):
                raise ValueError(_DAMAGED)
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflate(self, packed: memoryview) -> memoryview:
        try:
            tag = zlib.decompressobj().decompress(packed[:4096], 8)
            size = 8 + struct.unpack(f"{self._order}II", tag)[1]
            self._unpacked += size
            check_unpacked(self._unpacked, self._size)
            stream = zlib.decompressobj()
            data = stream.decompress(packed, size + 8)
        except (zlib.error, struct.error):
            raise ValueError(_DAMAGED) from None
        if not stream.eof:
            raise ValueError(_DAMAGED)
        return memoryview(data)

    def _numbers(self, parts: Iterator[Element], whole: bool = False) -> np.ndarray:
        kind, content = next(parts, (0, memoryview(b"")))
        if kind == _UTF8:
            return np.frombuffer(str(content, "utf-8", "replace").encode("utf-32-le"), "<u4")
        if kind not in _NUMBERS or (whole and "f" in _NUMBERS[kind]):
            raise ValueError(_DAMAGED)
        return np.frombuffer(content, self._order + _NUMBERS[kind])

    def _matrix(self, content: memoryview, name: str, depth: int) -> Variables:
        """Empty for what cannot be part of a recording."""
        self._n_arrays += 1
        check_arrays(self._n_arrays)
        if not content or depth > _DEEPEST:
            return {}
        parts = self._elements(content)
        flags = int(self._numbers(parts, True)[:1].sum())
        if (kind := flags & 0xFF) not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX:
            return {}
        shape = self._numbers(parts, True)[:32].tolist()
        own = self._numbers(parts)[:_LONGEST_NAME].tobytes().decode("latin-1")
        name = name or own
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError(_DAMAGED)
        if math.prod(max(n, 1) for n in shape) > MOST_VALUES:
            raise ValueError(f"{name!r} claims shape {shape}; the limit is {MOST_VALUES:,} values")
        if kind in (_STRUCT, _CELL):
            members = self._structures if kind == _STRUCT else self._cells
            n = math.prod(shape)
            most = 1 if self._is_strict else MOST_CHANNELS
            return members(parts, name, n, depth) if n <= most else {}
        if (values := self._numbers(parts, kind == _CHAR)).size != math.prod(shape):
            if kind == _CHAR:  # writers disagree on how to count what is not ASCII
                return {}
            raise ValueError(_DAMAGED)
        values = values.reshape(shape, order="F")
        if kind != _CHAR:
            return {name: values} if name else {}  # MATLAB's own workspace has no name
        if values.ndim != 2 or not values.size or not 0 <= values.min() <= values.max() < 0x110000:
            return {}
        return {name: np.ascontiguousarray(values, np.uint32).view(f"U{shape[1]}").ravel()}

    def _structures(self, parts: Iterator[Element], name: str, n: int, depth: int) -> Variables:
        width, names = int(self._numbers(parts, True)[:1].sum()), self._numbers(parts).tobytes()
        starts = range(0, len(names), max(width, 1))
        found: Variables = {}
        for number in range(1, n + 1):
            owner = name if n == 1 else f"{name}{{{number}}}"
            for at, (_, content) in zip(starts, parts, strict=False):
                field = names[at : at + min(width, _LONGEST_NAME)].partition(b"\0")[0]
                found |= self._matrix(content, f"{owner}.{field.decode('latin-1')}", depth + 1)
        return found

    def _cells(self, parts: Iterator[Element], name: str, n: int, depth: int) -> Variables:
        """Cells that each hold a word give one array of words."""
        found: Variables = {}
        words = []
        for number, (_, content) in enumerate(islice(parts, n), 1):
            own = f"{name}{{{number}}}"
            found |= self._matrix(content, own, depth + 1)
            cell = found.get(own, np.empty(0))
            if cell.dtype.kind == "U" and cell.size == 1 and cell.itemsize <= 1024:
                words.append(cell.item())
        return {name: np.array(words, str)} if len(words) == n else found

    def _check_matrix(self, content: memoryview, depth: int) -> None:
        """That it has just the elements that its class calls for, which SciPy takes on trust."""
        if not content:
            return
        elements = list(self._elements(content))
        own = [element for element in elements if element[0] != _MATRIX]
        members = [member for kind, member in elements[len(own) :] if kind == _MATRIX]
        is_ordered = len(own) + len(members) == len(elements)
        if not is_ordered or len(own) < 3 or len(own[0][1]) != 8 or depth > _DEEPEST_CHECKED:
            raise ValueError(_DAMAGED)
        if any(kind not in (*_NUMBERS, _UTF8) for kind, _ in own):
            raise ValueError(_DAMAGED)
        flags = struct.unpack_from(f"{self._order}I", own[0][1])[0]
        kind, n_parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
        shape = self._numbers(iter(own[1:]), True)[:32].tolist()
        if len(content) % 8 or (kind != _OPAQUE and (len(shape) < 2 or min(shape) < 0)):
            raise ValueError(_DAMAGED)
        n = 1 if kind in (_FUNCTION, _OPAQUE) else math.prod(shape)
        if kind in (_STRUCT, _OBJECT):
            width = int(self._numbers(iter(own[-2:]), True)[:1].sum())
            n_fields = len(own[-1][1]) // max(width, 1)
            expected = 5 + (kind == _OBJECT), n * n_fields
        elif kind in (_CELL, _FUNCTION, _OPAQUE):
            expected = 3 + (kind == _OPAQUE), n
        else:
            expected = {_CHAR: 4, _SPARSE: 5 + n_parts}.get(kind, 3 + n_parts), 0
        is_hollow = kind in (_STRUCT, _OBJECT, _CHAR) and n > len(content)
        if (len(own), len(members)) != expected or is_hollow:
            raise ValueError(_DAMAGED)
        for member in members:
            self._check_matrix(member, depth + 1)

    def variables(self, data: memoryview, nested: bool = False) -> Variables:
        found: Variables = {}
        for kind, content in self._elements(data):
            if kind == _COMPRESSED and not nested:
                found |= self.variables(self._inflate(content), True)
            elif kind == _MATRIX:
                if self._is_strict:
                    self._check_matrix(content, 0)
                found |= self._matrix(content, "", 0)
            else:
                raise ValueError(_DAMAGED)
        return found


def read_variables(path: Path, *, for_scipy: bool = False) -> Variables:
    """Of a file of any version.

    With ``for_scipy`` it checks even what it passes over, and leaves out the members of cells.
    """
    check_size(path)
    with path.open("rb") as file:
        start = file.read(128)
        version = start[124:]
        if version in (b"\0\2IM", b"\2\0MI"):
            return version_7_3(path)
        if 0 in start[:4]:  # later versions begin with text
            return version_4(path)
        if version not in (b"\0\1IM", b"\1\0MI"):
            raise ValueError("it is damaged, or not a MATLAB file")
        data = memoryview(file.read())
    return _Parser("<" if version.endswith(b"IM") else ">", len(data), for_scipy).variables(data)
