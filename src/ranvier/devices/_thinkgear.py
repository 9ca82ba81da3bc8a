from contextlib import suppress
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import positive
from ranvier._base.extras import require
from ranvier._io.link.receiver import Receiver
from ranvier._io.thinkgear import packets
from ranvier.devices._linked import LinkedSource

_CONNECT, _DISCONNECT, _CONNECT_TO_ANY = b"\xc0", b"\xc1", b"\xc2"
_POLL = 0.02  # seconds


class ThinkGear(LinkedSource):
    """A NeuroSky headset on its Bluetooth serial port, or with ``dongle`` on its USB receiver's.

    ``poor_signal`` is the headset's latest word on its contact: 0 is clean, and 200 off the skin.
    """

    def __init__(
        self,
        port: str,
        *,
        dongle: bool = False,
        headset: str = "",
        baud: int | None = None,
        timeout: float = 15.0,
    ) -> None:
        try:
            self._headset = int(headset, 16).to_bytes(2, "big") if headset else b""
        except (ValueError, OverflowError):
            raise ValueError("headset must be its four hexadecimal digits") from None
        self._name, self._dongle = port, dongle or bool(headset)
        self._baud = baud or (115200 if self._dongle else 57600)
        self._timeout = positive(timeout, "timeout")
        self._port: Any = None
        self.poor_signal: int | None = None

    @staticmethod
    def find() -> dict[str, str]:
        ports = require("serial.tools.list_ports", "thinkgear").comports()
        return {port.device: f"serial port: {port.description}" for port in ports}

    def connect(self) -> None:
        serial = require("serial", "thinkgear")
        self._port = serial.Serial(
            self._name, self._baud, timeout=_POLL, write_timeout=1, exclusive=True
        )
        self._decoder, self.poor_signal = packets.Decoder(), None
        self.describe(packets.FS, ["Fp1"], "µV", packets.MICROVOLTS_PER_COUNT)
        if self._dongle:
            self._pair()
        self._start_receiving(Receiver(self.fs, clock.now()))

    def _collect(self, timeout: float) -> None:
        runs, rows = self._next()
        arrival = clock.now()
        if runs:
            counts = np.concatenate([run.counts for run in runs])
            lost = np.concatenate([[run.lost] + [0] * (len(run.counts) - 1) for run in runs])
            signal = counts[np.newaxis] * packets.MICROVOLTS_PER_COUNT
            self._receiver.feed(signal, np.full(len(counts), arrival), arrival, lost=lost)
        for code, value in rows:
            if code == packets.POOR_SIGNAL:
                self._note_contact(value[0])
            elif code == packets.DISCONNECTED:
                raise ConnectionError("the dongle has lost the headset")

    def _note_contact(self, poor_signal: int) -> None:
        before, self.poor_signal = self.poor_signal or 0, poor_signal
        if before < packets.OFF_SKIN <= poor_signal:
            self._warn(
                f"the headset has no contact with the skin (poor_signal {poor_signal}), so its "
                "signal is not EEG; check the sensor and the ear clip"
            )

    def disconnect(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                if self._dongle:
                    port.write(_DISCONNECT)
            with suppress(OSError):
                port.close()

    def _next(self) -> tuple[list[packets.Run], list[tuple[int, bytes]]]:
        try:
            data = self._port.read(1)
            # A port hands over a few thousand bytes at a time, and a backlog must come whole.
            while data and len(data) < 2**16 and (n := self._port.in_waiting):
                data += self._port.read(n)
        except OSError as error:
            raise ConnectionError(f"{self._name} has gone: {error}") from None
        return self._decoder.feed(data)

    def _pair(self) -> None:
        """The dongle takes a request only when idle, and may still hold an earlier connection."""
        self._port.write(_DISCONNECT)
        due, asked = clock.now() + self._timeout, False
        while clock.now() < due:
            for code, value in self._next()[1]:
                idle = code == packets.DISCONNECTED or (code, value) == (packets.STANDBY, b"\0")
                if not asked and idle:
                    self._port.write(_CONNECT + self._headset if self._headset else _CONNECT_TO_ANY)
                    asked = True
                elif asked and code == packets.CONNECTED:
                    return
                elif asked and code in (packets.NOT_FOUND, packets.REFUSED):
                    cause = (
                        "found no such headset; is it on?"
                        if code == packets.NOT_FOUND
                        else "refused"
                    )
                    raise ConnectionError(f"the dongle on {self._name} {cause}")
        waited_for = "found no headset" if asked else "did not answer as a dongle"
        raise TimeoutError(f"{self._name} {waited_for} in {self._timeout:g} s")
