import os
import select
import sys
from contextlib import ExitStack
from typing import Self

from ranvier._base import clock
from ranvier.realtime._cues import Cue


class Terminal:
    """Cues on standard error, and keys from standard input."""

    def __init__(self, wants_keys: bool) -> None:
        if wants_keys and not (sys.stdin and sys.stdin.isatty()):
            raise ValueError(
                "this protocol takes key presses, so it needs a terminal or the window"
            )
        self._wants_keys = wants_keys
        self._in_place = sys.stderr.isatty()

    def __enter__(self) -> Self:
        self._restore = ExitStack()
        if self._wants_keys and sys.platform != "win32":
            import termios
            import tty

            self._restore.callback(
                termios.tcsetattr, sys.stdin, termios.TCSAFLUSH, termios.tcgetattr(sys.stdin)
            )
            tty.setcbreak(sys.stdin)
        return self

    def __exit__(self, *error: object) -> None:
        self._restore.close()
        if self._in_place:
            print(file=sys.stderr)

    def show(self, cue: Cue) -> float:
        """Returns when it was shown."""
        # In place, so that the eyes need not move.
        line = f"\r{cue.text:^72}" if self._in_place else f"{cue.text}\n"
        print(line, end="", file=sys.stderr, flush=True)
        return clock.now()

    def keys(self) -> str:
        """Those pressed since the last call."""
        if not self._wants_keys:
            return ""
        if sys.platform == "win32":
            import msvcrt

            return msvcrt.getwch() if msvcrt.kbhit() else ""
        ready = select.select([sys.stdin], [], [], 0)[0]
        return os.read(sys.stdin.fileno(), 64).decode(errors="ignore") if ready else ""
