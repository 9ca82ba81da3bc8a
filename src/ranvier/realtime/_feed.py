"""From a source's blocks to a decoder's stream, and from its decisions to the source's time."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ranvier._base.arguments import nearest, same_rate
from ranvier._data.flash_events import parse_flash
from ranvier.decoders import Decision
from ranvier.devices import Block, Source
from ranvier.realtime._flashes import FlashFeed
from ranvier.realtime._resampling import RateChange, SameRate

_LONGEST_FILL = 10.0  # seconds of a loss that the decoder is made to sit through


@dataclass(slots=True)
class Placed:
    """A decision, with the timestamp and the index in the source of its last sample."""

    decision: Decision
    timestamp: float
    index: float
    arrival: float


def _rate_change(source: Source, montage: Any, resample: bool) -> RateChange | SameRate:
    if same_rate(source.fs, montage.fs):
        return SameRate()
    if not resample:
        raise ValueError(
            f"the source is sampled at {source.fs:g} Hz, but {montage.fs:g} Hz is expected; "
            "resample=True, or --resample, converts it"
        )
    if source.fs < montage.fs:
        warnings.warn(
            f"the source has nothing above {source.fs / 2:g} Hz, but the decoder was trained on up "
            f"to {montage.fs / 2:g} Hz; if it used that band, train it at the source's rate",
            stacklevel=2,
        )
    return RateChange(source.fs, montage.fs, montage.n_channels)


class Feed:
    """Gives the stream its own channels, units and rate, with NaN for what was lost.

    ``n_decoded`` counts the stream's samples. ``n_received`` counts the source's, with every loss.
    """

    def __init__(
        self, source: Source, stream: Any, montage: Any, resample: bool, flashes: FlashFeed | None
    ) -> None:
        self._rate = _rate_change(source, montage, resample)
        self.rows, self._gains = montage.match_source(source.channel_names, source.units)
        self._stream = stream
        self._flashes = flashes
        self._fs = source.fs
        self._speed = source.speed if source.speed < math.inf else 1
        self.delay = self._rate.delay / (self._fs * self._speed)  # seconds, of the resampler
        self._n_fed = 0  # of the source's samples, with the losses as far as they are filled
        self.n_decoded = self.n_received = 0

    def has_decoded(self, n_samples: float) -> bool:
        """Whether every window within the source's first so many samples has been decided."""
        return self.n_received - self._rate.delay >= n_samples

    def decide(self, block: Block) -> list[Placed]:
        data = block.data[self.rows]
        if self._gains is not None:
            data = data * self._gains
        n_filled = min(block.lost, nearest(_LONGEST_FILL * self._fs))
        if n_filled < block.lost and self._flashes is None:
            self._stream._fall_asleep()  # since it will not count all of that time
        if n_filled:
            data = np.concatenate([np.full((len(data), n_filled), np.nan), data], axis=1)
        decisions = []
        if self._flashes is not None:
            decisions += self._flashes.announce(self._flashes_of(block, self._n_fed + n_filled))
        self._n_fed += data.shape[1]
        self.n_received += block.lost + len(block.timestamps)
        data = self._rate.process(data)
        self.n_decoded += data.shape[1]
        decisions += self._stream.push(data)
        return [self._placed(decision, block) for decision in decisions]

    def _flashes_of(self, block: Block, start: int) -> list[tuple[int, int]]:
        return [
            (nearest(self._rate.output_index(start + event.onset * self._fs)), flash[0])
            for event in block.events
            if (flash := parse_flash(event.label))
        ]

    def _placed(self, decision: Decision, block: Block) -> Placed:
        from_end = self._n_fed - self._rate.input_index(decision.sample - 1)
        in_block = len(block.timestamps) - from_end
        known = max(math.floor(in_block), 0)
        timestamp = float(block.timestamps[known]) + (in_block - known) / (self._fs * self._speed)
        return Placed(decision, timestamp, self.n_received - from_end, block.arrival)
