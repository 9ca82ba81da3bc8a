"""Real-time decoding of EEG and surface EMG on vectorised C++ kernels.

Arrays are ``(..., channels, samples)``, ``fs`` is in Hz and durations are in seconds. float32
stays float32, every other real type becomes float64, and inputs are never changed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ranvier._base import lazy as _lazy
from ranvier._base import moved as _moved
from ranvier._base import version as _version
from ranvier._base.runtime import get_num_threads, set_num_threads, simd_level

if TYPE_CHECKING:
    from ranvier import (
        classifiers,
        connectivity,
        decoders,
        detection,
        devices,
        erp,
        evaluation,
        features,
        filters,
        plot,
        realtime,
        selection,
        signal,
        simulate,
        spatial,
        spectral,
    )
    from ranvier._data.events import Event, Gap
    from ranvier._data.recording import Epochs, Recording
    from ranvier._io import read
    from ranvier._io.edf.writer import write
    from ranvier.decoders._storage.files import load, save

__version__ = _version.VERSION

__all__ = [
    "Epochs",
    "Event",
    "Gap",
    "Recording",
    "classifiers",
    "connectivity",
    "decoders",
    "detection",
    "devices",
    "erp",
    "evaluation",
    "features",
    "filters",
    "get_num_threads",
    "load",
    "plot",
    "read",
    "realtime",
    "save",
    "selection",
    "set_num_threads",
    "signal",
    "simd_level",
    "simulate",
    "spatial",
    "spectral",
    "write",
]

# Everything else in __all__ is a subpackage. All load on first use, to keep this import quick.
_HOMES = {
    "._data.events": ["Event", "Gap"],
    "._data.recording": ["Epochs", "Recording"],
    "._io": ["read"],
    "._io.edf.writer": ["write"],
    ".decoders._storage.files": ["load", "save"],
}
_export = _lazy.exports(__name__, _HOMES)
_moved.register()


def __getattr__(name: str) -> Any:
    is_package = name in __all__ and not any(name in names for names in _HOMES.values())
    return import_module(f"ranvier.{name}") if is_package else _export(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
