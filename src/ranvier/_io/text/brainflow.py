"""BrainFlow's files. They name neither the board nor the columns, so the numbers must tell."""

import re
from dataclasses import dataclass

import numpy as np

from ranvier._data.roles import Role
from ranvier._io.link.counters import counter_of
from ranvier._io.link.stamps import estimates, unix_scale
from ranvier._io.shared.request import Request
from ranvier._io.text.dialect import Dialect
from ranvier._io.text.fields import Field, Layout, axes, others
from ranvier._io.text.table import Column, Table


@dataclass(frozen=True)
class Board:
    """A row is a counter, the signal, whatever else the board has, a Unix time and a marker."""

    name: str
    width: int
    n_signals: int
    rates: tuple[float, ...]
    unit: str = "µV"
    first_signal: int = 1
    counter: int = 0
    accelerometer: int | None = None
    gyroscope: int | None = None
    validity: int | None = None
    still: range = range(0)  # columns that hardly change, where a like board has signal
    is_marker_first: bool = False


_ANT_RATES = (500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 8000, 16000)

# Of two boards with one width, the first is taken unless the rate or the values favour the other.
BOARDS = [
    Board("Callibri or Synchroni Uno", 4, 1, (125, 250, 1000)),
    Board("gForce Dual", 5, 2, (500,), "counts"),
    Board("Synchroni Trio", 6, 3, (250,)),
    Board("pulse or battery sensor", 6, 0, (1, 25, 64)),
    Board("Muse 2016 or Enophone", 7, 4, (250, 256)),
    Board("Muse, BrainBit or Explore", 8, 4, (250, 256)),
    Board("Muse's motion sensor", 9, 0, (52,), accelerometer=1, gyroscope=4),
    Board("gForce Pro", 11, 8, (500,), "counts"),
    Board("PiEEG, OB5000 or Synchroni", 11, 8, (250, 500)),
    Board("Muse S Athena", 11, 4, (256,)),
    Board("BrainBit", 12, 4, (250,), still=range(5, 9)),
    Board("Crown, Notion or Explore", 12, 8, (250, 256)),
    Board("Explore's or EmotiBit's motion sensor", 12, 0, (20, 25), accelerometer=1, gyroscope=4),
    Board("Knight or BioListener", 13, 8, (125, 500)),
    Board("BioListener's motion sensor", 13, 0, (50,), accelerometer=1, gyroscope=4),
    Board("ANT Neuro", 14, 8, _ANT_RATES, "V"),
    Board("Ganglion", 15, 4, (200,), accelerometer=5),
    Board("AAVAA", 17, 8, (50,)),
    Board("BrainAlive", 17, 8, (250,), accelerometer=9, gyroscope=12, is_marker_first=True),
    Board("Unicorn", 19, 8, (250,), first_signal=0, counter=15, accelerometer=8, validity=16),
    Board("Shimmer3", 20, 4, (512,), "counts", first_signal=10, accelerometer=1, gyroscope=4),
    Board("Galea's or Athena's auxiliary sensor", 20, 0, (50, 64, 250)),
    Board("ANT Neuro", 22, 16, _ANT_RATES, "V"),
    Board("Knight with a motion sensor", 22, 8, (125,)),
    Board("Cyton", 24, 8, (250, 1000), accelerometer=9),
    Board("Ganglion on Wi-Fi", 25, 4, (200, 1600), accelerometer=5, still=range(8, 9)),
    Board("NTL", 25, 8, (250,), accelerometer=9),
    Board("OB3000", 27, 24, (500,)),
    Board("Galea", 29, 24, (250,)),
    Board("Cyton with a Daisy", 32, 16, (125, 250, 1000), accelerometer=17),
    Board("ANT Neuro", 34, 28, _ANT_RATES, "V"),
    Board("FreeEEG32 or IronBCI", 35, 32, (512,)),
    Board("Explore+", 36, 32, (250,)),
    Board("ANT Neuro", 38, 32, _ANT_RATES, "V"),
    Board("ANT Neuro", 62, 56, _ANT_RATES, "V"),
    Board("ANT Neuro", 70, 64, _ANT_RATES, "V"),
    Board("ANT Neuro", 94, 88, _ANT_RATES, "V"),
    Board("FreeEEG128", 131, 128, (256,)),
]
_FEWEST_TELLING = 15  # columns; any table may have fewer, with a time near its end
_FEWEST_RESAVED = 7
_COMMON_WIDTHS = (15, 19, 24, 32)
_MOST_ADDED = 3  # columns, after the marker
_MOST_VOLTS = 10


def _values_fit(board: Board, columns: list[Column]) -> bool:
    signal = [own.numbers for own in columns[board.first_signal :][: board.n_signals]]
    if board.unit == "counts" and any((values % 1 > 0).any() for values in signal):
        return False
    changes = (np.count_nonzero(np.diff(columns[at].numbers)) for at in board.still)
    return all(n <= 0.1 * len(columns[0].numbers) for n in changes)


