"""Boards that print their samples as lines of numbers."""

import errno
import math
from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import count, positive
from ranvier._base.extras import require
from ranvier._data.roles import Role, choose
from ranvier._io.link.receiver import Receiver
from ranvier.devices._linked import LinkedSource
from ranvier.devices._serial_columns import Columns, columns_of, find_start
from ranvier.devices._serial_lines import LineSplitter, Row, is_comment, parse
from ranvier.devices._serial_losses import LossCount

_POLL = 0.02  # seconds
_MOST_BYTES = 2**16  # in one read
_MOST_LINES = 1000  # kept while waiting for numbers
_FEWEST_ROWS, _ENOUGH_ROWS = 3, 24  # to judge the columns by
_SETTLING, _MEASURING = 0.3, 2.0  # seconds, in timing a board whose rate is not given
_SECOND_LOOK = 1.0  # seconds
_MANY_DAMAGED = 100  # lines; the user is told if they are over a tenth of all
_TEXT = bytes([*range(32, 127), *b"\t\r\n"])
_ADVICE = {
    errno.ENOENT: "`ranvier info serial` lists the ports",
    errno.EACCES: "on Linux, join the group that owns it, usually dialout",
    errno.EBUSY: "close any serial monitor or plotter",
    errno.EAGAIN: "close any serial monitor or plotter",
}


