"""The speller's recipes: from filtered epochs to the features and classifier of one flash."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ranvier._base.arguments import nearest
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase, zero_phase_stage
from ranvier._base.types import Band, Floats, Labels
from ranvier.classifiers import Classifier
from ranvier.decoders._erp.toeplitz import linear_classifier, toeplitz_lda
from ranvier.decoders._framework.front_end import design_filter
from ranvier.decoders._framework.limiter import limit
from ranvier.decoders._framework.sittings import channel_scales
from ranvier.spatial import TangentSpace, Xdawn, covariances
from ranvier.spatial._algebra import signal_basis

Model: TypeAlias = tuple[Stage, Classifier]

STUDY_SVM = make_pipeline(StandardScaler(), SVC(C=20.007, gamma=1 / (2 * 27.359**2)))

_STUDY_SECONDS = 0.6
_MOST_AVERAGES = 300  # of each class

# docs/speller.md says how these were chosen.
BANDS = ((0.5, 5.0), (2.0, 10.0), (4.0, 14.0))
_BAND_WEIGHTS = (0.5, 0.25, 0.25)  # the slowest best survives a change in the screen's delay
_RATE = 60.0  # of the bins that the default recipe works on
_N_FILTERS = 4
_SHRINKAGE_PER_CHANNEL, _MOST_SHRINKAGE = 0.0008, 0.1  # for xDAWN
_TANGENT_SHRINKAGE = 0.05
_LINEAR_RATE = 20.0
_LOGISTIC_C = 0.1
_LINEAR_WEIGHT = 0.25


def _coarse_bin(fs: float) -> int:
    return max(nearest(fs / _LINEAR_RATE), 1)


def bin_size(fs: float, size: int) -> int:
    """How many samples make one of the bins that the default recipe works on."""
    width = max(nearest(fs / _RATE), 1)
    if size < 2 * width * _coarse_bin(fs / width):
        raise ValueError(f"epochs of {size} samples are too short at {fs:g} Hz")
    return width


def bin_means(epochs: Floats, width: int) -> Floats:
    if width == 1:
        return epochs
    _, n_channels, size = epochs.shape
    stage = stages.projected(
        n_channels, size, stages.Samples(n_channels=n_channels, size=size // width), bin_size=width
    )
    return np.asarray(stage.native.compute(epochs).reshape(len(epochs), n_channels, -1))


def first_order(band: tuple[float, float], fs: float) -> Floats:
    """A filter for as much of the band as the rate holds."""
    low, high = band
    edges: Band = (min(low, 0.2 * fs), high if high < 0.45 * fs else None)
    return design_filter(edges, None, 1, fs)


@dataclass(frozen=True)
class _Sources:
    """One band's features, and its scores for the two classes."""

    stage: Stage
    weights: Floats
    biases: Floats


def _xdawn_filters(epochs: Floats, labels: Labels, classes: Labels) -> Floats:
    """Those of the target response."""
    scales = channel_scales(epochs)
    scaled = epochs / scales[:, np.newaxis]
    signal = covariances(np.hstack(list(scaled)))
    n = min(_N_FILTERS, len(signal_basis(signal)))
    xdawn = Xdawn(n, shrinkage=min(_SHRINKAGE_PER_CHANNEL * len(signal), _MOST_SHRINKAGE))
    xdawn._learn(scaled, labels, classes, signal)
    return np.asarray(xdawn.filters_[-n:] / scales)


