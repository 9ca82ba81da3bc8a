"""The cases of `ranvier bench` under pytest-benchmark. With --benchmark-disable each runs once."""

import numpy as np
import pytest

from ranvier.bench._case import LatencyCase, LoopCase, SpeedCase
from ranvier.bench._suite import CASES, percentiles
from ranvier.bench._timing import one_thread


def cases(kind):
    chosen = [case for case in CASES if isinstance(case, kind)]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case.name)


@cases(SpeedCase)
@pytest.mark.parametrize("side", ["ours", "peer"])
def test_speed(benchmark, case, side):
    try:
        contest = case.prepare()
    except ImportError as error:
        pytest.skip(f"{error.name} is not installed")
    benchmark.group = case.name
    benchmark.extra_info["scale"] = contest.peer_scale if side == "peer" else 1
    with one_thread():
        contest.check()
        benchmark(getattr(contest, side))


@cases(LatencyCase)
def test_latency(benchmark, case):
    step = case.prepare()
    benchmark.group = "latency"
    with one_thread():
        # One call a round: a mean over several would hide the slow ones.
        decided = benchmark.pedantic(step, rounds=int(np.clip(20 / case.budget, 200, 20000)))
    assert decided is not None
    if not benchmark.disabled:
        summary = percentiles(np.array(benchmark.stats.stats.data) + case.wait)
        benchmark.extra_info.update(summary)
        assert summary["p99"] <= case.budget


@cases(LoopCase)
def test_loop_latency(benchmark, case):
    benchmark.group = "whole runs of a loop"
    seconds, fewest = (0, 5) if benchmark.disabled else (10, 1000)
    latencies = benchmark.pedantic(case.measure, (seconds, fewest))
    assert len(latencies) >= fewest
    assert min(latencies) > 0
    if not benchmark.disabled:
        benchmark.extra_info.update(summary := percentiles(latencies))
        assert summary["p99"] <= case.budget
