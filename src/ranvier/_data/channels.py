"""Channels by name, and their units."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ranvier._base.arguments import count
from ranvier._base.types import Indices

Pairs: TypeAlias = Iterable[Sequence[int | str]]

# The micro sign and the Greek letter look alike, and files use "u". Nobody records megavolts, so
# letter case does not matter.
_PREFIXES = {"": 1e6, "m": 1e3, "µ": 1.0, "\N{GREEK SMALL LETTER MU}": 1.0, "u": 1.0, "n": 1e-3}
_PREFIXES |= {"milli": 1e3, "micro": 1.0, "nano": 1e-3}
MICROVOLTS = {
    in_case(prefix) + volt: gain
    for prefix, gain in _PREFIXES.items()
    for in_case in (str.lower, str.upper, str.title)
    for volt in ("V", "v", "volt", "volts", "Volt", "Volts", "VOLT", "VOLTS")
}


def numbered_channels(n: int) -> list[str]:
    return [f"ch{number}" for number in range(1, n + 1)]


def plain_name(name: str) -> str:
    return name.strip(" .").casefold()


def find_channels(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """Where each wanted name is. Failing an exact match, case and padding dots are ignored."""
    places = {name: index for index, name in enumerate(present)}
    if any(name not in places for name in wanted):
        counts = Counter(map(plain_name, present))
        loose = {
            plain_name(name): i for i, name in enumerate(present) if counts[plain_name(name)] == 1
        }
        places = {
            name: loose[plain_name(name)] for name in wanted if plain_name(name) in loose
        } | places
    if missing := [name for name in wanted if name not in places]:
        raise ValueError(f"the channels {missing} are not among those given, {list(present)}")
    return [places[name] for name in wanted]


def pair_indices(pairs: Pairs | None, n_channels: int, names: Sequence[str] | None) -> Indices:
    """``(pairs, 2)`` channel indices; for None, every ordered pair, row by row."""
    if pairs is None:
        return np.indices((n_channels, n_channels)).reshape(2, -1).T
    listed = list(pairs)
    if not listed or any(np.shape(pair) != (2,) for pair in listed):
        raise ValueError("pairs must be a list of (channel, channel), such as [(0, 1), (0, 2)]")

    def index(channel: int | str) -> int:
        if not isinstance(channel, str):
            return count(channel, "a channel's index", 0, n_channels - 1)
        if names is None:
            raise ValueError(f"an array has no channel names: give indices, not {channel!r}")
        return find_channels([channel], names)[0]

    return np.array([[index(first), index(second)] for first, second in listed], dtype=np.intp)


def unit_gain(given: str, wanted: str) -> float:
    """What turns ``given`` units into ``wanted`` ones. Where either is not known, 1."""
    if not given or not wanted or given == wanted:
        return 1.0
    if given not in MICROVOLTS or wanted not in MICROVOLTS:
        raise ValueError(f"a channel is in {given!r}, where {wanted!r} is expected")
    return MICROVOLTS[given] / MICROVOLTS[wanted]
