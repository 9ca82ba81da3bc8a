"""All of `scipy.signal`, with its commonest functions on Ranvier's kernels.

``from ranvier import signal`` replaces ``from scipy import signal``. Signatures, defaults, dtypes,
results, warnings and errors are those of the installed SciPy. Every name that is not imported from
a module of this package is SciPy's own object.
"""

import sys as _sys
from types import ModuleType as _ModuleType
from typing import Any as _Any

import scipy.signal as _scipy

# These take the place of SciPy's functions.
from ranvier.signal._analytic import hilbert as hilbert
from ranvier.signal._spectra import coherence as coherence
from ranvier.signal._spectra import csd as csd
from ranvier.signal._spectra import periodogram as periodogram
from ranvier.signal._spectra import spectrogram as spectrogram
from ranvier.signal._spectra import welch as welch

__all__ = list(_scipy.__all__)

for _name, _value in vars(_scipy).items():
    if _name.startswith("_"):
        continue
    globals().setdefault(_name, _value)
    if isinstance(_value, _ModuleType):  # for `from ranvier.signal.windows import hann`
        _sys.modules[f"{__name__}.{_name}"] = _value


def __getattr__(name: str) -> _Any:
    """Tells type checkers of the names above, and serves any that SciPy makes on demand."""
    if name.startswith("_") or not hasattr(_scipy, name):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_scipy, name)


def __dir__() -> list[str]:
    return [name for name in dir(_scipy) if not name.startswith("_")]
