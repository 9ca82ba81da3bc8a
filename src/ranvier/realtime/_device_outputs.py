"""Outputs that may move something: UDP, OSC and a serial line.

Trouble at the far end never stops the decoding, and each sends a stop when it is closed.
"""

import atexit
import json
import math
import re
import socket
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ranvier._base import clock
from ranvier._base.arguments import count
from ranvier._base.extras import require
from ranvier._base.pipes import can_take, wait_until
from ranvier.realtime._decision import LiveDecision, limits_of, outputs_of, short_label, stop_at
from ranvier.realtime._freshness import AgeLimits
from ranvier.realtime._outputs import Output, as_json
from ranvier.realtime._sender import Sender

_OSC_ADDRESS = re.compile(r"(/[^\x00-\x20\x7f-\U0010ffff#*,/?\[\]{}]+)+")
_REOPEN_AFTER = 0.5  # seconds
_LAST_LINE = 0.5  # seconds for it to leave a port that is being closed
_LONGEST_WAIT = 2.0  # seconds for a serial line, of a decision that its loop would never skip


class _DeviceOutput(Output):
    def __init__(self, where: str) -> None:
        self._where = where
        self._last: LiveDecision | None = None
        self._is_closed = False
        self._told: set[str] = set()
        atexit.register(self.close)

    def __call__(self, decision: LiveDecision) -> None:
        if self._is_closed:
            raise ValueError(f"the output to {self._where} is closed")
        self._last = decision
        self._send(decision)

    def close(self) -> None:
        """Send a stop, unless the last decision had no label, and let go. Python's exit does so."""
        if self._is_closed:
            return
        self._is_closed = True
        atexit.unregister(self.close)
        try:
            self._halt()
            self._flush()
        finally:
            self._let_go()

    def _halt(self) -> None:
        last, self._last = self._last, None
        if last is not None and last.label is not None:
            self._send(stop_at(last.sample, clock.now(), limits_of(last)))

    def _send(self, decision: LiveDecision) -> None:
        raise NotImplementedError

    def _let_go(self) -> None:
        raise NotImplementedError

    def _warn_once(self, trouble: object) -> None:
        if (message := f"decisions are not reaching {self._where}: {trouble}") not in self._told:
            self._told.add(message)
            warnings.warn(message, stacklevel=4)


class UdpOutput(_DeviceOutput):
    """Sends each decision as one datagram, which holds the line that `JsonLines` would write.

    Parameters
    ----------
    host : str
        A name, which is looked up once, or an IPv4 or IPv6 address.
    port : int
    """

    def __init__(self, host: str, port: int) -> None:
        if not isinstance(host, str) or not host:
            raise ValueError(f"host must be a name or an address, such as 127.0.0.1, got {host!r}")
        port = count(port, "port", 1, 65535)
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise OSError(f"cannot find the host {host!r}: {error}") from None
        # Where a name such as localhost has both kinds, most receivers listen on IPv4 alone.
        family, *_, destination = min(found, key=lambda one: one[0] != socket.AF_INET)
        self._destination: Any = destination
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._n_failed = 0
        super().__init__(f"{host} port {port}")

    def _datagram(self, decision: LiveDecision) -> bytes:
        return f"{as_json(decision)}\n".encode()

    def _send(self, decision: LiveDecision) -> None:
        try:
            self._socket.sendto(self._datagram(decision), self._destination)
        except OSError as error:
            self._n_failed += 1
            self._warn_once(error)

    def _n_unsent(self) -> int:
        return self._n_failed

    def _let_go(self) -> None:
        self._socket.close()


