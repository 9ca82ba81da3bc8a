"""Telling signal that is unlike the training, as NoveltyCheck in csrc/decoders does live."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ranvier import _core
from ranvier._base.compiled.models import TrainingCloud
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Labels, Mask
from ranvier.decoders._gesture.trials import scaled_sample

# docs/gestures.md says how these were chosen.
_LEAST_MEDIANS, _MOST_MEDIANS = 8.0, 40.0  # of the distances of held-out windows
_EFFORT = 2.0  # times that of the training, which is to be no novelty
_USUAL = 99.5  # the percentile of the training windows that is a sign's usual top
_COMMON = 95

# In the order of csrc/decoders/vital_signs.hpp, the multiples of its usual top that each may reach.
_MARGINS = {"loudness": 4, "peak": 3, "dominance": 1.75, "dropout": 30, "evenness": 1.4, "tone": 4}
_BURST_MARGINS = {"loudness": 4, "peak": 4, "tone": 10}
_IS_AMPLITUDE = np.array([name in ("loudness", "peak") for name in _MARGINS])


def vital_signs(windows: Floats, n_filtered: int) -> Floats:
    """The ``(windows, signs)`` of filtered ``(windows, channels, size)`` signal."""
    _, n_channels, size = windows.shape
    return _core.vital_signs(n_channels, size, n_filtered).compute(windows)


def _limits(vitals: Floats) -> Floats:
    """A sign that the training never showed has none."""
    usual, common = np.percentile(vitals, [_USUAL, _COMMON], axis=0, method="higher")
    # A moment of hum in the training must not make hum usual. Strong effort may well be rare.
    usual = np.where(_IS_AMPLITUDE, usual, np.minimum(usual, 2 * common))
    return np.where(usual > 0, usual * list(_MARGINS.values()), np.inf)


def burst_limits(vitals: list[Floats], labels: Labels) -> Floats:
    """For brief gestures, from each trial's signs. One window beyond them costs a whole gesture."""
    tops = np.array([own.max(axis=0) for own in vitals])
    usual = np.max(
        [np.median(tops[labels == label], axis=0) for label in np.unique(labels)], axis=0
    )
    margins = np.array([_BURST_MARGINS.get(name, 0) for name in _MARGINS])
    return np.where(usual * margins > 0, usual * margins, np.inf)


@dataclass(frozen=True)
class Novelty:
    distance: float  # the most, squared, from the nearest class
    loudness: float  # above which a window's distance counts for more, in proportion
    vitals: Floats  # the most of each sign

    @classmethod
    def learn(
        cls, features: Stage, cloud: TrainingCloud, windows: list[Floats], distances: Floats
    ) -> Self:
        """From each trial's ``windows``, and the ``distances`` of some that were held out."""
        native = features.native
        limits = _limits(np.vstack([vital_signs(own, native.n_filtered) for own in windows]))
        novelty = cls(np.inf, float(limits[0] / _MARGINS["loudness"]), limits)
        if not len(distances) or not distances.any():
            return novelty
        # Features that are not logarithms have a longer tail, and move far with the effort.
        median, far = np.percentile(distances, [50, 99], method="lower")
        stronger = scaled_sample(windows, native.n_filtered, _EFFORT)
        of_stronger = novelty._weighted(
            cloud, native.compute(stronger), vital_signs(stronger, native.n_filtered)
        )
        usual = np.clip(2 * far, _LEAST_MEDIANS * median, _MOST_MEDIANS * median)
        distance = max(usual, np.percentile(of_stronger, 95, method="lower"))
        return replace(novelty, distance=float(distance or np.inf))

    def rescaled(self, gain: float, vitals: Floats) -> Self:
        """For a signal that is now ``gain`` times as large, and has shown these signs."""
        limits = np.where(
            _IS_AMPLITUDE, np.maximum(gain * self.vitals, _limits(vitals)), self.vitals
        )
        return type(self)(self.distance, float(limits[0] / _MARGINS["loudness"]), limits)

    def is_faulty(self, vitals: Floats) -> Mask:
        """By the signs that no gain or placement changes."""
        return np.asarray(np.any((vitals > self.vitals)[:, ~_IS_AMPLITUDE], axis=1))

    def is_novel(self, cloud: TrainingCloud, vectors: Floats, vitals: Floats) -> Mask:
        is_near = self._weighted(cloud, vectors, vitals) <= self.distance
        return np.asarray(~(is_near & np.all(vitals <= self.vitals, axis=1)))

    def rule(self, cloud: TrainingCloud) -> _core.StreamRule:
        return _core.novelty_check(cloud.native, self.distance, self.loudness, self.vitals.tolist())

    def _weighted(self, cloud: TrainingCloud, vectors: Floats, vitals: Floats) -> Floats:
        with np.errstate(all="ignore"):  # signal may be of any size
            return np.asarray(
                np.fmax(1, vitals[:, 0] / self.loudness) * cloud.native.distances(vectors)
            )
