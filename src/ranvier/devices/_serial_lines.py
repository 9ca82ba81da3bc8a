"""From the bytes that a board prints to lines, and from a line to its numbers."""

import re
from dataclasses import dataclass

LONGEST_LINE = 2**14  # bytes
UNREADABLE = "\ufffd"

# An Arduino prints "ovf" for a float that is too large for it.
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|ovf)"
_NAME = r"[^\W\d][\w .()\[\]/%°+-]{0,39}?"
_BARE = re.compile(rf"({_NUMBER})(?:[,;\t ]+|$)", re.IGNORECASE)
_NAMED = re.compile(rf"((?:{_NAME})|[0-9]+) *[:=][\t ]*{_BARE.pattern}", re.IGNORECASE)
_DECIMAL_COMMAS = re.compile(r"[^,;]*(,[0-9]+)?(;[^,;]*(,[0-9]+)?)+")
_LINE_END = re.compile(rb"[\r\n]")
_COMMENT = re.compile(r"(#+|//) *[^\W\d][\w ]")


@dataclass(frozen=True, slots=True)
class Row:
    """A line of numbers, as printed. The name of one that has none is its place, from 0."""

    names: tuple[str | int, ...]
    numbers: tuple[str, ...]


class LineSplitter:
    """Lines may end with CR, LF or both. Empty ones are skipped, and overlong ones unreadable."""

    def __init__(self) -> None:
        self._rest = b""
        self._begun = False

    def feed(self, data: bytes) -> list[str]:
        *whole, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: LONGEST_LINE + 1]
        if whole and not self._begun:
            # Even if nothing of it came, so that the next line is not taken for a partial one.
            whole[0] = whole[0].strip() or UNREADABLE.encode()
            self._begun = True
        lines = (
            UNREADABLE if len(line) > LONGEST_LINE else line.decode(errors="replace")
            for line in whole
        )
        return [plain for line in lines if (plain := line.strip(" \t\ufeff"))]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def parse(line: str) -> Row | None:
    """None unless the whole line is numbers, each with or without a name."""
    # MicroPython's plotters take tuples, and Teleplot's lines begin with ">".
    if line[0] + line[-1] in ("()", "[]", "{}"):
        line = line[1:-1]
    line = line.replace('"', "").lstrip(">,; \t")
    if ";" in line.rstrip("; ") and _DECIMAL_COMMAS.fullmatch(line):
        line = line.replace(",", ".")
    names: list[str | int] = []
    numbers = []
    at = 0
    while at < len(line):
        if found := _NAMED.match(line, at) if ":" in line or "=" in line else None:
            names.append(found[1].rstrip())
        elif found := _BARE.match(line, at):
            names.append(len(names))
        else:
            return None
        numbers.append(found[found.re.groups])
        at = found.end()
    if not names or len(set(names)) < len(names):
        return None
    return Row(tuple(names), tuple(numbers))
