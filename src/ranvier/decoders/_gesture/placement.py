"""How electrodes may sit on another day, and what that does to a window's features."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices


@dataclass(frozen=True)
class Placement:
    """What channel ``c`` saw in training is now at ``c + turn``, or if mirrored at ``turn - c``."""

    turn: float = 0.0
    mirrored: bool = False
    reversed_leads: tuple[int, ...] = ()  # of the channels as they are now

    @property
    def whole_turn(self) -> int:
        return int(np.floor(self.turn + 0.5))

    @property
    def fraction(self) -> float:
        """The rest of the turn, in the order that the channels had in training."""
        return (self.whole_turn - self.turn) if self.mirrored else (self.turn - self.whole_turn)

    def channels_now(self, n_channels: int) -> Indices:
        """Where each trained channel is, to the nearest."""
        direction = -1 if self.mirrored else 1
        return (self.whole_turn + direction * np.arange(n_channels)) % n_channels


@dataclass(frozen=True)
class FeatureLayout:
    """Which channels each feature is of. Those of another sensor come last, and never move."""

    n_channels: int
    per_channel: int
    pairs: Indices  # (2, terms): the channels of each term of the log covariances
    width: int

    @classmethod
    def of(cls, features: Stage) -> Self:
        emg = features.fast if isinstance(features, stages.FusedFeatures) else features
        if not isinstance(emg, stages.GestureFeatures):
            raise ValueError("these are not the features of a gesture decoder")
        n, n_groups = emg.n_channels, emg.covariance_groups
        pairs = [np.empty((2, 0), np.intp)]
        for group in range(0 if emg.ridge is None else n_groups):
            first, end = group * n // n_groups, (group + 1) * n // n_groups
            pairs.append(first + np.array(np.triu_indices(end - first)))
        terms = np.hstack(pairs)
        return cls(n, (emg.native.width - terms.shape[1]) // n, terms, features.native.width)

    @property
    def terms(self) -> slice:
        start = self.n_channels * self.per_channel
        return slice(start, start + self.pairs.shape[1])

    @property
    def can_turn(self) -> bool:
        """Not if the covariance is taken in groups, between which a turn would move channels."""
        return self.pairs.shape[1] in (0, self.n_channels * (self.n_channels + 1) // 2)

    def unsigned(self) -> Indices:
        """The features that stay as they are when leads are reversed."""
        is_unsigned = np.ones(self.width, bool)
        is_unsigned[self.terms] = self.pairs[0] == self.pairs[1]
        return np.flatnonzero(is_unsigned)

    def columns(self, channels: Indices) -> Indices:
        """The features of ``signal[channels]`` are these columns of the signal's."""
        columns = np.arange(self.width)
        own = self.per_channel * channels[:, np.newaxis] + np.arange(self.per_channel)
        columns[: own.size] = own.ravel()
        term_of = np.zeros((self.n_channels, self.n_channels), np.intp)
        term_of[*self.pairs] = term_of[*self.pairs[::-1]] = np.arange(self.width)[self.terms]
        columns[self.terms] = term_of[*channels[self.pairs]]
        return columns

    def signs(self, reversed_leads: tuple[int, ...]) -> Floats:
        """What reversing these channels multiplies each feature by."""
        of_channels = np.ones(self.n_channels)
        of_channels[list(reversed_leads)] = -1
        signs = np.ones(self.width)
        signs[self.terms] = of_channels[self.pairs].prod(axis=0)
        return signs

    def as_trained(self, vectors: Floats, placement: Placement) -> Floats:
        """Undo a placement, but for the fraction of its turn."""
        columns = self.columns(placement.channels_now(self.n_channels))
        return (vectors * self.signs(placement.reversed_leads))[:, columns]

    def neighbours(self, fraction: float) -> Indices:
        """The channel whose signal each one moves toward in a part of a turn."""
        return (np.arange(self.n_channels) - int(np.sign(fraction))) % self.n_channels

    def nudged(self, vectors: Floats, fraction: float) -> Floats:
        """Turned by a part of a channel."""
        moved = vectors[:, self.columns(self.neighbours(fraction))]
        return (1 - abs(fraction)) * vectors + abs(fraction) * moved
