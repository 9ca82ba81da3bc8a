from dataclasses import dataclass
from typing import Any

from ranvier.decoders import Decision
from ranvier.realtime._freshness import KEEP_ALL, AgeLimits


class _Perishable(Decision):
    """Tells the outputs how long a decision keeps, without that being one of its fields."""

    __slots__ = ("_limits",)
    _limits: AgeLimits


@dataclass(slots=True)
class LiveDecision(_Perishable):
    """A `ranvier.decoders.Decision` with its times.

    ``timestamp`` is that of the last sample that it rests on, by ``time.perf_counter``, and
    ``latency`` the seconds since the block that completed it arrived. A stop, which the loop gives
    when signal fails, has the label None, ``held``, and the time at which it was given.
    """

    timestamp: float
    latency: float


def limits_of(decision: LiveDecision) -> AgeLimits:
    """A copy that the user has changed has none, and is never skipped."""
    return getattr(decision, "_limits", KEEP_ALL)


def stop_at(sample: int, timestamp: float, limits: AgeLimits) -> LiveDecision:
    stop = LiveDecision(None, 0.0, 0.0, sample, True, timestamp, 0.0)
    stop._limits = limits
    return stop


def is_stop(decision: LiveDecision) -> bool:
    """Or a held window, which says the same."""
    return decision.label is None and decision.held


def outputs_of(decision: Decision) -> tuple[float, ...]:
    """A regressor's, which are its label. Other decisions have none."""
    label = decision.label
    if isinstance(label, tuple):
        return label
    return (label,) if isinstance(label, float) else ()


def short_label(decision: Decision) -> Any:
    """With a regressor's outputs to six digits, for where room is short."""
    rounded = [
        value if value.is_integer() else float(f"{value:.6g}") for value in outputs_of(decision)
    ]
    if isinstance(decision.label, tuple):
        return rounded
    return rounded[0] if rounded else decision.label
