"""Reading one file with a command's flags, and naming those flags in what the reader says."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ranvier._data.recording import Recording
from ranvier._io import read

OPTIONS = ("fs", "channels", "label_column", "units", "variable", "encoding")

_KEYWORD = re.compile(rf"(?<![\w'\"/-])({'|'.join(OPTIONS)})=(?=([\w'\"\[-])?)|(?<= as )(fs)\b")


def with_flags(message: str, path: Path) -> str:
    """``fs=`` as ``--fs``, and so on, except in the file's own name."""

    def flag(match: re.Match[str]) -> str:
        name = match[1] or match[3]
        return f"--{name.replace('_', '-')}{' ' * bool(match[2])}"

    name = path.name if "=" in path.name else "\0"
    return name.join(_KEYWORD.sub(flag, part) for part in message.split(name))


@contextmanager
def naming_flags(path: Path) -> Iterator[None]:
    """For the errors and warnings of reading that file."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(with_flags(str(error), path)) from None
    for warning in caught:
        warnings.warn(with_flags(str(warning.message), path), warning.category, stacklevel=1)


def options_of(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in OPTIONS}
    channels, targets = arguments.channels, getattr(arguments, "targets", None)
    if channels and targets:
        named = [channel.lower() for channel in channels]
        options["channels"] = [*channels, *(t for t in targets if t.lower() not in named)]
    return options


def read_one(path: Path, arguments: Namespace) -> Recording:
    with naming_flags(path):
        return read(path, **options_of(arguments))
