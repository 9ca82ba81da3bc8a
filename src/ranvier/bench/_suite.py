"""Running the cases."""

import time
from typing import Any

from ranvier._base.latency import percentiles
from ranvier._base.runtime import get_num_threads
from ranvier.bench import _connectivity, _eeg, _evoked, _filters, _gestures, _loop, _rivals, _ssvep
from ranvier.bench._case import LatencyCase, LoopCase, SpeedCase
from ranvier.bench._timing import one_thread, take_turns

CASES = [
    *_filters.CASES,
    *_gestures.CASES,
    *_loop.CASES,
    *_eeg.CASES,
    *_evoked.CASES,
    *_ssvep.CASES,
    *_connectivity.CASES,
    *_rivals.CASES,
]

_MOST_STEPS = 100_000
_FEWEST_STEPS = 200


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
        ours, peer, *on_two = take_turns(sides, seconds)
    peer *= contest.peer_scale
    speedup = ours / on_two[0] if on_two else None
    return row | {
        "seconds": ours,
        "peer_seconds": peer,
        "ratio": peer / ours,
        "two_threads": speedup,
    }


def _time_steps(case: LatencyCase, seconds: float) -> list[float]:
    step, clock = case.prepare(), time.perf_counter
    latencies: list[float] = []
    with one_thread():
        stop = clock() + seconds
        while len(latencies) < _FEWEST_STEPS or (clock() < stop and len(latencies) < _MOST_STEPS):
            arrived = clock()
            step()
            latencies.append(clock() - arrived + case.wait)
    return latencies


def measure_latency(case: LatencyCase | LoopCase, seconds: float) -> dict[str, Any]:
    if isinstance(case, LoopCase):
        latencies = case.measure(seconds, _FEWEST_STEPS)
    else:
        latencies = _time_steps(case, seconds)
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
