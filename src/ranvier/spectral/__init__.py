"""Autoregressive models and their spectra, Welch's method, and band powers."""

from typing import TYPE_CHECKING

from ranvier._base import lazy as _lazy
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


# The transformers bring in scikit-learn, which takes a second.
__getattr__ = _lazy.exports(__name__, {"._transformers": ["ArCoefficients", "SpectralFeatures"]})


def __dir__() -> list[str]:
    return __all__
