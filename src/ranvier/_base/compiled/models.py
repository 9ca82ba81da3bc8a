"""The trained classifiers of csrc/classifiers, whose headers say how each one decides."""

from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.compiled.base import Compiled, made_by
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices


class Model(Compiled):
    """Those with the two take ``(x - center) / scale`` for the features ``x``."""

    native: _core.Classifier


@made_by("network")
class Network(Model):
    center: Floats
    scale: Floats
    n_classes: int
    weights: list[Floats]  # (outputs, inputs) for each layer
    biases: list[Floats]
    activation: str


@made_by("svm")
class Svm(Model):
    center: Floats
    scale: Floats
    kernel: str
    gamma: float
    coef0: float
    degree: int
    vectors: Floats  # (vectors, features), grouped by class
    counts: Indices  # of each class's vectors
    coefficients: Floats  # (vectors, classes - 1)
    intercepts: Floats  # for each pair of classes


@made_by("neighbors")
class Neighbors(Model):
    center: Floats
    scale: Floats
    n_classes: int
    points: Floats  # (examples, features)
    labels: Indices
    k: int
    weigh_by_distance: bool
    subspaces: ArrayLike  # (voters, their features), or empty for one vote on all


@made_by("regression")
class Regression(Model):
    center: Floats
    scale: Floats
    hidden_weights: Floats  # (units, features)
    hidden_bias: Floats
    weights: Floats  # (outputs, units)
    bias: Floats
    low: Floats  # the range of each output
    high: Floats


@made_by("detectors")
class Detectors(Model):
    vectors: Floats  # (vectors, features)
    gamma: float
    weights: Floats  # (classes, vectors)
    biases: Floats


@made_by("training_cloud")
class TrainingCloud(Compiled):
    """Of csrc/decoders/confidence.hpp."""

    means: Floats  # (classes, features)
    scale: Floats
    directions: Floats  # (rank, features)
    variances: Floats


@made_by("level_range")
class LevelRange(Compiled):
    """Of csrc/decoders/levels.hpp."""

    levels: Stage
    low: Floats
    high: Floats
    most_quiet: int
