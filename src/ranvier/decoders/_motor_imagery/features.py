"""The imagery decoder's choices of features, and the classifier that suits each."""

from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from ranvier import spatial
from ranvier._base.arguments import choice, edges, nearest
from ranvier._base.types import Band
from ranvier.spectral import ArCoefficients, SpectralFeatures

BORROWING = (spatial.RegularizedCSP, spatial.CompositeCSP)

_PATTERNS = {
    "csp": spatial.CSP,
    "regularized_csp": spatial.RegularizedCSP,
    "composite_csp": spatial.CompositeCSP,
}
_SPECTRA = ("welch", "burg", "yule_walker")
_FEATURES = ("tangent_space", *_PATTERNS, "filter_bank_csp", *_SPECTRA, "ar_coefficients")
_TRANSFORMERS = (
    spatial.TangentSpace,
    *_PATTERNS.values(),
    spatial.FilterBankCSP,
    SpectralFeatures,
    ArCoefficients,
)

# docs/motor-imagery.md says how these were chosen.
_FEW_CHANNELS = 8
_MOST_COPIES, _MOST_ROWS = 6, 24
_LAG = 0.016  # seconds
_MOST_DELAY = 0.125  # of an epoch


def _tangent_space(fs: float, n_channels: int, size: int) -> spatial.TangentSpace:
    lag = max(nearest(_LAG * fs), 1)
    n_copies = min(_MOST_COPIES, _MOST_ROWS // n_channels, 1 + int(_MOST_DELAY * size / lag))
    if n_channels > _FEW_CHANNELS or n_copies == 1:
        return spatial.TangentSpace()
    return spatial.TangentSpace(n_copies=n_copies, lag=lag)


def new_transformer(
    features: Any, fs: float, band: Band, n_classes: int, n_channels: int, size: int
) -> Any:
    """An untrained one, from its name or from the user's own."""
    if type(features) in _TRANSFORMERS:
        if getattr(features, "fs", fs) != fs:
            raise ValueError(f"features is for {features.fs:g} Hz, but fs is {fs:g} Hz")
        return clone(features)
    name = choice(features, _FEATURES, "features")
    band = edges(band)
    n_components = 2 * max(n_classes, 2)
    if name in _PATTERNS:
        return _PATTERNS[name](n_components)
    if name in _SPECTRA:
        return SpectralFeatures(fs, name, band=band)
    if name == "filter_bank_csp":
        low, high = band[0] or 4.0, band[1] or min(40.0, 0.45 * fs)
        cuts = np.linspace(low, high, max(round((high - low) / 4), 1) + 1).tolist()
        return spatial.FilterBankCSP(fs, list(pairwise(cuts)), n_components=n_components)
    return _tangent_space(fs, n_channels, size) if name == "tangent_space" else ArCoefficients()


def usual_classifier(features: Any) -> Any:
    """For features of that name, or that transformer."""
    if not (isinstance(features, spatial.TangentSpace) or features == "tangent_space"):
        return "lda"
    # Tangent vectors share a scale that means something, which a scaler would undo. Delayed copies
    # lengthen them by repeating much of what they hold, which a stronger penalty makes up for.
    return LogisticRegression(C=getattr(features, "n_copies", 1) ** -0.5, max_iter=2000)
