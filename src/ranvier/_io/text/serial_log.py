"""What a terminal saves from a board's serial port: stamped or labelled lines, and messages."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request
from ranvier._io.text.dialect import Dialect, Line, cells_of, is_comment, legible

_BANNER = "=~=~=~"  # PuTTY's
# The Arduino monitor's, and the bracketed one of Tera Term and others.
_STAMP = re.compile(r"\s*(?:(\d\d:\d\d:\d\d[.,:]\d+) ?->|\[([-\d/ ]{0,11}\d\d:[\d:.]{5,15})\])")
# Not the 1 of "ch1" or of "Sensor 1:".
_VALUE = re.compile(r"(?<![\w.])([-+]?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+)(?! *[:=])")
_UNIT = r"(?:([munµ]?V|[muµ]?s)\b)?"
_LABEL = re.compile(rf"{_UNIT}\s*+[,;|>]?\s*+([^\W\d][^,;|:=]{{0,60}})[:=]")
_LONGEST_LINE = 2**14
_MOST_LINES_A_SAMPLE = 32

Shape = tuple[str, ...]


@dataclass(frozen=True)
class _Parts:
    stamp: str
    values: list[str]
    between: list[str]  # the text before, between and after the values

    @property
    def shape(self) -> Shape:
        """What the lines of samples share."""
        return tuple("".join(text.split()) for text in self.between)


def _parts(line: str) -> _Parts:
    stamp = _STAMP.match(line)
    pieces = _VALUE.split(line[stamp.end() if stamp else 0 : _LONGEST_LINE])
    return _Parts(stamp[1] or stamp[2] if stamp else "", pieces[1::2], pieces[::2])


def _labels(parts: _Parts) -> list[str] | None:
    """As in ``raw:315,env:95``, each with the unit that follows its value."""
    found = [_LABEL.fullmatch(text.strip()) for text in parts.between[:-1]]
    last = re.fullmatch(rf"{_UNIT}[,;|]?", parts.between[-1].strip())
    if not (labels := list(filter(None, found))) or len(labels) < len(found) or not last:
        return None
    units = [label[1] for label in [*labels[1:], last]]
    names = [label[2].strip() for label in labels]
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]


def _is_bare(shape: Shape) -> bool:
    """Only numbers, with one kind of separator."""
    marks = set(shape[1:-1])
    return not shape[0] and len(marks) <= 1 and marks | {shape[-1]} <= {"", ",", ";", "|"}


def _begins_in_mid_line(opening: list[Line]) -> bool:
    if len(opening) < 50:
        return False
    first, second = (_parts(line) for _, line in opening[:2])
    return _is_bare(first.shape) and 0 < len(first.values) < len(second.values)


def _cycle(opening: list[Line]) -> list[Shape]:
    """The labelled lines that take turns to make up a sample, the first one first; or none."""
    parsed = [parts for _, line in opening if _labels(parts := _parts(line))]
    later = Counter(parts.shape for parts in parsed[len(parsed) // 2 :])
    most = max(later.values(), default=0)
    turns = [shape for shape, n in later.items() if n >= max(0.8 * most, 3)]
    if not 2 <= len(turns) <= _MOST_LINES_A_SAMPLE or 2 * len(parsed) < len(opening):
        return []
    if len({re.sub(r"\d", "", "".join(shape)) for shape in turns}) == 1:
        return sorted(turns, key=lambda shape: (len("".join(shape)), shape))  # they are numbered
    return [shape for shape in dict.fromkeys(parts.shape for parts in parsed) if shape in turns]


def _one_a_sample(lines: Iterable[Line], cycle: list[Shape]) -> Iterator[Line]:
    """Joins the lines of a cycle, and leaves out those that hold only a stamp."""
    row, n_joined = (0, ""), 0
    for number, line in lines:
        stamp = _STAMP.match(line)
        content = line[stamp.end() if stamp else 0 :]
        if not content.strip():
            continue
        if not cycle or (shape := _parts(line).shape) not in cycle:
            yield number, line
        elif 0 < n_joined < len(cycle) and shape != cycle[0]:
            row, n_joined = (row[0], f"{row[1].rstrip().rstrip(',;|')},{content}"), n_joined + 1
        else:
            yield from [row] * bool(n_joined)
            row, n_joined = (number, line), 1
    yield from [row] * bool(n_joined)


class SerialLog:
    """Rewrites the lines as a table. `of` gives one if the opening is that of such a log."""

    def __init__(
        self, opening: list[Line], parsed: list[_Parts], usual: _Parts, cycle: list[Shape]
    ) -> None:
        self._cycle = cycle
        self._shape = usual.shape
        self._is_stamped = bool(usual.stamp)
        first = next(at for at, parts in enumerate(parsed) if self._is_sample(parts))
        names = _labels(usual) or [""] * len(usual.values)
        if first and not any(names) and not _is_bare(parsed[first - 1].shape):
            words = cells_of(_STAMP.sub("", opening[first - 1][1]), usual.shape[1][:1] or " ")
            # One word above one column is more likely "Ready" than a name.
            names = words if len(words) == len(names) > 1 else names
        names = ["timestamp"] * self._is_stamped + [legible(name, "a label") for name in names]
        check_shape(len(names), 0)
        # The log may have begun in the middle of a number.
        digits = [len(p.values[0].lstrip("-")) for p in parsed[first:] if self._is_sample(p)]
        self._is_cut = not usual.shape[0] and len(digits) > 50 and digits[0] < min(digits[1:])
        broken = (at for at in range(first) if parsed[at].values and _is_bare(parsed[at].shape))
        self._broken_start = [opening[at][0] for at in broken]
        preamble = [line for _, line in opening[:first]]
        self.dialect = Dialect("\t", preamble, names, len(names), opening[first][0], usual.values)

    @staticmethod
    def of(opening: list[Line], is_log: bool) -> "SerialLog | None":
        """``is_log`` says that the file's ending already shows it to be one."""
        is_log = is_log or opening[0][1].startswith(_BANNER)
        is_log = is_log or _begins_in_mid_line(opening)
        if not is_log and not any(re.search("[:=]", line) for _, line in opening[-3:]):
            return None
        cycle = _cycle(opening)
        if not (opening := sorted(_one_a_sample(opening, cycle))):
            return None
        parsed = [_parts("" if is_comment(line) else line) for _, line in opening]
        shapes = [parts.shape for parts in parsed]
        later = shapes[len(shapes) // 2 :]
        shape, n = Counter(later).most_common(1)[0]
        if n < 0.7 * len(later) or len(shape) < 2:
            return None
        usual = parsed[len(shapes) // 2 + later.index(shape)]
        if _labels(usual) or (_is_bare(shape) and (is_log or usual.stamp)):
            return SerialLog(opening, parsed, usual, cycle)
        return None

    def _is_sample(self, parts: _Parts) -> bool:
        return parts.shape == self._shape and bool(parts.stamp) == self._is_stamped

    def rows(self, lines: Iterable[Line], request: Request) -> Iterator[Line]:
        """A garbled sample becomes a blank row, and so a gap. A message takes no time."""
        first, n_values = self.dialect.first_line or 0, len(self._shape) - 1
        n_odd, first_odd = len(self._broken_start), min(self._broken_start, default=0)
        for number, line in _one_a_sample(lines, self._cycle):
            if number < first:
                continue
            parts = _parts(line)
            cells = [parts.stamp] * self._is_stamped
            if self._is_sample(parts) and not (self._is_cut and number == first):
                yield number, "\t".join(cells + parts.values) + "\n" * line.endswith("\n")
                continue
            n_odd, first_odd = n_odd + 1, first_odd or number
            words = set(re.findall(r"[^\W\d]{3,}", "".join(parts.shape)))
            is_message = any(word not in "".join(self._shape) for word in words)
            if not is_message and any(parts.shape + tuple(parts.values)):
                yield number, "\t".join(cells + [""] * n_values) + "\n"
        if n_odd:
            request.warn(
                f"left out {n_odd} line{'s' * (n_odd > 1)} of messages or broken samples; the "
                f"first is line {first_odd}"
            )
