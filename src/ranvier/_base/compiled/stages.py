"""From a ``(n_channels, size)`` window to its features. The headers of csrc/decoders define each.

A stage with an ``inner`` one changes the window and passes it on, or changes what that returns.
"""

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.compiled.base import Compiled, made_by
from ranvier._base.types import Floats, Indices


class Stage(Compiled):
    native: _core.WindowFeatures


@made_by("gesture_features")
class GestureFeatures(Stage):
    n_channels: int
    size: int
    fs: float
    names: list[str]
    thresholds: list[float]  # of zc, ssc, wamp and myop
    ar_order: int
    log_floors: list[float]  # for each name; 0 for no logarithm
    ridge: float | None  # of the log covariance; None leaves that out
    covariance_groups: int = 1  # of consecutive channels, each with a log covariance of its own


@made_by("fused_features")
class FusedFeatures(Stage):
    fast: Stage
    slow: list[Stage]
    picks: Indices  # the samples of a window that the slow stages see


@made_by("sample_features")
class Samples(Stage):
    n_channels: int
    size: int


@made_by("statistics_features")
class Statistics(Stage):
    n_channels: int
    size: int
    names: list[str]


@made_by("activity_features")
class Activity(Stage):
    n_channels: int
    weights: Floats  # of each sample's energy
    tail: int


@made_by("log_variance_features")
class LogVariance(Stage):
    n_channels: int
    size: int
    filters: Floats  # (filters, channels)
    relative: bool


@made_by("tangent_features")
class Tangent(Stage):
    n_channels: int
    size: int
    shrinkage: float | str
    whitener: Floats  # (rank, channels)


@made_by("ar_features")
class ArCoefficients(Stage):
    n_channels: int
    size: int
    method: str
    order: int


@made_by("ar_spectrum_features")
class ArSpectrum(Stage):
    n_channels: int
    size: int
    fs: float
    nfft: int
    first_bin: int
    n_bins: int
    method: str
    order: int


@made_by("welch_features")
class WelchSpectrum(Stage):
    n_channels: int
    size: int
    fs: float
    nfft: int
    first_bin: int
    n_bins: int
    taper: Floats
    step: int


@made_by("fourier_features")
class Fourier(Stage):
    n_channels: int
    size: int
    n_bins: int
    bands: list[tuple[int, int]]  # of bins whose power is summed; none for the amplitudes
    alignment: str
    template: Floats  # flat, or empty
    max_shift: int


@made_by("coupling_features")
class Coupling(Stage):
    n_channels: int
    size: int
    measure: str
    options: dict[str, float]
    comparisons: Indices  # rows of (first, second, onset, lag, width)
    groups: list[Indices]  # of comparisons
    statistics: Indices  # rows of (group, statistic); none for the comparisons themselves


@made_by("flicker_correlations")
class FlickerCorrelations(Stage):
    """Of csrc/decoders/flicker.hpp. Its features are (bands, targets), flattened."""

    n_channels: int
    size: int
    nuisance: Floats  # (signals, size), orthonormal
    bands: list[Floats]  # the sections of each
    pad: int
    ridges: list[float]  # for each band
    cycles: Floats  # of each target in a sample
    gains: Floats  # (targets, harmonics)
    squared: bool


@made_by("preprocessed")
class Preprocessed(Stage):
    sos: Floats
    padtype: str
    pad: int
    scaling: str | None
    inner: Stage


@made_by("causally_filtered")
class CausallyFiltered(Stage):
    sos: Floats
    inner: Stage


@made_by("referenced")
class Referenced(Stage):
    taps: Floats
    inner: Stage


@made_by("despiked")
class Despiked(Stage):
    inner: Stage


@made_by("rescaled")
class Rescaled(Stage):
    inner: Stage


@made_by("limited")
class Limited(Stage):
    whitener: Floats  # (rank, channels)
    most: float
    inner: Stage


@made_by("delayed")
class Delayed(Stage):
    n_channels: int
    lag: int
    inner: Stage


@made_by("projected")
class Projected(Stage):
    n_channels: int
    size: int
    bin_size: int
    inner: Stage
    filters: Floats  # flat, or empty
    templates: Floats  # flat, or empty


@made_by("selected")
class Selected(Stage):
    columns: ArrayLike
    inner: Stage


@made_by("joined")
class Joined(Stage):
    parts: list[Stage]


def projected(
    n_channels: int,
    size: int,
    inner: Stage,
    *,
    bin_size: int = 1,
    filters: Floats | None = None,
    templates: Floats | None = None,
) -> Projected:
    """``inner`` of ``templates`` above ``filters`` times the means of as many bins as it takes."""
    return Projected(
        n_channels=n_channels,
        size=size,
        bin_size=bin_size,
        inner=inner,
        filters=np.empty(0) if filters is None else filters.ravel(),
        templates=np.empty(0) if templates is None else templates.ravel(),
    )
