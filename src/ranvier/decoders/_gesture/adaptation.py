"""Changing what a decoder remembers of its classes, once it is known what today's signal shows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier.decoders._gesture.classes import class_means
from ranvier.decoders._gesture.memory import Memory
from ranvier.decoders._gesture.pieces import Piece
from ranvier.decoders._gesture.placement import FeatureLayout, Placement
from ranvier.decoders._gesture.spread import Spread

# docs/recalibration.md says how these were chosen.
_USUAL_SHIFT = 0.5  # a class's mean square between days, in variances of a window
_NEW_SPREAD = 0.6  # today's share of the covariance, over its share of the means
_SHIFT_AS_SPREAD = 0.15  # classes will go on moving in the ways that they have moved


@dataclass(frozen=True, eq=False)
class Adaptable:
    """Each step gives a new one."""

    memory: Memory
    amplitudes: Floats  # (classes, channels)
    layout: FeatureLayout

    def nudged(self, fraction: float) -> Self:
        """Turned by a part of a channel."""
        if not fraction:
            return self
        turned = self.reordered(self.layout.neighbours(fraction), ())
        share = abs(fraction)
        own, other = self.memory.classes, turned.memory.classes
        means = (1 - share) * own.means + share * other.means
        amplitudes = (1 - share) * self.amplitudes + share * turned.amplitudes
        return self._with(means, own.spread.blended(other.spread, share), amplitudes)

    def placed(self, placement: Placement) -> Self:
        back = np.argsort(placement.channels_now(self.layout.n_channels))
        return self.nudged(placement.fraction).reordered(back, placement.reversed_leads)

    def reordered(self, channels: Indices, reversed_leads: tuple[int, ...]) -> Self:
        """For ``signal[channels]``, with some of its rows then reversed."""
        columns, signs = self.layout.columns(channels), self.layout.signs(reversed_leads)
        classes = self.memory.classes
        amplitudes = self.amplitudes.copy()
        amplitudes[:, : len(channels)] = self.amplitudes[:, channels]
        means = classes.means[:, columns] * signs
        moved = self._with(means, classes.spread.reordered(columns, signs), amplitudes)
        return replace(
            moved, memory=replace(moved.memory, level=self.memory.level[columns] * signs)
        )

    def moved(self, pieces: list[Piece], labels: Indices) -> Self:
        """Toward these pieces: all classes by what they share, and then each by its own shift."""
        old, n_classes, seen = self.memory.classes, len(self.amplitudes), np.unique(labels)
        vectors = np.vstack([piece.vectors for piece in pieces])
        classes = np.repeat(labels, [len(piece.vectors) for piece in pieces])
        new_means = class_means(vectors, classes, n_classes)
        shifts = (new_means - old.means)[seen]
        own_shifts = shifts - shifts.mean(axis=0)

        # Training counts as one repetition, or for less if the classes have moved unusually far.
        trials = np.array([piece.trial for piece in pieces])
        repetitions = np.array([[len(np.unique(trials[labels == k]))] for k in seen])
        excess = np.mean(self.memory.any_effort.whiten(own_shifts) ** 2) / _USUAL_SHIFT
        trust = np.maximum(repetitions / (repetitions + 1), 1 - 1 / max(excess, 1))

        means = old.means + shifts.mean(axis=0)
        means[seen] += trust * own_shifts
        new_spread = Spread.around(vectors, new_means[classes])
        spread = old.spread.blended(new_spread, _NEW_SPREAD * trust.mean())
        spread = spread.widened(np.sqrt(_SHIFT_AS_SPREAD / len(seen)) * own_shifts)

        of_pieces = np.array([piece.amplitudes for piece in pieces])
        new_amplitudes = class_means(of_pieces, labels, n_classes)[seen]
        gain = float(np.linalg.norm(new_amplitudes) / (np.linalg.norm(self.amplitudes[seen]) or 1))
        amplitudes = gain * self.amplitudes
        amplitudes[seen] += trust * (new_amplitudes - amplitudes[seen])

        novelty = self.memory.novelty.rescaled(gain, np.vstack([piece.vitals for piece in pieces]))
        moved = self._with(means, spread, amplitudes)
        return replace(moved, memory=replace(moved.memory, novelty=novelty))

    def _with(self, means: Floats, spread: Spread, amplitudes: Floats) -> Self:
        classes = replace(self.memory.classes, means=means, spread=spread)
        return replace(self, memory=replace(self.memory, classes=classes), amplitudes=amplitudes)
