"""Making a few repetitions into many examples of each command, and of what is none.

Durations count frames, and deviations are those of a logarithm. docs/commands.md says how the
constants were chosen.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ranvier._base.types import Floats
from ranvier.decoders._gesture_event.envelopes import (
    TIMES,
    Levels,
    envelope,
    mean_squared_differences,
)

_ODD = 1.5  # times the usual distance from a trial to its nearest classmate
_COPIES = 150
_MOST_SHIFT, _SLOWEST_FADE = 1.5, 10
_PACE_DEVIATION, _GAIN_DEVIATION, _CHANNEL_DEVIATION = 0.2, 0.2, 0.1
_SHUFFLED_DEVIATION, _BACKGROUND_DEVIATION = 0.6, 0.3
_REST_SHIFTS = (-8, 0, 8)
_FLAT_BURSTS = 400
_HARDEST = 800  # stretches of background for each command
_MOST_VALUES = 2**20  # of background at a time


class Examples:
    """Each method gives ``(examples, features)`` from the frame powers of trials."""

    def __init__(self, levels: Levels, seed: int | None) -> None:
        self._levels = levels
        self._rng = np.random.default_rng(seed)

    def centred(self, trials: list[Floats], shift: int = 0) -> Floats:
        stretches = [
            self._levels.stretch(own, envelope(own).argmax() + shift + TIMES) for own in trials
        ]
        return self._levels.vectors(np.array(stretches))

    def typical(self, trials: list[Floats]) -> list[Floats]:
        """Of one command. A fumbled or mislabelled repetition would let anything through."""
        vectors = self.centred(trials)
        differences = mean_squared_differences(vectors, vectors)
        np.fill_diagonal(differences, np.inf)
        nearest = np.sqrt(differences.min(axis=1))
        return [trials[index] for index in np.flatnonzero(nearest <= _ODD * np.median(nearest))]

    def varied_and_shuffled(self, trials: list[Floats]) -> tuple[Floats, Floats]:
        """A command's examples; and its muscles in the wrong order, as daily life has them."""
        rng, levels = self._rng, self._levels
        peaks = [envelope(own).argmax() for own in trials]
        stretches = np.empty((_COPIES, len(TIMES), len(levels.quiet)))
        for copy, index in enumerate(np.resize(np.arange(len(trials)), _COPIES)):
            middle = peaks[index] + rng.uniform(-_MOST_SHIFT, _MOST_SHIFT)
            times = middle + TIMES * rng.lognormal(0, _PACE_DEVIATION)
            stretches[copy] = levels.stretch(trials[index], times, rng.uniform(0.1, _SLOWEST_FADE))
        stretches *= self._gains(_GAIN_DEVIATION, _COPIES)
        stretches *= self._gains(_CHANNEL_DEVIATION, _COPIES, len(levels.quiet))
        louder = stretches * self._gains(_SHUFFLED_DEVIATION, _COPIES)
        shuffled = np.array([rng.permutation(own) for own in louder])
        return levels.vectors(stretches), levels.vectors(shuffled)

    def of_rest(self, trials: list[Floats]) -> list[Floats]:
        return [self.centred(trials, shift) for shift in _REST_SHIFTS if trials]

    def flat_bursts(self) -> Floats:
        """Of every length and size, and alike on all channels, as knocks, hum and noise are."""
        uniform, shape = self._rng.uniform, (_FLAT_BURSTS, 1)
        is_on = np.abs(TIMES - uniform(-4, 4, shape)) < np.exp(uniform(-0.7, 3, shape))
        powers = is_on * self._levels.peak**2 * np.exp(uniform(-4, 4, shape))
        return self._levels.vectors(self._levels.quiet + powers[..., np.newaxis])

    def hardest(self, background: list[Floats], commands: list[Floats]) -> list[Floats]:
        """For the vectors of each command, the stretches of background that are most like them."""
        kept = [own[:0] for own in commands]
        for chunk in self._background(background):
            for index, own in enumerate(commands):
                pool = np.vstack([kept[index], chunk])
                distances = mean_squared_differences(pool, own).min(axis=1)
                kept[index] = pool[np.argsort(distances, kind="stable")[:_HARDEST]]
        return kept

    def _background(self, background: list[Floats]) -> Iterator[Floats]:
        """Each stretch as it is, and at some turn of the channels and some gain, as another's."""
        for powers in (own for own in background if len(own) >= len(TIMES)):
            n_channels = powers.shape[1]
            stretches = sliding_window_view(powers, len(TIMES), axis=0).mT
            most = max(_MOST_VALUES // stretches[0].size, n_channels)
            for first in range(0, len(stretches), most):
                some = stretches[first : first + most]
                turned = [
                    np.roll(some[turn::n_channels], turn, axis=2) for turn in range(n_channels)
                ]
                varied = np.vstack(turned) * self._gains(_BACKGROUND_DEVIATION, len(some))
                yield self._levels.vectors(np.vstack([some, varied]))

    def _gains(self, deviation: float, n_stretches: int, n_channels: int = 1) -> Floats:
        """Of power, for a ``deviation`` of amplitude."""
        return self._rng.lognormal(0, 2 * deviation, (n_stretches, 1, n_channels))
