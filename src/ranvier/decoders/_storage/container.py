"""The bytes of a model file: JSON, raw arrays and a checksum. docs/model-files.md has the layout.

Every size in the file is checked against the file's own length before anything is allocated.
"""

import json
import math
import os
import secrets
import stat
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 3

_MAGIC = b"\x89RVM\r\n\x1a\n"
_HEADER = struct.Struct("<8sIIQ")  # magic, version, bytes of JSON, bytes of arrays
_CHECKSUM = struct.Struct("<I")
_MAX_JSON_BYTES = 2**22
_MAX_ARRAY_BYTES = 2**30
_MAX_AXES = 4
_DTYPES = {"f": "<f8", "i": "<i8"}


def write(path: Path, document: Any, arrays: list[NDArray[Any]]) -> None:
    """Replace ``path`` in one step, so that a crash leaves either the old file or the new."""
    stored = [
        np.asarray(array, _DTYPES["f" if array.dtype.kind == "f" else "i"]) for array in arrays
    ]
    table = [{"dtype": array.dtype.str, "shape": array.shape} for array in stored]
    text = json.dumps({"arrays": table, "content": document}, allow_nan=False).encode()
    data = b"".join(array.tobytes() for array in stored)
    _check_sizes(len(text), len(data))
    if odd := [array.shape for array in stored if not _is_plausible(array.shape, len(data))]:
        raise ValueError(
            f"a model file cannot hold an array of shape {odd[0]}; the most axes are {_MAX_AXES}"
        )
    body = _HEADER.pack(_MAGIC, FORMAT_VERSION, len(text), len(data)) + text + data

    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{secrets.token_hex(8)}.rvm.part")
    try:
        with temporary.open("xb") as file:
            file.write(body + _CHECKSUM.pack(zlib.crc32(body)))
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def is_model(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def read(path: Path) -> tuple[Any, list[NDArray[Any]]]:
    with path.open("rb") as file:
        header = file.read(_HEADER.size)
        if len(header) < _HEADER.size or not header.startswith(_MAGIC):
            raise ValueError("it is not a Ranvier model file")
        _, version, n_text, n_data = _HEADER.unpack(header)
        if not 1 <= version <= FORMAT_VERSION:
            raise ValueError(
                f"it has format version {version} and this Ranvier reads up to {FORMAT_VERSION}; "
                "upgrade Ranvier"
            )
        expected = _HEADER.size + n_text + n_data + _CHECKSUM.size
        if (actual := os.fstat(file.fileno()).st_size) != expected:
            raise ValueError(f"it is damaged: it has {actual} bytes and should have {expected}")
        _check_sizes(n_text, n_data)
        text, data, checksum = file.read(n_text), file.read(n_data), file.read(_CHECKSUM.size)
    if checksum != _CHECKSUM.pack(zlib.crc32(data, zlib.crc32(header + text))):
        raise ValueError("it is damaged: its checksum does not match")
    document = json.loads(text)
    return document["content"], _split(data, document["arrays"])


def _check_sizes(n_text: int, n_data: int) -> None:
    if n_text > _MAX_JSON_BYTES or n_data > _MAX_ARRAY_BYTES:
        raise ValueError("a model file holds at most 4 MiB of JSON and 1 GiB of arrays")


def _is_plausible(shape: Sequence[Any], n_bytes: int) -> bool:
    # An empty array takes no bytes, so each of its axes needs a bound of its own.
    return len(shape) <= _MAX_AXES and all(type(n) is int and 0 <= n <= n_bytes for n in shape)


def _split(data: bytes, table: list[dict[str, Any]]) -> list[NDArray[Any]]:
    arrays, offset = [], 0
    for entry in table:
        dtype, shape = entry["dtype"], entry["shape"]
        if not _is_plausible(shape, len(data)) or dtype not in _DTYPES.values():
            raise ValueError("it describes an array that cannot be")
        if offset + 8 * (size := math.prod(shape)) > len(data):
            raise ValueError("it describes more array data than it holds")
        arrays.append(np.frombuffer(data, dtype, size, offset).reshape(shape).copy())
        offset += 8 * size
    return arrays