class OscOutput(UdpOutput):
    """Sends each decision as an Open Sound Control message, over UDP.

    Its arguments are the label as text, which is empty for None, the confidence and the speed.
    A regressor's outputs follow as numbers, unless its label is None.

    Parameters
    ----------
    host, port
        As for `UdpOutput`.
    address : str
        The OSC address of every message.
    """

    def __init__(self, host: str, port: int, *, address: str = "/ranvier/decision") -> None:
        if not isinstance(address, str) or not _OSC_ADDRESS.fullmatch(address):
            raise ValueError(f"address must be an OSC address such as /hand/grip, got {address!r}")
        self._builder = require("pythonosc.osc_message_builder", "osc").OscMessageBuilder
        self._address = address
        super().__init__(host, port)

    def _datagram(self, decision: LiveDecision) -> bytes:
        message = self._builder(self._address)
        label = "" if decision.label is None else str(short_label(decision))
        # A NUL would end the string, and shift the arguments after it.
        message.add_arg(label.replace("\0", " ").encode(errors="replace").decode(), "s")
        message.add_arg(decision.confidence, "f")
        for value in (decision.speed, *outputs_of(decision)):
            message.add_arg(value, "f")
        datagram: bytes = message.build().dgram
        return datagram


class SerialOutput(_DeviceOutput):
    """Writes each decision to a serial port, as a line such as
    ``{"label":"fist","confidence":0.99,"speed":1.02}``.

    If the line is too slow, old decisions are skipped. If the port goes, it is opened again.

    Parameters
    ----------
    port : str
        Such as ``/dev/ttyACM0`` or ``COM3``.
    baud : int
    """

    def __init__(self, port: str, *, baud: int = 115200) -> None:
        serial = require("serial", "serial")
        self._line: Any = serial.Serial(baudrate=count(baud, "baud"))
        self._line.port = port
        try:
            self._line.open()
        except OSError as error:
            raise ConnectionError(f"cannot open the serial port {port}: {error}") from None
        self._sender = Sender(self._write, self._is_ready)
        self._trouble: Exception | None = None
        self._failed_at = -math.inf
        self._n_failed = 0
        super().__init__(port)

    def _send(self, decision: LiveDecision) -> None:
        if limits_of(decision).expired == math.inf:
            decision = replace(decision, latency=0.0)
            decision._limits = AgeLimits(_LONGEST_WAIT, _LONGEST_WAIT)
        self._sender.send(decision)
        if self._trouble is not None:
            self._warn_once(f"{self._trouble}; trying to open it again")
        elif self._sender.skipped:
            self._warn_once("it is too slow for them all, so the old ones are skipped")

    def _flush(self) -> None:
        if self._sender.flush() is not None:
            self._n_failed += 1

    def _n_unsent(self) -> int:
        return self._sender.skipped + self._n_failed

    def _let_go(self) -> None:
        with suppress(Exception):  # as in _is_ready
            if self._sender.is_busy:
                self._line.cancel_write()
                wait_until(lambda: not self._sender.is_busy, _LAST_LINE)
            if not wait_until(lambda: not self._line.out_waiting, _LAST_LINE):
                self._line.reset_output_buffer()  # or closing would wait for it to drain
        self._close_line()

    def _is_ready(self) -> bool:
        """Only when the last line has left, since the system would queue seconds of them."""
        try:
            if not self._line.is_open:
                if time.monotonic() - self._failed_at < _REOPEN_AFTER:
                    return False
                self._line.open()
            return not self._line.out_waiting and self._has_room()
        except Exception as error:  # pyserial lets the errors of termios through
            self._fail(error)
            return False

    def _has_room(self) -> bool:
        descriptor = getattr(self._line, "fd", None)  # Windows has none
        return descriptor is None or can_take(descriptor)

    def _write(self, decision: LiveDecision) -> None:
        fields = {
            "label": short_label(decision),
            "confidence": round(decision.confidence, 3),
            "speed": round(decision.speed, 3),
        }
        try:
            self._line.write(f"{json.dumps(fields, separators=(',', ':'))}\n".encode())
        except OSError as error:
            self._n_failed += 1
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._trouble = self._trouble or error
        self._failed_at = time.monotonic()
        self._close_line()

    def _close_line(self) -> None:
        with suppress(OSError):
            self._line.close()
