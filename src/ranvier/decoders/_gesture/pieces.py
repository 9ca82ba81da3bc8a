"""The signal of a recalibration, as stretches that each hold one gesture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from ranvier._base.types import Floats, Indices, Mask
from ranvier.decoders._framework.front_end import FrontEnd
from ranvier.decoders._gesture.memory import Memory
from ranvier.decoders._gesture.novelty import vital_signs
from ranvier.decoders._gesture.trials import amplitudes_of

_LONGEST_HOLD = 6.5  # seconds; a longer unlabelled trial may hold anything
_KNOCK = 5.0  # times the amplitude that a quarter of its piece reaches
_PIECE = 1.0  # seconds
_MOST_UNSTEADY = 1.5  # times the median over the pieces of the scatter within each


def _cuts(n_windows: int, step: float, is_labelled: bool) -> Iterator[slice]:
    seconds = n_windows * step
    is_one_gesture = is_labelled or seconds <= _LONGEST_HOLD
    n_pieces = 1 if is_one_gesture else min(round(seconds / _PIECE), n_windows)
    for index in range(n_pieces):
        yield slice(index * n_windows // n_pieces, (index + 1) * n_windows // n_pieces)


@dataclass(frozen=True, eq=False)
class Piece:
    vectors: Floats  # (windows, features)
    vitals: Floats  # (windows, signs)
    amplitudes: Floats  # the mean of each channel's
    scatter: float  # the mean squared distance of its windows from their median
    trial: int

    @classmethod
    def of(cls, front: FrontEnd, windows: Floats, trial: int, memory: Memory) -> Self | None:
        """None if most of it is hum, rails or the like."""
        vitals = vital_signs(windows, front.montage.n_filtered)
        is_tame = ~memory.novelty.is_faulty(vitals)
        if is_tame.mean() < 0.5:
            return None
        vectors = front.features.native.compute(windows)
        amplitudes = amplitudes_of(windows, front.montage)
        whitened = memory.classes.spread.whiten(vectors)
        distances = np.sum((whitened - np.median(whitened[is_tame], axis=0)) ** 2, axis=1)
        # A knock is far from the rest of its piece, or much louder.
        loudest = amplitudes.max(axis=1)
        is_tame &= loudest <= _KNOCK * np.percentile(loudest[is_tame], 75, method="higher")
        is_tame &= distances <= max(memory.novelty.distance, np.median(distances[is_tame]))
        return cls(
            vectors[is_tame],
            vitals[is_tame],
            amplitudes[is_tame].mean(axis=0),
            float(distances[is_tame].mean()),
            trial,
        )


@dataclass(frozen=True, eq=False)
class Pieces:
    each: list[Piece]
    labels: Indices | None
    n_trials: int  # that they were cut from
    step: float  # seconds from one window to the next
    fewest_seconds: float  # of a class, for it to count as seen

    @classmethod
    def cut(
        cls, front: FrontEnd, trial_windows: list[Floats], labels: Indices | None, memory: Memory
    ) -> Self:
        step = front.step / front.montage.fs
        found = [
            Piece.of(front, windows[cut], trial, memory)
            for trial, windows in enumerate(trial_windows)
            for cut in _cuts(len(windows), step, labels is not None)
        ]
        each = [piece for piece in found if piece is not None and piece.amplitudes.any()]
        if len(found) == len(trial_windows) or not each:
            own_labels = None if labels is None else labels[[piece.trial for piece in each]]
            return cls(each, own_labels, len(trial_windows), step, step / 2)
        # A piece that is cut blindly may hold a change of gesture, and one alone proves nothing.
        most = _MOST_UNSTEADY * np.median([piece.scatter for piece in each])
        steady = [piece for piece in each if piece.scatter <= most]
        return cls(steady, None, len(trial_windows), step, 1.5 * _PIECE)

    @cached_property
    def means(self) -> Floats:
        return np.array([piece.vectors.mean(axis=0) for piece in self.each])

    @property
    def amplitudes(self) -> Floats:
        return np.array([piece.amplitudes for piece in self.each])

    @property
    def seconds(self) -> Floats:
        return np.array([self.step * len(piece.vectors) for piece in self.each])

    def some(self, is_kept: Mask) -> Self:
        labels = None if self.labels is None else self.labels[is_kept]
        return replace(self, each=list(compress(self.each, is_kept)), labels=labels)
