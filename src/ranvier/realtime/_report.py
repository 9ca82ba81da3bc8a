import math
from collections import deque
from dataclasses import dataclass, field

from ranvier._base.latency import percentiles

_KEPT_LATENCIES = 100_000


@dataclass(kw_only=True)
class Report:
    """How a live loop or a recording has gone so far.

    Attributes
    ----------
    samples : int
        Received and used.
    lost, dropped : int
        Samples that never arrived, and those that arrived but overflowed the buffer.
    reconnections, missed_deadlines : int
    decisions, skipped : int
        Those that were given, stops included, and those left out for their age.
    missed_flashes : int
        Those that a speller could not use, such as for being told late or out of order.
    latencies : deque of float
        Of the last 100,000 decisions, in seconds from the arrival of their block.
    """

    samples: int = 0
    lost: int = 0
    dropped: int = 0
    reconnections: int = 0
    decisions: int = 0
    skipped: int = 0
    missed_deadlines: int = 0
    missed_flashes: int = 0
    latencies: deque[float] = field(
        default_factory=lambda: deque(maxlen=_KEPT_LATENCIES), repr=False
    )

    @property
    def latency(self) -> dict[str, float]:
        """``p50``, ``p99``, ``p99.9`` and ``max`` of ``latencies``; NaN before any decision."""
        return percentiles(list(self.latencies) or [math.nan])

    def __str__(self) -> str:
        text = (
            f"{self.samples} samples, {self.lost} lost, {self.dropped} dropped; "
            f"{self.reconnections} reconnections"
        )
        if self.missed_flashes:
            text += f"; {self.missed_flashes} flashes missed"
        if not self.decisions and not self.skipped:
            return text
        text += f"\n{self.decisions} decisions, {self.missed_deadlines} late"
        if self.skipped:
            text += f", {self.skipped} skipped"
        if not self.latencies:
            return text
        times = ", ".join(
            f"{name} {1000 * seconds:.3g} ms" for name, seconds in self.latency.items()
        )
        return f"{text}; latency {times}"
