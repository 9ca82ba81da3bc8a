from dataclasses import dataclass
from typing import Any, Literal, Self

from ranvier._base.arguments import number


@dataclass(frozen=True)
class TrialSpan:
    """How the command line cuts a decoder's trials at a recording's events. All are in seconds."""

    start: float  # after the event
    stop: float | None  # None is the event's end
    # The events may move the stop: to their usual duration, or back to keep clear of the next.
    yields_to: Literal["duration", "spacing"] | None = None
    # If trials may be of any length, so that what a gap leaves of one still serves, the least.
    shortest: float | None = None
    # The length that training has fixed, which then sets the stop.
    length: float | None = None

    @classmethod
    def between(cls, span: Any) -> Self:
        if not isinstance(span, tuple | list) or len(span) != 2:
            raise ValueError(f"span must be (start, stop) in seconds, got {span!r}")
        start = number(span[0], "the span's start")
        stop = None if span[1] is None else number(span[1], "the span's stop")
        if stop is not None and stop <= start:
            raise ValueError(f"span must stop after it starts, got {span!r}")
        return cls(start, stop)
