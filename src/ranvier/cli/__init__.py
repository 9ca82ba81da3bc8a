"""The ``ranvier`` command. Each subcommand is a module with a ``run(arguments)``."""

import io
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ranvier._base.pipes import has_room, wait_until
from ranvier.cli import _parser

__all__ = ["main"]

_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, ImportError, BufferError)
_MOST_WAITING = 100  # warnings
_LAST_CHANCE = 1.0  # seconds for standard error to take them at the end


def _say(problem: object) -> None:
    print("ranvier:", *str(problem).split(), file=sys.stderr)


class _Warnings:
    """Shows each once standard error can take it, since a live loop must not wait for that."""

    def __init__(self) -> None:
        self._waiting: deque[str] = deque(maxlen=_MOST_WAITING)
        self._showing = threading.Lock()

    def add(self, message: Warning | str, *where: Any, **more: Any) -> None:
        self._waiting.append(f"warning: {message}")
        self.show()

    def show(self, patience: float = 0.0) -> None:
        with self._showing:
            while self._waiting and wait_until(lambda: has_room(sys.stderr), patience):
                _say(self._waiting.popleft())


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    shown = _Warnings()
    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = shown.add
        try:
            yield
        finally:
            shown.show(_LAST_CHANCE)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = _parser.make().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show µ and ×
    try:
        with _warnings_as_lines(), _terminate_as_interrupt():
            status: int = import_module(f"ranvier.cli._{arguments.command}").run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        # A live run may have filled its pipe, and must end all the same.
        if arguments.command != "run" or wait_until(lambda: has_room(sys.stderr), _LAST_CHANCE):
            _say(error if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {error}")
        return 1
    return status
