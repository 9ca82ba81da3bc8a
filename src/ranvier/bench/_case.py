"""What a benchmark is. Each subject has a module that lists its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


class MismatchError(RuntimeError):
    """Our result differs from the peer's, so there is no speed to report."""


@dataclass(frozen=True)
class Contest:
    """Two calls that do the same work and return the same result."""

    ours: Callable[[], Any]
    peer: Callable[[], Any]
    n_checked_calls: int = 1  # more for calls that move along a stream
    tolerance: float = 1e-9
    # A peer that would take an hour does a sample of the work, and its time is scaled up.
    peer_scale: float = 1.0
    ours_on_sample: Callable[[], Any] | None = None
    compare: Callable[[Any, Any], None] | None = None  # in place of the tolerance

    def check(self) -> None:
        for _ in range(self.n_checked_calls):
            ours, peer = np.asarray((self.ours_on_sample or self.ours)()), np.asarray(self.peer())
            if self.compare:
                self.compare(ours, peer)
                continue
            if ours.shape != peer.shape:
                raise MismatchError(f"our result is {ours.shape} and the peer's is {peer.shape}")
            if ours.dtype.kind == "f":
                floor = self.tolerance * np.median(np.abs(peer))
                same = np.allclose(ours, peer, rtol=self.tolerance, atol=floor)
            else:
                same = np.array_equal(ours, peer)
            if not same:
                raise MismatchError("our result differs from the peer's")


@dataclass(frozen=True)
class SpeedCase:
    name: str
    work: str
    peer: str
    must: float  # the least ratio of the peer's time to ours that we accept
    goal: float
    prepare: Callable[[], Contest]  # raises ImportError if the peer is not installed
    threaded: bool = True  # False for live steps and single rows, which use one thread


@dataclass(frozen=True)
class LatencyCase:
    name: str
    work: str
    budget: float  # for the 99th percentile, in seconds
    prepare: Callable[[], Callable[[], Any]]  # each call pushes a block that gives one decision
    wait: float = 0.0  # signal time that counts against the budget too


@dataclass(frozen=True)
class LoopCase:
    """A latency that spans threads and sleeps, and so is timed from within."""

    name: str
    work: str
    budget: float
    # For about so many seconds, and at least so many decisions, it gives the latency of each.
    measure: Callable[[float, int], list[float]]
