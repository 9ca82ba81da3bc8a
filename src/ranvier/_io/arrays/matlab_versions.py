"""MATLAB 4 through SciPy, and 7.3 through pymatreader, once the file's claims are checked."""

import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.extras import require
from ranvier._io.external.refusals import refusals
from ranvier._io.shared.limits import MOST_CHANNELS, check_arrays, check_unpacked

_VALUE_BYTES = (8, 4, 4, 2, 2, 1)  # in version 4, by the tens of an array's type
_INTERNAL = ("#refs#", "#subsystem#")
_DEEPEST = 32


def _flattened(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    """Under the names that versions 5 to 7 get."""
    if isinstance(value, dict):
        lengths = {len(field) if isinstance(field, list) else 0 for field in value.values()}
        if name and len(lengths) == 1 and lengths != {0}:  # several structures, field by field
            rows = zip(*value.values(), strict=True)
            yield from _flattened([dict(zip(value, row, strict=True)) for row in rows], name)
        else:
            for field in sorted(value):
                yield from _flattened(value[field], f"{name}.{field}" if name else field)
    elif isinstance(value, list):
        if len(value) > MOST_CHANNELS:
            return
        if all(isinstance(cell, str) and len(cell) <= 256 for cell in value):
            yield name, np.array(value, str)
        else:
            for number, cell in enumerate(value, 1):
                yield from _flattened(cell, f"{name}{{{number}}}")
    elif isinstance(value, np.ndarray | str | int | float):
        array = np.atleast_1d(value)
        if array.dtype.kind in "biufU":
            yield name, array


def _check_version_4(path: Path) -> None:
    size, n_arrays = path.stat().st_size, 0
    with path.open("rb") as file:
        while start := file.read(20):
            order = "<" if int.from_bytes(start[:4], "little") < 1000 else ">"
            kind, rows, columns, imaginary, name = struct.unpack(f"{order}5I", start.ljust(20))
            precision = kind // 10 % 100
            if kind >= 2000 or precision >= len(_VALUE_BYTES) or imaginary > 1 or not name:
                raise ValueError("it is damaged, or not a MATLAB file")
            needed = name + rows * columns * (1 + imaginary) * _VALUE_BYTES[precision]
            if max(file.tell() + needed, rows, columns) > size:
                raise ValueError(f"it is damaged or cut off: it claims shape {(rows, columns)}")
            file.seek(needed, 1)
            n_arrays += 1
            check_arrays(n_arrays)


def version_4(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    _check_version_4(path)
    with refusals("SciPy"), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        return dict(_flattened(loadmat(file), ""))


def _reached(h5py: Any, node: Any, depth: int) -> Iterator[Any]:
    """Each member as often as pymatreader will read it, since cells may share their content."""
    if depth > _DEEPEST:
        raise ValueError(f"its cells and structures are nested deeper than the limit of {_DEEPEST}")
    yield node
    if isinstance(node, h5py.Group):
        for name in node:
            if not isinstance(node.get(name, getlink=True), h5py.HardLink):
                raise ValueError(f"its {name!r} is a link, which MATLAB does not write")
            if name not in _INTERNAL:
                yield from _reached(h5py, node[name], depth + 1)
    elif node.external or node.is_virtual:
        raise ValueError("its arrays lie in other files, which MATLAB does not do")
    elif node.dtype.hasobject:
        check_arrays(node.size)
        for reference in np.ravel(node[()]):
            yield from _reached(h5py, node.file[reference], depth + 1)


def version_7_3(path: Path) -> dict[str, np.ndarray]:
    pymatreader, h5py = require("pymatreader", "matlab"), require("h5py", "matlab")
    packed, unpacked = path.stat().st_size, 0
    with refusals("pymatreader"), warnings.catch_warnings(action="ignore"):
        with h5py.File(path, "r") as file:
            for n_arrays, node in enumerate(_reached(h5py, file, 0)):
                unpacked += node.nbytes if isinstance(node, h5py.Dataset) else 0
                check_arrays(n_arrays)
                check_unpacked(unpacked, packed)
        return dict(_flattened(pymatreader.read_mat(path, ignore_fields=_INTERNAL), ""))
