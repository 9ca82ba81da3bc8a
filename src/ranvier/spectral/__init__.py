"""Autoregressive models and their spectra, Welch's method, and band powers."""

from typing import TYPE_CHECKING, Any

from ranvier.spectral._autoregression import ar_spectrum, burg, yule_walker
from ranvier.spectral._welch import band_power, welch

if TYPE_CHECKING:
    from ranvier.spectral._transformers import ArCoefficients, SpectralFeatures

__all__ = [
    "ArCoefficients",
    "SpectralFeatures",
    "ar_spectrum",
    "band_power",
    "burg",
    "welch",
    "yule_walker",
]


def __getattr__(name: str) -> Any:
    # The transformers bring in scikit-learn, which takes a second.
    if name not in __all__:
        raise AttributeError(f"module 'ranvier.spectral' has no attribute {name!r}")
    from ranvier.spectral import _transformers

    return getattr(_transformers, name)


def __dir__() -> list[str]:
    return __all__
