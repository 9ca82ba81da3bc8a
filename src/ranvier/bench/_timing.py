"""Timing calls. Ours and the peer take turns, so that both meet the same noise."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from ranvier._base.runtime import get_num_threads, set_num_threads

_ROUNDS = 9
_FEWEST_ROUNDS = 3


@contextmanager
def one_thread() -> Iterator[None]:
    before = get_num_threads()
    set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        set_num_threads(before)


def seconds_per_call(call: Callable[[], Any], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def _repeats_to_fill(call: Callable[[], Any], seconds: float) -> int:
    repeats = 1
    while (spent := repeats * seconds_per_call(call, repeats)) < seconds / 4:
        repeats *= 4
    return max(1, round(repeats * seconds / spent))


def take_turns(sides: list[tuple[Callable[[], Any], int]], seconds: float) -> list[float]:
    """The median time of each call, on its number of threads, after about ``seconds`` of turns."""
    repeats = [_repeats_to_fill(call, seconds / (2 * _ROUNDS)) for call, _ in sides]
    times: list[list[float]] = [[] for _ in sides]
    stop = time.perf_counter() + 5 * seconds
    for done in range(_ROUNDS):
        if done >= _FEWEST_ROUNDS and time.perf_counter() > stop:
            break
        for (call, threads), count, taken in zip(sides, repeats, times, strict=True):
            set_num_threads(threads)
            taken.append(seconds_per_call(call, count))
    return [statistics.median(taken) for taken in times]
