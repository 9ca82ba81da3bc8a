"""The ``ranvier`` command. Each subcommand is a module with a ``run(arguments)``."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ranvier.cli import _parser

__all__ = ["main"]

_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, ImportError, BufferError)


def _say(problem: object) -> None:
    print("ranvier:", *str(problem).split(), file=sys.stderr)


def _warn(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"warning: {message}")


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
        with (
            warnings.catch_warnings(action="default", category=UserWarning),
            _terminate_as_interrupt(),
        ):
            warnings.showwarning = _warn
            status: int = import_module(f"ranvier.cli._{arguments.command}").run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        _say(error if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {error}")
        return 1
    return status
