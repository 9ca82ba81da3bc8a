"""What both kinds of benchmark print."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console
from rich.progress import track


def tracked(steps: Sequence[Any]) -> Iterable[Any]:
    errors = Console(stderr=True)
    if not errors.is_terminal:
        return steps
    # No automatic refresh: its thread would take the GIL in the middle of a timing.
    return track(steps, "Timing", auto_refresh=False, console=errors, transient=True)


def print_machine(console: Console, machine: dict[str, Any]) -> None:
    console.print(f"CPU: {machine['cpu']}, {machine['cores']} cores, {machine['system']}")
    console.print(f"Instruction set: {machine['simd']}")
    console.print(", ".join(map(" ".join, machine["versions"].items())))
    console.print("All input is simulated.\n")