def _likeliest(boards: list[Board], columns: list[Column], at: int, request: Request) -> Board:
    """``at`` is the column of time."""
    boards = [board for board in boards if _values_fit(board, columns)] or boards
    if len(boards) == 1:
        return boards[0]
    found = [own for own in estimates(columns[at].numbers) if own.is_precise]
    if rate := request.fs or (found[0].rate if found else None):
        offs = [min(abs(own / rate - 1) for own in board.rates) for board in boards]
        if min(offs) < 0.1:
            return boards[offs.index(min(offs))]
    first, *rest = boards
    if any(board.n_signals not in (0, first.n_signals) for board in rest):
        request.warn(
            f"BrainFlow's board is taken to be {first.name!r}, but may be "
            f"{rest[0].name!r}; give fs, or choose the signal with channels="
        )
    return first


def _fields(board: Board, columns: list[Column]) -> list[Field]:
    fields = others(board.width - 2)
    fields[board.counter] = Field("counter", Role.COUNTER)
    signal = range(board.first_signal, board.first_signal + board.n_signals)
    unit = board.unit
    if unit == "V" and any((np.abs(columns[at].numbers) > _MOST_VOLTS).any() for at in signal):
        unit = "µV"  # they were scaled before they were saved
    for at in signal:
        fields[at] = Field("", Role.SIGNAL, unit)
    if (start := board.accelerometer) is not None:
        fields[start : start + 3] = axes("accel", "g")
    if (start := board.gyroscope) is not None:
        fields[start : start + 3] = axes("gyro", "deg/s")
    if board.validity is not None and columns[board.validity].numbers.any():
        fields[board.validity] = Field("", Role.VALID)
    ending = [Field("timestamp", Role.TIME), Field("marker", Role.MARKER)]
    return fields + (ending[::-1] if board.is_marker_first else ending)


def _index_columns(header: list[str] | None) -> int | None:
    """Those that pandas put in front, or None if the header is not its numbering of columns."""
    if header is None:
        return 0
    n = 0 if header and header[0].isdecimal() else 1
    n_numbered = sum(name == str(at) for at, name in enumerate(header[n:]))
    return n if n_numbered >= max(len(header) - n - _MOST_ADDED, 4) else None


def _time_column(columns: list[Column]) -> int | None:
    """It is the last but one, unless there is no marker or columns were added."""
    last = len(columns) - 1
    for at in (last - 1, last, *range(last - 2, max(last - 2 - _MOST_ADDED, 1), -1)):
        stamps = columns[at].numbers
        if unix_scale(stamps[~np.isnan(stamps)]) == 1:
            return at
    return None


def _is_as_written(row: list[str]) -> bool:
    """BrainFlow gives every number six decimals."""
    return all(re.fullmatch(r"([-−]?\d+[.,]\d{6})?", cell) for cell in row)


def _is_resaved(board: Board, columns: list[Column], first_row: list[str]) -> bool:
    """Whether a table that BrainFlow did not write as it stands still holds this board's rows."""
    is_counted = counter_of(columns[board.counter].numbers) is not None
    is_float = not first_row[board.counter].isdecimal()
    is_telling = board.width >= _FEWEST_RESAVED and is_counted and is_float
    if len(columns) < board.width:  # from before BrainFlow had markers
        is_known = board.width in _COMMON_WIDTHS or _is_as_written(first_row)
        return is_telling and is_known
    is_idle = np.mean(columns[board.width - 1 - board.is_marker_first].numbers == 0) > 0.95
    if board.width < _FEWEST_TELLING:
        return is_telling and bool(is_idle)
    is_whole = len(columns) == board.width
    return is_counted or (is_whole and (board.width in _COMMON_WIDTHS or bool(is_idle)))


def _boards(columns: list[Column], at: int, first_row: list[str], request: Request) -> list[Board]:
    """Those that may have written it. ``at`` is the column of time."""
    width = len(columns)
    boards = [board for board in BOARDS if board.width - 2 + board.is_marker_first == at]
    if not _is_as_written(first_row) or at != width - 2:
        return [board for board in boards if _is_resaved(board, columns, first_row)]
    if not boards:
        request.warn(
            f"no board that is known gives BrainFlow's file {width} columns, so all between the "
            "counter and the time are read as µV; choose the signal with channels="
        )
    return boards or [Board("board", width, width - 3, ())]


def layout(dialect: Dialect, table: Table, request: Request) -> Layout | None:
    if (n_index := _index_columns(dialect.header)) is None or dialect.width < 4:
        return None
    columns = table.columns[n_index:]
    if (at := _time_column(columns)) is None:
        return None
    if not (boards := _boards(columns, at, dialect.first_row[n_index:], request)):
        return None
    board = _likeliest(boards, columns, at, request)
    added = (dialect.header or [""] * dialect.width)[n_index + board.width :]
    if added and request.label_column is None and request.channels is None:
        request.warn(
            f"left out what follows the {board.width} columns of BrainFlow's file; label_column= "
            "makes events of a column"
        )
    fields = [Field("index", Role.OTHER)] * n_index + _fields(board, columns)[: len(columns)]
    fields += [Field(name, Role.OTHER) for name in added]
    return Layout(fields, None, board.rates, f"BrainFlow's layout ({board.name})")
