"""Each channel's range, spread and faults, and any hum, from one pass over a recording's parts."""

import math
from collections import defaultdict

import numpy as np

from ranvier._data.recording import Recording
from ranvier.cli._mains import Hum, find_hum
from ranvier.detection import bad_channels

_MOST_KEPT = 2**21  # values of a long recording, from which faults are judged
_HUM_PARTS = 9  # spread over it
_FEWEST_JUDGED = 16  # samples


class Levels:
    def __init__(self, opening: Recording, n_samples: int) -> None:
        n_channels, part_size = opening.data.shape
        self._fs = opening.fs
        self._stride = (
            1 if part_size == n_samples else math.ceil(n_channels * n_samples / _MOST_KEPT)
        )
        self._hum_stride = math.ceil(n_samples / part_size / _HUM_PARTS)
        self.low = np.full(n_channels, np.inf)
        self.high = np.full(n_channels, -np.inf)
        self._mean = np.zeros(n_channels)
        self._squares = np.zeros(n_channels)  # about the mean
        self._n_samples = 0
        self._kept: list[np.ndarray] = []
        self._hums: list[list[Hum]] = []

    def add(self, part: Recording) -> None:
        if len(self._kept) % self._hum_stride == 0:
            self._hums.append(find_hum(part))
        thinned = part.data[:, -self._n_samples % self._stride :: self._stride]
        self._kept.append(np.ascontiguousarray(thinned))
        n_new = part.data.shape[1]
        weight = n_new / (self._n_samples + n_new)
        with np.errstate(all="ignore"):  # a file's numbers may be anything
            self.low = np.minimum(self.low, part.data.min(axis=1))
            self.high = np.maximum(self.high, part.data.max(axis=1))
            shift = part.data.mean(axis=1) - self._mean
            self._squares += n_new * np.array([x.var() for x in part.data], float)
            self._squares += self._n_samples * weight * shift * shift
            self._mean += weight * shift
        self._n_samples += n_new

    def deviations(self) -> np.ndarray:
        return np.sqrt(self._squares / self._n_samples)

    def faults(self) -> dict[int, str]:
        if self._n_samples < _FEWEST_JUDGED:
            return {}
        if len(self._kept) == 1:
            return bad_channels(self._kept[0], self._fs)
        # With the true extremes, so that a channel is flat only if all of it is.
        return bad_channels(np.column_stack([*self._kept, self.low, self.high]), self._fs)

    def hums(self) -> list[Hum]:
        """Where at least half of the parts that were looked at have it."""
        shares: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for hum in (hum for found in self._hums for hum in found):
            for name, share in hum.shares.items():
                shares[hum.frequency][name].append(share)
        least = len(self._hums) / 2
        usual = [
            Hum(mains, {name: float(np.median(s)) for name, s in own.items() if len(s) >= least})
            for mains, own in sorted(shares.items())
        ]
        return [hum for hum in usual if hum.shares]
