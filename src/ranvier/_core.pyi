# The functions that make classifiers and window features have their types in _base/compiled.

from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ranvier._base.types import Floats, Indices

_Decision = TypeVar("_Decision")

FLAT_VARIANCE: float
SAMPLE_LIMIT: float
RANK_TOLERANCE: float

def simd_level() -> str: ...
def available_simd_levels() -> list[str]: ...
def select_simd_level(name: str, /) -> None: ...
def thread_count() -> int: ...
def set_thread_count(count: int, /) -> None: ...
def as_real(value: object, name: str, /) -> Floats: ...

class _Stream:
    def reset(self) -> None: ...
    def held(self) -> int: ...
    def copy(self) -> Self: ...

# Filters

def check_sections(sos: ArrayLike, /) -> None: ...
def sosfilt(
    sos: ArrayLike, x: ArrayLike, axis: int, delays: Floats | None, overwrite: bool = False
) -> Floats: ...
def sosfiltfilt(
    sos: ArrayLike, x: ArrayLike, axis: int, padtype: str, pad: int, overwrite: bool = False
) -> Floats: ...
def lfilter(
    b: ArrayLike, a: ArrayLike, x: ArrayLike, axis: int, delays: Floats | None, overwrite: bool
) -> Floats: ...
def filtfilt(
    b: ArrayLike,
    a: ArrayLike,
    settled: ArrayLike,
    x: ArrayLike,
    axis: int,
    padtype: str,
    pad: int,
    overwrite: bool,
    /,
) -> Floats: ...
def fir(
    taps: ArrayLike, x: ArrayLike, axis: int, step: int, start: int, length: int | None, /
) -> Floats: ...
def resample(
    taps: ArrayLike, x: ArrayLike, axis: int, up: int, down: int, start: int, length: int, /
) -> Floats: ...
def normalize(x: ArrayLike, kind: str, axis: int, ddof: int, /) -> Floats: ...

class SosStream(_Stream):
    def __init__(self, sos: ArrayLike, n_channels: int, on_bad: str, /) -> None: ...
    def process(self, block: ArrayLike, out: Floats | None, /) -> Floats: ...

class FirStream(_Stream):
    def __init__(self, taps: ArrayLike, n_channels: int, step: int, on_bad: str, /) -> None: ...
    def process(self, block: ArrayLike, out: Floats | None, /) -> Floats: ...

class ResampleStream(_Stream):
    def __init__(
        self, taps: ArrayLike, up: int, down: int, n_channels: int, on_bad: str, /
    ) -> None: ...
    def process(self, block: ArrayLike, out: Floats | None, /) -> Floats: ...

# Features

def emg_feature_names() -> list[str]: ...
def log_covariance(x: ArrayLike, ridge: float, /) -> Floats: ...
def statistics(x: ArrayLike, names: Sequence[str], /) -> Floats: ...
def reduce(values: ArrayLike, reducer: str, axis: int, /) -> Floats: ...

class EmgPlan:
    def __init__(
        self,
        names: Sequence[str],
        size: int,
        fs: float,
        thresholds: Sequence[float],
        ar_order: int,
        /,
    ) -> None: ...
    def compute(self, x: ArrayLike, /) -> Floats: ...

# Spectral

def autoregression(
    x: ArrayLike, method: str, order: int, demean: bool, /
) -> tuple[Floats, Floats, Floats]: ...
def ar_spectrum(a: ArrayLike, variance: ArrayLike, fs: float, nfft: int, /) -> Floats: ...

class WelchPlan:
    def __init__(
        self,
        single: bool,
        taper: ArrayLike,
        step: int,
        nfft: int,
        detrend: str,
        product: str,
        scale: float,
        folded: bool,
        median: bool,
        bands: Sequence[tuple[int, int]],
        /,
    ) -> None: ...
    def average(self, x: ArrayLike, y: ArrayLike, /) -> Floats: ...
    def spectrogram(self, x: ArrayLike, /) -> Floats: ...

class AnalyticPlan:
    def __init__(
        self, single: bool, length: int, first: int, last: int, for_phase: bool, rows: int, /
    ) -> None: ...
    def compute(self, x: ArrayLike, /) -> Floats: ...

# Spatial

def covariances(x: ArrayLike, shrinkage: float | str, in_double: bool, /) -> Floats: ...
def log_variance(filters: ArrayLike, x: ArrayLike, relative: bool, /) -> Floats: ...

FEWEST_ROWS_FOR_LAPACK: int

def asymmetry(matrices: ArrayLike, /) -> float: ...
def are_clearly_definite(
    matrices: ArrayLike, tolerance: float, lapack: object, /
) -> NDArray[np.bool_]: ...
def generalized_eigh(
    a: ArrayLike, b: ArrayLike | None, tolerance: float, lapack: object, /
) -> tuple[int, Floats, Floats]: ...
def tangent_vectors(whitener: ArrayLike, covariances: ArrayLike, lapack: object, /) -> Floats: ...

# Connectivity

_Report = Callable[[float], object]

class MeasureSpec:
    def __init__(self, name: str, options: dict[str, float], /) -> None: ...
    @property
    def unbounded(self) -> bool: ...

