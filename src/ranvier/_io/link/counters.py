"""How devices number their packets."""

from dataclasses import dataclass

import numpy as np

from ranvier._base.types import Floats, Indices

_LARGEST_PACKET = 32  # samples; a column that stays the same for longer numbers something else
_FEWEST_PACKETS = 8  # that show a column to number packets


@dataclass
class Counter:
    """It rises by ``step`` with each packet of ``samples``, and wraps after ``period`` values."""

    period: int
    step: int = 1
    samples: int = 1

    @property
    def lap(self) -> int:
        """The samples in one turn. A loss of whole laps does not show in the counts."""
        return self.period // self.step * self.samples

    def size(self, count: int) -> int:
        """The samples in the packet of that number."""
        return self.samples

    def missing(self, before: int, after: int) -> int:
        """The samples between two packets. Equal numbers are read as a lap apart."""
        packets = ((after - before) % self.period or self.period) // self.step
        return max(packets - 1, 0) * self.samples


class GanglionCounter(Counter):
    """Two samples to a packet, and a hundred packets to a lap.

    Firmware 3 counts from 0 to 99, or from 100 to 199. Firmware 2 counts from 1 to 100, or from 101
    to 200, and begins each lap with a packet 0 of one sample. So only it sends both 0 and 100 or
    more.
    """

    def __init__(self) -> None:
        super().__init__(100, samples=2)
        self._seen_zero = self._seen_hundreds = False

    @property
    def _has_lone_sample(self) -> bool:
        return self._seen_zero and self._seen_hundreds

    @property
    def lap(self) -> int:
        return 201 if self._has_lone_sample else 200

    def size(self, count: int) -> int:
        return 1 if self._has_lone_sample and count == 0 else 2

    def missing(self, before: int, after: int) -> int:
        self._seen_zero |= 0 in (before, after)
        self._seen_hundreds |= max(before, after) >= 100
        return (self._place(after) - self._place(before) - self.size(before)) % self.lap

    def _place(self, count: int) -> int:
        """Of the packet's first sample in the lap."""
        if not self._has_lone_sample:
            return 2 * (count % 100)
        return 0 if count == 0 else 2 * ((count - 1) % 100) + 1


def run_starts(counts: Floats) -> Indices:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.diff(counts, prepend=np.nan) != 0)


def counter_of(column: Floats) -> Counter | None:
    """The counter that would give this column, or None if it counts neither samples nor packets.

    One that starts again is taken to do so after the highest value seen.
    """
    if len(column) < 2 or not (np.abs(column) < 2**53).all() or (column % 1).any():
        return None
    starts = run_starts(column)
    sizes = np.diff(starts, append=len(column))
    samples = int(np.median(sizes))
    in_packets = len(sizes) >= _FEWEST_PACKETS and np.mean(sizes == samples) >= 0.75
    if samples > 1 and (samples > _LARGEST_PACKET or not in_packets):
        return None
    steps = np.diff(column[starts] if samples > 1 else column)
    step = 2 if np.mean(steps == 2) > 0.5 else 1  # a Cyton with a Daisy counts in twos
    period = int(column.max() - column.min()) + step
    # Packets of one size are a sign in themselves, so more of them may be missing.
    if np.mean(steps % period == step) < (0.5 if samples > 1 else 0.75):
        return None
    if (step, samples) == (1, 2) and column.max() >= 100:
        lone = column[starts[1:-1]][sizes[1:-1] == 1]
        if column.max() <= 200 and (lone == 0).any():
            return GanglionCounter()
    return Counter(period, step, samples)


def counts_samples(column: Floats) -> bool:
    """Whether it numbers the rows, one by one."""
    return (counter := counter_of(column)) is not None and counter.samples == 1
