"""What training leaves, beside the classifier, for confidence and recalibration."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ranvier import _core
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import ClassWeight, Floats, Indices
from ranvier._data.labels import class_shares
from ranvier.classifiers import Classifier
from ranvier.decoders._gesture.classes import GaussianClasses
from ranvier.decoders._gesture.confidence import Calibration, doubted, hold_out, probabilities
from ranvier.decoders._gesture.novelty import Novelty, vital_signs
from ranvier.decoders._gesture.spread import Spread
from ranvier.decoders._gesture.trials import TrainingWindows, scaled_sample

_LEVEL_DEVIATION = 0.5  # of the logarithm of the effort, from one day to another
_LOUDER = 0.25  # the logarithm of a gain


def _level_direction(features: Stage, trial_windows: list[Floats]) -> Floats:
    """How the features move with the logarithm of the overall amplitude."""
    native = features.native
    before, after = (
        native.compute(scaled_sample(trial_windows, native.n_filtered, gain))
        for gain in (1, np.exp(_LOUDER))
    )
    return np.asarray(np.mean(after - before, axis=0) / _LOUDER)


@dataclass(frozen=True)
class Memory:
    classes: GaussianClasses
    level: Floats  # from `_level_direction`
    novelty: Novelty
    calibration: Calibration  # of the decoder's classifier
    discriminant_calibration: Calibration  # of the one that a recalibration puts in its place

    @classmethod
    def learn(
        cls,
        features: Stage,
        training: TrainingWindows,
        vectors: Floats,
        train: Callable[[Indices], Classifier],
        class_weight: ClassWeight,
    ) -> Self:
        """``train`` trains the decoder's classifier on some of the windows."""
        classes = training.classes
        distances, *calibrations = hold_out(vectors, classes, training.trials, train)
        gaussians = GaussianClasses.of(vectors, classes)
        if class_weight is not None or training.weights is not None:
            priors = class_shares(class_weight, training.labels, training.weights)
            gaussians = replace(gaussians, priors=priors)
        novelty = Novelty.learn(features, gaussians.cloud, training.windows, distances)
        return cls(gaussians, _level_direction(features, training.windows), novelty, *calibrations)

    @cached_property
    def any_effort(self) -> Spread:
        """The classes' covariance, with room for the effort to differ."""
        return self.classes.spread.widened(_LEVEL_DEVIATION * self.level)

    def probabilities(self, classifier: Classifier, features: Stage, windows: Floats) -> Floats:
        vectors = features.native.compute(windows)
        vitals = vital_signs(windows, features.native.n_filtered)
        is_novel = self.novelty.is_novel(self.classes.cloud, vectors, vitals)
        chances = probabilities(classifier, vectors, self.calibration)
        return np.where(is_novel[:, np.newaxis], doubted(chances), chances)

    def rules(self) -> list[_core.StreamRule]:
        return [self.calibration.rule(), self.novelty.rule(self.classes.cloud)]

    def state(self) -> dict[str, Any]:
        return {
            "classes": self.classes.state(),
            "level": self.level,
            "novelty": asdict(self.novelty),
            "calibration": asdict(self.calibration),
            "discriminant_calibration": asdict(self.discriminant_calibration),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any], n_classes: int, n_features: int) -> Self:
        memory = cls(
            GaussianClasses.from_state(state["classes"]),
            state["level"],
            Novelty(**state["novelty"]),
            Calibration(**state["calibration"]),
            Calibration(**state["discriminant_calibration"]),
        )
        shapes = memory.classes.means.shape, memory.level.shape
        if (
            shapes != ((n_classes, n_features), (n_features,))
            or not np.isfinite(memory.level).all()
        ):
            raise ValueError("what it keeps of its training does not match the classifier")
        # The native rules check the rest.
        memory.rules()
        memory.discriminant_calibration.rule()
        return memory