class SerialBoard(LinkedSource):
    """A board that prints a line for each sample: ``512,498`` or ``raw:512,envelope:31``.

    Parameters
    ----------
    port : str
        Such as ``/dev/ttyACM0`` or ``COM3``.
    fs : float
        Its lines in a second. Without it, opening raises an error that gives the measured rate.
    baud : int
        As in the sketch's ``Serial.begin``.
    channels : str
        The columns to read, as ``"raw+envelope"``. By default, all that are signal.
    timeout : float
        For how many seconds it may print anything but samples.
    """

    def __init__(
        self,
        port: str,
        *,
        fs: float | None = None,
        baud: int = 115200,
        channels: str = "",
        timeout: float = 6.0,
    ) -> None:
        self._name = port
        self._fs = None if fs is None else positive(fs, "fs")
        self._baud = count(baud, "baud")
        self._wanted = [name.strip() for name in channels.split("+")] if channels else None
        self._timeout = positive(timeout, "timeout")
        self._port: Any = None
        self._known: Columns | None = None

    @staticmethod
    def find() -> dict[str, str]:
        ports = require("serial.tools.list_ports", "serial").comports()
        return {port.device: f"serial port: {port.description}" for port in sorted(ports)}

    def connect(self) -> None:
        self._open_port()
        self._splitter = LineSplitter()
        lines, rows, start = self._wait_for_numbers()
        if self._fs is None:
            raise ValueError(self._ask_for_rate())
        columns = columns_of(lines, rows, start, self._fs)
        if columns.guessed:  # a signal may well rise steadily for a moment
            lines += self._lines_for(_SECOND_LOOK)
            columns = columns_of(lines, [parse(line) for line in lines], start, self._fs)
        self._describe_columns(columns, self._fs)
        self._codes = dict.fromkeys(self._markers, 0.0)
        self._unreadable_since: float | None = None
        self._n_lines = self._n_damaged = 0
        self._start_receiving(Receiver(self.fs, clock.now()))
        self._feed(lines[start:])

    def _collect(self, timeout: float) -> None:
        if not (data := self._read(wait=timeout > 0)):
            return
        if self._feed(self._splitter.feed(data)):
            self._unreadable_since = None
        elif self._unreadable_since is None:
            self._unreadable_since = clock.now()
        elif clock.now() - self._unreadable_since > self._timeout + 2 / self.fs:
            raise ConnectionError(f"{self._name} no longer prints the numbers that it began with")

    def disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _open_port(self) -> None:
        serial = require("serial", "serial")
        try:
            self._port = serial.Serial(self._name, self._baud, timeout=_POLL, exclusive=True)
        except OSError as error:
            # On Windows, pyserial gives no errno.
            advice = _ADVICE.get(error.errno or 0, "check its name, and close any serial monitor")
            raise ConnectionError(f"{error.strerror or error}; {advice}") from None

    def _read(self, wait: bool = True) -> bytes:
        data = b""
        try:
            data = self._port.read(1) if wait else b""
            # A port hands over a few thousand bytes at a time, and a backlog must come whole.
            while len(data) < _MOST_BYTES and (n := self._port.in_waiting):
                data += self._port.read(n)
        except OSError as error:
            if not data:  # or else the next read fails, and these last samples are kept
                raise ConnectionError(f"{self._name} has gone: {error}") from None
        return data

    def _wait_for_numbers(self) -> tuple[list[str], list[Row | None], int]:
        """Lines, what each holds, and which is the first sample. Opening resets many boards."""
        n_needed = min(max(round((self._fs or 0) / 2), 2 * _FEWEST_ROWS), _ENOUGH_ROWS)
        due = clock.now() + self._timeout
        lines: list[str] = []
        rows: list[Row | None] = []
        latest = b""
        while clock.now() < due:
            data = self._read()
            latest = (latest + data)[-256:]
            if fresh := self._splitter.feed(data):
                lines = lines[-_MOST_LINES:] + fresh
                rows = rows[-_MOST_LINES:] + [parse(line) for line in fresh]
                if (start := find_start(rows, n_needed)) is not None:
                    return lines, rows, start
        # Among many lines, a few that are alike are chance.
        if len(rows) < 2 * _ENOUGH_ROWS and (start := find_start(rows, _FEWEST_ROWS)) is not None:
            return lines, rows, start
        raise self._why_no_numbers(lines, rows, latest)

    def _lines_for(self, seconds: float) -> list[str]:
        due = clock.now() + seconds
        lines: list[str] = []
        while clock.now() < due and len(lines) < seconds * (self._fs or 0):
            lines += self._splitter.feed(self._read())
        return lines

    def _why_no_numbers(self, lines: list[str], rows: list[Row | None], latest: bytes) -> OSError:
        waited = f"in {self._timeout:g} s"
        if not latest:
            return TimeoutError(
                f"{self._name} sent nothing {waited}; check the port, and that its sketch prints"
            )
        if len(latest.translate(None, _TEXT)) > 0.2 * len(latest):
            return ConnectionError(
                f"{self._name} sends bytes that are not text at baud={self._baud}; give the baud "
                "of the sketch's Serial.begin, such as baud=9600. Binary packets cannot be read"
            )
        if not lines:
            return ConnectionError(
                f"{self._name} ended no line {waited}, after {latest[-40:].decode('latin-1')!r}; "
                f"print each sample with Serial.println, and check baud={self._baud}"
            )
        shown = ", ".join(repr(line[:60]) for line in lines[-3:])
        if len({frozenset(row.names) for row in rows[-6:] if row}) > 1:
            return ConnectionError(
                f"the lines from {self._name} differ in their columns, as in {shown}; print all of "
                "a sample's numbers on one line"
            )
        return ConnectionError(
            f"{self._name} printed no steady lines of numbers {waited}, but {shown}; it should "
            f"print such as 512,498 or emg:512, at baud={self._baud}"
        )

    def _ask_for_rate(self) -> str:
        """Times the lines, after any that had piled up."""
        begin = clock.now() + _SETTLING
        times, totals, total = [], [], 0
        while clock.now() < begin + _MEASURING:
            fresh = self._splitter.feed(self._read())
            total += sum(parse(line) is not None for line in fresh)
            if fresh and clock.now() >= begin:
                times.append(clock.now())
                totals.append(total)
        problem = f"the sampling rate, fs, is needed, because {self._name} does not state it"
        if len(times) < 3 or times[-1] - times[0] < _MEASURING / 4:
            return f"{problem}, and its lines came too seldom to time: serial:{self._name},fs=HZ"
        rate = float(f"{np.polyfit(np.subtract(times, begin), totals, 1)[0]:.3g}")
        return (
            f"{problem}. It sends about {rate:g} lines a second; give the rate that its sketch "
            f"keeps, as in serial:{self._name},fs={rate:g}"
        )

    def _describe_columns(self, columns: Columns, fs: float) -> None:
        # A board prints its header only on a reset, and its names may come in another order.
        known = self._known
        if known is not None and set(known.keys) == set(columns.keys):
            renamed = known.has_header and columns.has_header and known.names != columns.names
            columns = columns if renamed else known
        self._columns = self._known = columns
        self._rows = choose(columns.names, columns.roles, self._wanted)
        left = [at for at in range(len(columns.keys)) if at not in self._rows]
        self._markers = [at for at in left if columns.roles[at] is Role.MARKER]
        # A counter is surer than a time.
        steady = [
            (columns.roles[at] is Role.TIME, at, s) for at in left if (s := columns.steps[at])
        ]
        self._steady: int | None
        is_time, self._steady, step = min(steady, default=(False, None, 1.0))
        self._losses = LossCount(fs, step, is_time=is_time)
        names = [columns.names[row] for row in self._rows]
        self.describe(fs, names, "", [1.0 if columns.whole[row] else None for row in self._rows])

    def _feed(self, lines: list[str]) -> bool:
        """Returns whether there was a sample among them."""
        arrival = clock.now()
        samples, missing = [], []
        for line in lines:
            row = parse(line)
            if (values := self._columns.values(row)) is not None:
                reading = math.nan if self._steady is None else values[self._steady]
                samples.append(values)
                missing.append(self._losses.before(reading, arrival))
            elif not (is_comment(line) or self._columns.is_aside(line, row)):
                self._note_damage(line)
            self._n_lines += 1
        if samples:
            self._receiver.feed(
                np.array(samples).T[self._rows],
                np.full(len(samples), arrival),
                arrival,
                lost=np.array(missing, np.intp),
                marks=sorted(self._marked(samples)),
            )
        return bool(samples)

    def _note_damage(self, line: str) -> None:
        self._losses.add_damaged()
        self._n_damaged += 1
        if self._n_damaged == _MANY_DAMAGED and self._n_lines < 10 * _MANY_DAMAGED:
            self._warn(
                f"many lines from {self._name} are not samples, such as {line[:60]!r}, and each "
                "counts as one lost; begin a sketch's messages with #"
            )

    def _marked(self, samples: list[list[float]]) -> list[tuple[int, str]]:
        marks = []
        for column in self._markers:
            for at, values in enumerate(samples):
                code = values[column]
                if code != self._codes[column] and not math.isnan(code):
                    self._codes[column] = code
                    if code:
                        marks.append((at, f"{code:.15g}"))
        return marks
