"""The speller's recipes: from filtered epochs to the features and classifier of one flash."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ranvier._base.arguments import nearest
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Labels
from ranvier.classifiers import Classifier
from ranvier.decoders._erp.toeplitz import linear_classifier, toeplitz_lda
from ranvier.spatial import TangentSpace, Xdawn, covariances
from ranvier.spatial._algebra import signal_basis

Model: TypeAlias = tuple[Stage, Classifier]

CALIBRATION_FOLDS = 3
STUDY_SVM = make_pipeline(StandardScaler(), SVC(C=20.007, gamma=1 / (2 * 27.359**2)))

_STUDY_SECONDS = 0.6
_MOST_AVERAGES = 300  # of each class

# docs/speller.md says how these were chosen.
_N_FILTERS = 4
_SHRINKAGE = 0.05
_TANGENT_RATE, _LINEAR_RATE = 60.0, 20.0
_LOGISTIC_C = 0.1
_LINEAR_WEIGHT = 0.25


def _bin_means(epochs: Floats, width: int) -> Floats:
    _, n_channels, size = epochs.shape
    stage = stages.projected(
        n_channels, size, stages.Samples(n_channels=n_channels, size=size // width), bin_size=width
    )
    return np.asarray(stage.native.compute(epochs).reshape(len(epochs), n_channels, -1))


def xdawn_model(epochs: Floats, labels: Labels, fs: float, classifier: Classifier | None) -> Model:
    """The tangent space of each epoch under the target response, and its samples, after xDAWN."""
    _, n_channels, size = epochs.shape
    fine, coarse = (max(nearest(fs / rate), 1) for rate in (_TANGENT_RATE, _LINEAR_RATE))
    if size < 2 * coarse:
        raise ValueError(f"epochs of shape {epochs.shape[1:]} are too short at {fs:g} Hz")
    binned, classes = _bin_means(epochs, fine), np.unique(labels)
    n = min(_N_FILTERS, len(signal_basis(covariances(np.hstack(list(binned))))))
    filters = Xdawn(n, shrinkage=_SHRINKAGE).fit(binned, labels).filters_[-n:]
    filters /= (filters @ binned).std(axis=(0, 2))[:, np.newaxis]
    sources = filters @ binned
    template = sources[labels == classes[1]].mean(axis=0)
    stacked = np.concatenate([np.broadcast_to(template, sources.shape), sources], axis=1)
    tangent = TangentSpace(shrinkage=_SHRINKAGE).fit(stacked)

    of_covariance = tangent._compile(*stacked.shape[1:])
    of_samples = stages.Samples(n_channels=n, size=size // coarse)
    parts: list[Stage] = [
        stages.projected(
            n_channels, size, of_covariance, bin_size=fine, filters=filters, templates=template
        ),
        stages.projected(n_channels, size, of_samples, bin_size=coarse, filters=filters),
    ]
    features = stages.Joined(parts=parts)
    vectors = features.native.compute(epochs)
    if classifier is not None:
        return features, classifier.fit(vectors, labels)
    vectors, samples = np.hsplit(vectors, [of_covariance.native.width])
    logistic = LogisticRegression(C=_LOGISTIC_C, max_iter=2000).fit(vectors, labels)
    weights, biases = toeplitz_lda(samples.reshape(len(epochs), n, -1), labels)
    weights = np.hstack([[[0], [1]] * logistic.coef_, _LINEAR_WEIGHT * weights])
    biases = [0, 1] * logistic.intercept_ + _LINEAR_WEIGHT * biases
    return features, linear_classifier(classes, weights, biases)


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


def calibrate(
    train: Callable[[Floats, Labels], Model],
    epochs: Floats,
    labels: Labels,
    n: int | None,
    seed: Any,
) -> tuple[float, float]:
    """The slope and intercept that make a flash's score its log likelihood ratio.

    They are those of two Gaussians of equal variance, fitted to scores of held-out flashes, or of
    their averages of ``n``.
    """
    means, variances = [], []
    for seen, unseen in StratifiedKFold(CALIBRATION_FOLDS).split(labels, labels):
        features, classifier = train(epochs[seen], labels[seen])
        vectors, truth = features.native.compute(epochs[unseen]), labels[unseen]
        classes, counts = np.unique(truth, return_counts=True)
        if n is not None:
            vectors, truth = averages(vectors, truth, n, seed)
        scores = [scores_of(classifier, vectors[truth == label]) for label in classes]
        means.append([own.mean() for own in scores])
        # Averages that are drawn from few flashes vary less than fresh ones would.
        variances.append([own.var() for own in scores] / (1 - (n or 1) / counts))
    (low, high), variance = np.mean(means, axis=0), max(np.mean(variances), 1e-12)
    # A model that learned nothing still ranks the symbols by its scores, but is never sure.
    slope = max((high - low) / variance, 1e-3 / np.sqrt(variance)) / (n or 1)
    return float(slope), float(-slope * (low + high) / 2)
