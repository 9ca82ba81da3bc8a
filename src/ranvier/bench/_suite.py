"""Running the cases. Ours and the peer take turns, so that both meet the same noise."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from ranvier._base.latency import percentiles
from ranvier._base.runtime import get_num_threads, set_num_threads
from ranvier.bench import _connectivity, _eeg, _evoked, _filters, _gestures, _rivals
from ranvier.bench._case import LatencyCase, SpeedCase

CASES = [
    *_filters.CASES,
    *_gestures.CASES,
    *_eeg.CASES,
    *_evoked.CASES,
    *_connectivity.CASES,
    *_rivals.CASES,
]

_ROUNDS = 9
_FEWEST_ROUNDS = 3
_MOST_STEPS = 100_000
_FEWEST_STEPS = 200


@contextmanager
def one_thread() -> Iterator[None]:
    before = get_num_threads()
    set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        set_num_threads(before)


def _seconds_per_call(call: Callable[[], Any], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def _repeats_to_fill(call: Callable[[], Any], seconds: float) -> int:
    repeats = 1
    while (spent := repeats * _seconds_per_call(call, repeats)) < seconds / 4:
        repeats *= 4
    return max(1, round(repeats * seconds / spent))


def _take_turns(sides: list[tuple[Callable[[], Any], int]], seconds: float) -> list[float]:
    """The median time of each call, on its number of threads."""
    repeats = [_repeats_to_fill(call, seconds / (2 * _ROUNDS)) for call, _ in sides]
    times: list[list[float]] = [[] for _ in sides]
    stop = time.perf_counter() + 5 * seconds
    for done in range(_ROUNDS):
        if done >= _FEWEST_ROUNDS and time.perf_counter() > stop:
            break
        for (call, threads), count, taken in zip(sides, repeats, times, strict=True):
            set_num_threads(threads)
            taken.append(_seconds_per_call(call, count))
    return [statistics.median(taken) for taken in times]


def measure_speed(case: SpeedCase, seconds: float) -> dict[str, Any]:
    row = {name: getattr(case, name) for name in ("name", "work", "peer", "must", "goal")}
    try:
        contest = case.prepare()
    except ImportError as error:
        return row | {"skipped": f"{error.name} is not installed"}
    sides = [(contest.ours, 1), (contest.peer, 1)]
    if case.threaded and get_num_threads() >= 2:
        sides.append((contest.ours, 2))
    with one_thread():
        contest.check()
        ours, peer, *on_two = _take_turns(sides, seconds)
    peer *= contest.peer_scale
    speedup = ours / on_two[0] if on_two else None
    return row | {
        "seconds": ours,
        "peer_seconds": peer,
        "ratio": peer / ours,
        "two_threads": speedup,
    }


def measure_latency(case: LatencyCase, seconds: float) -> dict[str, Any]:
    step, clock = case.prepare(), time.perf_counter
    latencies: list[float] = []
    with one_thread():
        stop = clock() + seconds
        while len(latencies) < _FEWEST_STEPS or (clock() < stop and len(latencies) < _MOST_STEPS):
            arrived = clock()
            step()
            latencies.append(clock() - arrived + case.wait)
    summary = percentiles(latencies)
    return {
        "name": case.name,
        "work": case.work,
        "budget": case.budget,
        **summary,
        "steps": len(latencies),
        "missed": sum(latency > case.budget for latency in latencies),
        "within_budget": summary["p99"] <= case.budget,
    }