def default_spacing(n_samples: int, /) -> int: ...
def vasicek_entropy(x: ArrayLike, m: int, /) -> Floats: ...
def pairwise(x: ArrayLike, spec: MeasureSpec, comparisons: Indices | None, /) -> Floats: ...

class Trials:
    def __init__(self, epochs: ArrayLike, spec: MeasureSpec, /) -> None: ...
    def scan(
        self, pairs: Indices, spans: Indices, lags: list[int], places: int, report: _Report, /
    ) -> tuple[Indices, Floats]: ...
    def scan_inner_products(
        self, spans: Indices, lags: list[int], report: _Report, /
    ) -> tuple[Indices, Floats, bool] | None: ...
    def evaluate(self, comparisons: Indices, report: _Report, /) -> tuple[Floats, Floats]: ...
    def climb(
        self, pairs: Indices, low: list[float], high: list[float], report: _Report, /
    ) -> Indices: ...

class PairwiseStream(_Stream):
    def __init__(
        self,
        spec: MeasureSpec,
        sos: ArrayLike,
        n_channels: int,
        size: int,
        step: int,
        on_bad: str,
        /,
    ) -> None: ...
    def push(self, block: ArrayLike, /) -> Floats: ...

# Classifiers

class Classifier:
    @property
    def n_features(self) -> int: ...
    @property
    def n_classes(self) -> int: ...
    def label(self, X: ArrayLike, /) -> Indices: ...
    def classify(self, X: ArrayLike, /) -> tuple[Indices, Floats, Floats]: ...

def callback_classifier(
    n_features: int, n_classes: int, classify: Callable[[Floats], tuple[int, float]], /
) -> Classifier: ...

# Decoders

class WindowFeatures:
    @property
    def n_channels(self) -> int: ...
    @property
    def n_filtered(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def width(self) -> int: ...
    def compute(self, windows: ArrayLike, /) -> Floats: ...

def vital_signs(n_channels: int, size: int, n_used: int, /) -> WindowFeatures: ...
def callback_features(
    n_channels: int, size: int, width: int, describe: Callable[[Floats], Floats], /
) -> WindowFeatures: ...

class _DecisionStream(_Stream):
    def push(
        self,
        block: ArrayLike,
        make_decision: Callable[[Any, float, float, int, bool], _Decision],
        labels: tuple[Any, ...],
        /,
    ) -> list[_Decision]: ...

class _WindowStream(_DecisionStream):
    def push_outputs(
        self,
        block: ArrayLike,
        make_decision: Callable[[Any, float, float, int, bool], _Decision],
        is_scalar: bool,
        /,
    ) -> list[_Decision]: ...

class TrainingCloud:
    def distances(self, features: ArrayLike, /) -> Floats: ...

class LevelRange:
    def holds(self, windows: ArrayLike, /) -> NDArray[np.bool]: ...

class StreamRule: ...

def calibration(slope: float, ceiling: float, /) -> StreamRule: ...
def novelty_check(
    cloud: TrainingCloud, distance: float, loudness: float, vitals: list[float]
) -> StreamRule: ...
def level_check(range: LevelRange) -> StreamRule: ...
def recentering(share: float, usual: float, target: ArrayLike, /) -> StreamRule: ...
def running_means(share: float, /) -> StreamRule: ...
def amplitude_history(quiet: ArrayLike, floor: float, length: int, /) -> StreamRule: ...
def best_match(
    least: float, wait: int, refractory: int, blind: int, vitals: list[float], /
) -> StreamRule: ...
def rejection(least: float, /) -> StreamRule: ...
def majority_vote(length: int, /) -> StreamRule: ...
def proportional_speed(weights: ArrayLike, most: float, /) -> StreamRule: ...
def veto() -> StreamRule: ...

class DecoderStream(_WindowStream):
    def __init__(
        self,
        sos: ArrayLike,
        step: int,
        on_bad: str,
        features: WindowFeatures,
        classifier: Classifier,
        rules: list[StreamRule],
        events: bool = False,
    ) -> None: ...

class ArmedStream(_WindowStream):
    def __init__(
        self, commands: DecoderStream, waker: DecoderStream, wake: int, awake: int
    ) -> None: ...
    def fall_asleep(self) -> None: ...

class EventStream(_DecisionStream):
    def __init__(
        self,
        sos: ArrayLike,
        step: int,
        on_bad: str,
        features: WindowFeatures,
        classifier: Classifier,
        rules: list[StreamRule],
        activity: WindowFeatures,
        threshold: float,
        most_late: float,
        back: int,
        ahead: int,
        refractory: int,
        rest: int,
    ) -> None: ...

class Evidence:
    def __init__(self, layout: list[list[int]], n_symbols: int, separation: float) -> None: ...
    def of_symbols(
        self, codes: list[int], ratios: list[float], averages: bool, /
    ) -> list[float]: ...

class SpellerStream(_Stream):
    def __init__(
        self,
        features: WindowFeatures,
        classifier: Classifier,
        level_range: LevelRange | None,
        evidence: Evidence,
        slope: float,
        intercept: float,
        averages: bool,
        confidence: float,
        fewest: int,
        most: int,
        pause: int,
        lateness: int,
        on_bad: str,
    ) -> None: ...
    def seen(self) -> int: ...
    def push(
        self, block: ArrayLike, flashes: list[tuple[int, int]], /
    ) -> list[tuple[int, float, int, int, bool]]: ...
