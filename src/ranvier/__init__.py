"""Real-time decoding of EEG and surface EMG on vectorised C++ kernels.

Arrays are ``(..., channels, samples)``, ``fs`` is in Hz and durations are in seconds. float32
stays float32, every other real type becomes float64, and inputs are never changed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
        simulate,
        spatial,
        spectral,
    )
    from ranvier._data.recording import Epochs, Event, Gap, Recording
    from ranvier._io import read
    from ranvier._io.edf.writer import write
    from ranvier.decoders._storage.files import load, save

__version__ = "0.1.0"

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
    "simd_level",
    "simulate",
    "spatial",
    "spectral",
    "write",
]

# Everything else in __all__ is a subpackage. All load on first use, to keep this import quick.
_HOMES = {
    **dict.fromkeys(["Epochs", "Event", "Gap", "Recording"], "_data.recording"),
    **dict.fromkeys(["load", "save"], "decoders._storage.files"),
    "read": "_io",
    "write": "_io.edf.writer",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ranvier' has no attribute {name!r}")
    if name in _HOMES:
        return getattr(import_module(f"ranvier.{_HOMES[name]}"), name)
    return import_module(f"ranvier.{name}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
