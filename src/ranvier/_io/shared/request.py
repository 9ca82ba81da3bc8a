from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Request:
    """The arguments of `read`, and the warnings that it gives once the file has proved readable."""

    path: Path
    fs: float | None = None
    channels: list[str] | None = None
    label_column: str | int | None = None
    encoding: str | None = None
    variable: str | None = None
    units: str | None = None  # of the signal's numbers as the file stores them
    start: float | None = None  # seconds
    stop: float | None = None
    # Where the "rate", the "units" and the "events" came from, in words that follow "from".
    origins: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def rate(self) -> float:
        """For a file that has none of its own."""
        if self.fs is None:
            raise ValueError("it does not state its sampling rate; give that as fs")
        self.origins["rate"] = "fs="
        return self.fs
