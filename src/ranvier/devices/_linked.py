"""What the drivers of real devices share."""

from ranvier._base import clock
from ranvier._base.types import Floats
from ranvier._io.link.clocks import SampleClock
from ranvier._io.link.receiver import Receiver, Samples
from ranvier.devices._source import Block, Source, split_at_losses

_RECHECK = 0.02  # seconds between looks at samples that are being held


class LinkedSource(Source):
    """A device behind a link that may delay, bunch or drop its samples.

    A driver calls `_start_receiving` when it has connected, and implements `_collect`.
    """

    _ending: OSError | EOFError | None = None

    def receive(self, timeout: float) -> list[Block]:
        if self._ending is None:
            try:
                self._collect(min(timeout, _RECHECK) if self._receiver.is_holding else timeout)
            except (OSError, EOFError) as error:
                self._ending = error  # raised after the samples that came before it
        samples = self._receiver.take(clock.now(), final=self._ending is not None)
        if samples is None:
            if self._ending is not None:
                raise self._ending
            return []
        times = self._timestamps(samples)
        blocks = split_at_losses(samples.data, times, samples.lost, self.fs, samples.marks)
        for block in blocks:
            block.arrival = samples.arrival
        return blocks

    def _start_receiving(self, receiver: Receiver) -> None:
        self._receiver, self._clock = receiver, SampleClock(self.fs)
        self._ending = None

    def _collect(self, timeout: float) -> None:
        """Feed the receiver with what has come, waiting up to ``timeout``."""
        raise NotImplementedError

    def _timestamps(self, samples: Samples) -> Floats:
        return self._clock.stamp(samples.lost, samples.arrival)
