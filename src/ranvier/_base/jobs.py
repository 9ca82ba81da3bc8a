"""Independent calls through joblib, so that its backend decides where they run."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed

from ranvier._base.progress import Progress, reporter

Result = TypeVar("Result")


def run_jobs(
    function: Callable[..., Result],
    calls: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: Progress = False,
    title: str = "",
) -> list[Result]:
    """``function(*call)`` for each call, in order."""
    results: list[Result] = []
    with reporter(progress, title) as report:
        jobs = (delayed(function)(*call) for call in calls)
        for result in Parallel(n_jobs, return_as="generator")(jobs):
            results.append(result)
            report(len(results) / len(calls))
    return results
