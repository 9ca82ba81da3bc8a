"""Intel's IPP as a peer for filters, from the ``ipp`` wheel on Linux. Each call includes set-up."""

import ctypes
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ranvier._base.types import Floats

DIRECT, FFT = 1, 2  # IppAlgType
_DATA_TYPES = {"32f": 13, "64f": 19}  # IppDataType


@cache
def _library() -> ctypes.CDLL | None:
    try:
        files = [Path(str(file.locate())).resolve() for file in metadata.files("ipp") or ()]
    except metadata.PackageNotFoundError:
        return None
    # The library looks for its build for this CPU under a name that the wheel does not have.
    with tempfile.TemporaryDirectory() as folder:
        for file in files:
            if file.match("libipp*.so.12"):
                Path(folder, file.name).symlink_to(file)
                Path(folder, f"{file.name}.1").symlink_to(file)
        try:
            ctypes.CDLL(f"{folder}/libippcore.so.12").ippInit()
            library = ctypes.CDLL(f"{folder}/libipps.so.12")
        except OSError:
            return None
        library.ippsGetLibVersion()  # loads that build while the folder exists
    return library


def _function(name: str) -> Callable[..., None]:
    if (library := _library()) is None:
        raise ImportError(name="ipp")
    function = getattr(library, name)

    def call(*arguments: Any) -> None:
        if (status := function(*arguments)) < 0:
            raise RuntimeError(f"{name} failed with status {status}")

    return call


def _address(array: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def _row_addresses(x: Floats) -> list[ctypes.c_void_p]:
    first, step = x.ctypes.data, x.shape[-1] * x.itemsize
    return [ctypes.c_void_p(first + offset) for offset in range(0, x.nbytes, step)]


def sosfilt(sos: Floats, x: Floats, axis: int = -1) -> Floats:
    """The state is float64 for either type of signal, as ours is."""
    state_type, data_type = ("64f", "32f") if x.dtype == np.float32 else ("", "64f")
    size, state = ctypes.c_int(), ctypes.c_void_p()
    get_size = _function(f"ippsIIRGetStateSize{state_type}_BiQuad_{data_type}")
    get_size(len(sos), ctypes.byref(size))
    memory, taps = np.empty(size.value, np.uint8), np.ascontiguousarray(sos, np.float64)
    start = _function(f"ippsIIRInit{state_type}_BiQuad_{data_type}")
    start(ctypes.byref(state), _address(taps), len(sos), None, _address(memory))

    clear = _function(f"ippsIIRSetDlyLine{state_type}_{data_type}")
    run = _function(f"ippsIIR{state_type}_{data_type}")
    x = np.ascontiguousarray(x.swapaxes(axis, -1))
    y = np.empty_like(x)
    for source, target in zip(_row_addresses(x), _row_addresses(y), strict=True):
        clear(state, None)
        run(source, target, x.shape[-1], state)
    return y.swapaxes(axis, -1)


def firfilt(taps: Floats, x: Floats, axis: int, method: int) -> Floats:
    kind = "32f" if x.dtype == np.float32 else "64f"
    sizes = ctypes.c_int(), ctypes.c_int()
    _function("ippsFIRSRGetSize")(len(taps), _DATA_TYPES[kind], *map(ctypes.byref, sizes))
    memory = [np.empty(size.value, np.uint8) for size in sizes]
    spec, buffer = map(_address, memory)
    taps = np.ascontiguousarray(taps, x.dtype)
    _function(f"ippsFIRSRInit_{kind}")(_address(taps), len(taps), method, spec)

    run = _function(f"ippsFIRSR_{kind}")
    x = np.ascontiguousarray(x.swapaxes(axis, -1))
    y = np.empty_like(x)
    for source, target in zip(_row_addresses(x), _row_addresses(y), strict=True):
        run(source, target, x.shape[-1], spec, None, None, buffer)
    return y.swapaxes(axis, -1)
