import queue
import threading
from collections.abc import Awaitable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ranvier._base import clock
from ranvier._base.arguments import positive
from ranvier._base.extras import require
from ranvier._io.link.receiver import Receiver
from ranvier.devices import _myo_packets as packets
from ranvier.devices._event_loop import EventLoop, Result
from ranvier.devices._linked import LinkedSource

_MOST_WAITING = 9000  # notifications: a minute's
_SCAN, _GOODBYE = 4.0, 2.0
# Otherwise bleak 2.1 to 3.0.1 reads each characteristic from a socket of its own on Linux, which
# reorders a burst. 2.0 always does, and so is not allowed. Version 1 ignores this.
_IN_ORDER = {"use_start_notify": True}


class _Radio(EventLoop):
    def __init__(self) -> None:
        super().__init__("ranvier-myo")

    def run(self, work: Awaitable[Result], timeout: float) -> Result:
        try:
            return super().run(work, timeout)
        except TimeoutError:
            raise TimeoutError(f"the Myo did not answer in {timeout:g} s") from None
        except require("bleak.exc", "myo").BleakError as error:
            raise ConnectionError(f"Bluetooth failed: {error}") from None
        except FileNotFoundError:
            raise ConnectionError("Bluetooth failed: its service is not running") from None
        except EOFError:  # from D-Bus, when the service hangs up
            raise ConnectionError("Bluetooth failed: its service closed the connection") from None


class Myo(LinkedSource):
    """A Myo armband over the computer's own Bluetooth; its USB dongle will not do."""

    def __init__(
        self, address: str = "", *, imu: bool = False, filtered: bool = True, timeout: float = 15.0
    ) -> None:
        self._address, self._imu, self._filtered = address, bool(imu), bool(filtered)
        self._timeout = positive(timeout, "timeout")
        self._radio: _Radio | None = None
        self._client: Any = None

    @staticmethod
    def find() -> dict[str, str]:
        scanner, radio = require("bleak", "myo").BleakScanner, _Radio()
        try:
            found = radio.run(scanner.discover(_SCAN, service_uuids=[packets.SERVICE]), 2 * _SCAN)
        finally:
            radio.close()
        return {device.address: device.name or "Myo" for device in found}

    def connect(self) -> None:
        bleak = require("bleak", "myo")
        self._inbox: queue.Queue[tuple[float, str, bytes]] = queue.Queue(_MOST_WAITING)
        self._gone = threading.Event()
        self._decoder = packets.Decoder(self._imu)
        self._radio = _Radio()
        self._radio.run(self._start(bleak), 2 * self._timeout)
        n, imu = len(packets.EMG_NAMES), self._imu
        self.describe(
            packets.FS,
            packets.EMG_NAMES + packets.IMU_NAMES * imu,
            ["counts"] * n + packets.IMU_UNITS * imu,
            [1.0] * n + packets.IMU_STEPS * imu,
        )
        self._start_receiving(Receiver(self.fs, clock.now(), lap=packets.LAP))

    def _collect(self, timeout: float) -> None:
        try:
            waiting = [self._inbox.get(timeout=min(timeout, 0.1))]
        except queue.Empty:
            if self._gone.is_set():
                raise ConnectionError("the Myo has disconnected") from None
            return
        waiting += [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
        # One by one, so that each sample keeps its own arrival, however late it is read.
        signals, losses = zip(*(self._decoder.feed([one[1:]]) for one in waiting), strict=True)
        arrivals = np.repeat([one[0] for one in waiting], [len(lost) for lost in losses])
        if len(arrivals):
            data, lost = np.hstack(signals), np.concatenate(losses)
            self._receiver.feed(data, arrivals, float(arrivals[-1]), lost=lost)

    def disconnect(self) -> None:
        radio, client, self._radio, self._client = self._radio, self._client, None, None
        if radio is None:
            return
        if client is not None:
            if client.is_connected:
                with suppress(OSError):
                    radio.run(self._send(client, packets.STOP, packets.MAY_SLEEP), _GOODBYE)
            with suppress(OSError):
                radio.run(client.disconnect(), _GOODBYE)
        radio.close()

    async def _start(self, bleak: Any) -> None:
        def is_wanted(device: Any, advertisement: Any) -> bool:
            if self._address:
                return bool(device.address.lower() == self._address.lower())
            return packets.SERVICE in advertisement.service_uuids

        find = bleak.BleakScanner.find_device_by_filter
        device = await find(is_wanted, self._timeout, service_uuids=[packets.SERVICE])
        if device is None:
            raise ConnectionError(f"no Myo {self._address or 'at all'} is in reach; is it awake?")
        self._address = device.address  # a reconnection must not find someone else's
        gone = self._gone
        self._client = client = bleak.BleakClient(device, lambda _: gone.set())
        await client.connect()
        for uuid in packets.EMG + [packets.IMU] * self._imu:
            await client.start_notify(uuid, partial(self._notified, uuid), bluez=_IN_ORDER)
        await self._send(
            client, packets.NEVER_SLEEP, packets.start_command(self._filtered, self._imu)
        )

    @staticmethod
    async def _send(client: Any, *commands: bytes) -> None:
        for command in commands:
            await client.write_gatt_char(packets.COMMANDS, command, response=True)

    def _notified(self, uuid: str, sender: Any, data: bytearray) -> None:
        with suppress(queue.Full):  # nobody is reading; the silence will count as a loss
            self._inbox.put_nowait((clock.now(), uuid, bytes(data)))
