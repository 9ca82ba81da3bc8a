"""Against stand-ins for bleak's client and scanner, which check calls by the real signatures."""

import asyncio
import inspect
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from support.link import traffic
from support.sources import collect, joined

import ranvier as rv
from ranvier._base import clock

bleak = pytest.importorskip("bleak")
CLIENT, SCANNER = bleak.BleakClient, bleak.BleakScanner


def uuid(short):
    return f"d506{short}-a904-deb9-4748-2c7f4a124842"


EMG = [uuid(f"0{n}05") for n in range(1, 5)]
COUNTS = (np.arange(320) * 37 % 256 - 128).astype(np.int8).reshape(20, 2, 8)
MOTION = bytes.fromhex("0040 0000 0000 0000 0000 0000 0008 A000 0000 F0FF")


@pytest.fixture
def bands(monkeypatch, stepped_clock):
    """The clients that have been made."""
    made = []
    device = SimpleNamespace(address="AA:BB", name="Myo of mine")

    class Scanner:
        @staticmethod
        async def find_device_by_filter(wanted, *args, **options):
            inspect.signature(SCANNER.find_device_by_filter).bind(wanted, *args, **options)
            return device if wanted(device, SimpleNamespace(service_uuids=[uuid("0001")])) else None

        @staticmethod
        async def discover(*args, **options):
            inspect.signature(SCANNER.discover).bind(*args, **options)
            return [device]

    class Client:
        refusal = None

        def __init__(self, *args, **options):
            bound = inspect.signature(CLIENT).bind(*args, **options)
            self.on_disconnect = bound.arguments["disconnected_callback"]
            self.is_connected, self.listeners, self.commands = False, {}, []
            made.append(self)

        async def connect(self):
            if self.refusal:
                raise self.refusal
            self.is_connected, self.loop = True, asyncio.get_running_loop()

        async def disconnect(self):
            self.is_connected = False

        async def start_notify(self, characteristic, callback, **options):
            inspect.signature(CLIENT.start_notify).bind(self, characteristic, callback, **options)
            assert options == {"bluez": {"use_start_notify": True}}  # or bursts are reordered
            assert not inspect.iscoroutinefunction(callback)
            self.listeners[characteristic] = callback

        async def write_gatt_char(self, characteristic, data, response=None):
            assert (characteristic, response, asyncio.get_running_loop()) == (
                uuid("0401"),
                True,
                self.loop,
            )
            self.commands.append(data.hex())

        def notify(self, characteristic, data):
            self.loop.call_soon_threadsafe(
                self.listeners[characteristic], object(), bytearray(data)
            )

    monkeypatch.setattr(bleak, "BleakScanner", Scanner)
    monkeypatch.setattr(bleak, "BleakClient", Client)
    stepped_clock(1)
    yield made
    assert "ranvier-myo" not in [thread.name for thread in threading.enumerate()]


def test_emg_with_lost_and_damaged_packets(bands):
    with rv.devices.source("myo") as source:
        assert (source.fs, source.channel_names[-1], source.units) == (200, "emg8", ["counts"] * 8)
        for n in (n for n in range(20) if n not in (5, 9, 10, 11)):
            bands[0].notify(EMG[(n + 2) % 4], COUNTS[n].tobytes()[: 15 if n == 15 else 16])
        expected = COUNTS.astype(float)
        expected[[5, 9, 10, 11, 15]] = np.nan
        np.testing.assert_array_equal(joined(collect(source, 40)), expected.reshape(40, 8).T)
    assert bands[0].commands == ["090101", "0103020000", "0103000000", "090100"]
    assert (list(bands[0].listeners), bands[0].is_connected) == (EMG, False)


def test_the_imu_is_held_under_the_emg(bands):
    with rv.devices.source("myo:aa:bb,imu=true,filtered=no") as source:
        for n in range(5):
            bands[0].notify(EMG[n % 4], COUNTS[n].tobytes())
            if n % 2 == 0:
                bands[0].notify(uuid("0402"), MOTION if n == 0 else bytes(20))
        data = joined(collect(source, 8))
        assert (source.channel_names[-3:], source.units[-4:-2]) == (
            ["gyro_x", "gyro_y", "gyro_z"],
            ["g", "deg/s"],
        )
    np.testing.assert_array_equal(data[:8], COUNTS[1:5].reshape(8, 8).T)
    assert data[8:].T.tolist() == [[1, 0, 0, 0, 0, 0, 1, 10, 0, -1]] * 4 + [[0] * 10] * 4
    assert bands[0].commands[1] == "0103030100"


def test_after_a_disconnection_the_mode_is_sent_again(bands):
    with rv.devices.source("myo") as source:
        bands[0].is_connected = False
        bands[0].on_disconnect(bands[0])
        with pytest.raises(ConnectionError, match="disconnected"):
            source.read()
    with source:
        assert bands[0].commands == bands[1].commands == ["090101", "0103020000"]


def test_searching_and_failing(bands):
    assert rv.devices.find("myo") == {"myo:AA:BB": "Myo of mine"}
    with pytest.raises(ConnectionError, match="no Myo CC:DD is in reach"):
        rv.devices.source("myo:CC:DD").open()
    bleak.BleakClient.refusal = bleak.exc.BleakError("the adapter is off")
    with pytest.raises(ConnectionError, match="Bluetooth failed: the adapter is off"):
        rv.devices.source("myo").open()
    bleak.BleakClient.refusal = EOFError()
    with pytest.raises(ConnectionError, match="Bluetooth failed: its service closed"):
        rv.devices.source("myo").open()


def test_a_stall_loses_nothing_and_an_outage_is_counted_to_the_packet(bands):
    sent = traffic(0, 200, 5, packet=2, bunch=0.015, stalls=[(1, 0.6)], outages=[(3, 0.73)])
    with rv.devices.source("myo") as source:
        for number, arrival in zip(sent.numbers[::2], sent.arrivals[::2], strict=True):
            clock.sleep(arrival - clock.now())
            bands[0].listeners[EMG[number // 2 % 4]](object(), bytearray(16))
        blocks = collect(source, 1000)
    assert [block.lost for block in blocks if block.lost] == [sent.lost.sum()]
    times = np.concatenate([block.timestamps for block in blocks])
    assert np.abs(times - sent.taken).max() < 0.03
