"""Showing how far a long call has got."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

Progress: TypeAlias = bool | Callable[[float], Any] | None

_QUIET_SECONDS = 2.0


@contextmanager
def reporter(progress: Progress, title: str) -> Iterator[Callable[[float], Any]]:
    """A function that takes the share done.

    True shows a bar on standard error. None does so only on a terminal or in a notebook, and only
    once the work has proved long.
    """
    if callable(progress):
        yield progress
        return
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    due = time.monotonic() + (0 if progress else _QUIET_SECONDS)
    bars: list[Any] = []

    def report(share: float) -> None:
        if not (progress or (progress is None and watched)) or time.monotonic() < due:
            return
        if not bars:
            from rich import console
            from rich import progress as rich_progress

            bar = rich_progress.Progress(console=console.Console(stderr=True), auto_refresh=False)
            bars.append(stack.enter_context(bar))
            bar.add_task(title, total=1)
        bars[0].update(0, completed=share, refresh=True)

    with ExitStack() as stack:
        yield report