def _sources(epochs: Floats, labels: Labels, fs: float) -> _Sources:
    """The tangent space of each epoch under the target response, and its samples, after xDAWN."""
    _, n_channels, size = epochs.shape
    epochs, limiter = limit(epochs, labels)
    classes = np.unique(labels)
    filters = _xdawn_filters(epochs, labels, classes)
    n = len(filters)
    filters /= (filters @ epochs).std(axis=(0, 2))[:, np.newaxis]
    sources = filters @ epochs

    is_target = labels == classes[1]
    template = sources[is_target].mean(axis=0) - sources[~is_target].mean(axis=0)
    stacked = np.concatenate([np.broadcast_to(template, sources.shape), sources], axis=1)
    tangent = TangentSpace(shrinkage=_TANGENT_SHRINKAGE)._fit_to_all(stacked)
    logistic = LogisticRegression(C=_LOGISTIC_C, max_iter=2000)
    logistic.fit(tangent.transform(stacked), labels)

    coarse = _coarse_bin(fs)
    weights, biases = toeplitz_lda(bin_means(sources, coarse), labels)

    of_covariance = tangent._compile(2 * n, size)
    of_samples = stages.Samples(n_channels=n, size=size // coarse)
    parts: list[Stage] = [
        stages.projected(n_channels, size, of_covariance, filters=filters, templates=template),
        stages.projected(n_channels, size, of_samples, bin_size=coarse, filters=filters),
    ]
    return _Sources(
        stage=limiter(inner=stages.Joined(parts=parts)),
        weights=np.hstack([[[0], [1]] * logistic.coef_, _LINEAR_WEIGHT * weights]),
        biases=[0, 1] * logistic.intercept_ + _LINEAR_WEIGHT * biases,
    )


def xdawn_model(
    binned: Floats, labels: Labels, fs: float, *, in_bands: bool, classifier: Classifier | None
) -> Model:
    """A weighted mean of the `BANDS`' scores, or that of the bins as they are, at their ``fs``."""
    mirror = binned.shape[2] - 1
    if in_bands:
        bank = [first_order(band, fs) for band in BANDS]
        bands = [_sources(zero_phase(sos, binned, mirror), labels, fs) for sos in bank]
        parts = [
            zero_phase_stage(sos, None, band.stage, mirror)
            for sos, band in zip(bank, bands, strict=True)
        ]
    else:
        bands = [_sources(binned, labels, fs)]
        parts = [bands[0].stage]
    features = stages.Joined(parts=parts)
    if classifier is not None:
        return features, classifier.fit(features.native.compute(binned), labels)
    shares = _BAND_WEIGHTS if in_bands else (1.0,)
    weights = np.hstack([share * band.weights for share, band in zip(shares, bands, strict=True)])
    biases = np.average([band.biases for band in bands], axis=0, weights=shares)
    return features, linear_classifier(np.unique(labels), weights, biases)


def study_features(n_channels: int, size: int, fs: float, averages_channels: bool) -> Stage:
    """The first 600 ms of the channels end to end, or of their mean."""
    length = min(max(nearest(_STUDY_SECONDS * fs), 1), size)
    inner = stages.Samples(n_channels=1 if averages_channels else n_channels, size=length)
    mean = np.full((1, n_channels), 1 / n_channels) if averages_channels else None
    return stages.projected(n_channels, size, inner, filters=mean)


def averages(vectors: Floats, labels: Labels, n: int, seed: Any) -> tuple[Floats, Labels]:
    """Equally many for each class, each of ``n`` flashes drawn at random.

    Consecutive flashes overlap, so their mean would be less noisy than that of one code's.
    """
    rng, (classes, counts) = np.random.default_rng(seed), np.unique(labels, return_counts=True)
    n_each, means = min(counts.min(), _MOST_AVERAGES), []
    for label in classes:
        own = np.flatnonzero(labels == label)
        draws: list[Labels] = []
        while len(draws) < n_each:  # in rounds, so that every flash is used about as often
            draws += list(rng.permutation(own)[: len(own) // n * n].reshape(-1, n))
        means += [vectors[draw].mean(axis=0) for draw in draws[:n_each]]
    return np.array(means), np.repeat(classes, n_each)


def scores_of(classifier: Classifier, vectors: Floats) -> Floats:
    """What the stream takes as the score for "target", from any native classifier."""
    if classifier._model is None:
        raise ValueError(
            f"a speller needs a classifier that runs natively, got {classifier.estimator!r}"
        )
    return np.asarray(classifier._model.native.classify(vectors)[2][:, 1])
