"""NumPy's .npy and .npz. `numpy.load` would allocate whatever a header claims."""

import math
import warnings
import zipfile
import zlib
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from ranvier._data.recording import Recording
from ranvier._io.arrays.variables import recording_from
from ranvier._io.shared.limits import MOST_VALUES, check_unpacked
from ranvier._io.shared.request import Request

_HEADERS: dict[tuple[int, int], Any] = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
}
_PICKLED = "Python objects, which are never loaded; save numbers and text instead"


def _array(file: IO[bytes], size: int) -> np.ndarray | None:
    """None for pickled objects."""
    start = file.read(12)
    if not start.startswith(b"\x93NUMPY") or len(start) < 12:
        raise ValueError("it does not begin as a NumPy array does")
    if (version := (start[6], start[7])) not in _HEADERS or (start[6] == 2 and any(start[10:])):
        raise ValueError("its header is not that of a plain array")
    file.seek(8)
    try:
        with warnings.catch_warnings(action="ignore"):
            shape, by_column, kind = _HEADERS[version](file)
    except (SyntaxError, TokenError, TypeError, LookupError, RecursionError, MemoryError):
        raise ValueError("its header is damaged") from None
    if kind.hasobject:
        return None
    if math.prod(max(n, 1) for n in shape) > MOST_VALUES or min(shape, default=0) < 0:
        raise ValueError(f"it claims shape {shape}, and the limit is {MOST_VALUES:,} values")
    if (needed := math.prod(shape) * kind.itemsize) > size - file.tell():
        raise ValueError(f"it is cut off: shape {shape} needs {needed:,} bytes")
    array = np.frombuffer(file.read(needed), kind).reshape(shape, order="F" if by_column else "C")
    if kind.kind == "U" and (array.ravel().view(f"{kind.byteorder}u4") > 0x10FFFF).any():
        raise ValueError("its text is damaged")
    return array


def _archive(file: IO[bytes], size: int, request: Request) -> dict[str, np.ndarray]:
    arrays = {}
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_unpacked(sum(member.file_size for member in members), size)
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is compressed in a way that NumPy does not use")
            with archive.open(member) as stream:
                array = _array(stream, member.file_size)
                if stream.read(1) and array is not None:  # reaching the end checks the CRC
                    raise ValueError(f"{member.filename} is longer than its header says")
            if array is None:
                request.warn(f"left out {member.filename[:-4]!r}: it holds {_PICKLED}")
            else:
                arrays[member.filename[:-4]] = array
    if members and not arrays:
        raise ValueError(f"it holds {_PICKLED}")
    return arrays


def read(request: Request) -> Recording:
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        zipped = file.read(2) == b"PK"
        file.seek(0)
        if zipped:
            try:
                arrays = _archive(file, size, request)
            except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
                raise ValueError(f"it is damaged ({error})") from None
        elif (array := _array(file, size)) is None:
            raise ValueError(f"it holds {_PICKLED}")
        else:
            arrays = {request.variable or "data": array}
    return recording_from(arrays, request)
