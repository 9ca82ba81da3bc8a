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
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def rate(self) -> float:
        """For a file that has none of its own."""
        if self.fs is None:
            raise ValueError("it does not state its sampling rate; give that as fs")
        return self.fs
