"""A channel as its runs of equal values, which take little memory however long it is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

# Gives one channel's samples in consecutive blocks, afresh on each call.
Blocks: TypeAlias = Callable[[], Iterable[np.ndarray]]


@dataclass(frozen=True)
class Runs:
    starts: np.ndarray
    values: np.ndarray
    n_samples: int

    @staticmethod
    def of(blocks: Iterable[np.ndarray], most: Callable[[int], float] | None = None) -> "Runs":
        """It stops early once there are more than ``most(samples so far)``."""
        starts, values = [np.empty(0, np.int64)], [np.empty(0)]
        n_samples, n_runs, last = 0, 0, np.nan
        for block in filter(len, blocks):
            changes = np.flatnonzero(np.append(block[0] != last, block[1:] != block[:-1]))
            starts.append(n_samples + changes)
            values.append(block[changes])
            n_samples += len(block)
            n_runs += len(changes)
            last = block[-1]
            if most is not None and n_runs > most(n_samples):
                break
        return Runs(np.concatenate(starts), np.concatenate(values), n_samples)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.n_samples)

    def share(self, value: float) -> float:
        """Of the samples, that have this value."""
        return float(self.lengths[self.values == value].sum() / max(self.n_samples, 1))

    def commonest(self) -> float:
        levels, which = np.unique(self.values, return_inverse=True)
        return float(levels[np.bincount(which, self.lengths).argmax()])

    def recoded(self, values: np.ndarray) -> "Runs":
        """With a new value for each run. Neighbours that are now equal become one."""
        kept = Runs.of([values])
        return Runs(self.starts[kept.starts], kept.values, self.n_samples)

    def not_zero(self) -> Iterator[tuple[int, int, float]]:
        """The first sample, the length and the value of each run that is not of 0."""
        on = self.values != 0
        columns = self.starts[on].tolist(), self.lengths[on].tolist(), self.values[on].tolist()
        return zip(*columns, strict=True)
