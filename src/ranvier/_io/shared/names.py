import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ranvier._data.channels import find_channels
from ranvier._io.shared.request import Request


def distinct(names: Iterable[str], request: Request) -> list[str]:
    """The names, with " (2)" and so on after those seen before, and ``ch3`` for an empty third."""
    given = [name or f"ch{number}" for number, name in enumerate(names, 1)]
    taken, copies, result = set(given), Counter[str](), []
    for name in given:
        copies[name] += 1
        while copies[name] > 1 and f"{name} ({copies[name]})" in taken:
            copies[name] += 1
        result.append(name if copies[name] == 1 else f"{name} ({copies[name]})")
        taken.add(result[-1])
    if renamed := [new for new, old in zip(result, given, strict=True) if new != old]:
        request.warn(f"channel names repeat, so some are read as {renamed}")
    return result


def find_column(labels: str | int, names: Sequence[str]) -> int:
    """By name or by index. A number given as text is an index, unless a column has that name."""
    if isinstance(labels, str) and (labels in names or not re.fullmatch(r"-?\d{1,9}", labels)):
        try:
            return find_channels([labels], names)[0]
        except ValueError:
            raise ValueError(
                f"label_column={labels!r} is none of its columns, {list(names)}"
            ) from None
    if not -len(names) <= int(labels) < len(names):
        raise ValueError(f"label_column={labels}, but it has {len(names)} columns, counted from 0")
    return int(labels) % len(names)
