"""The Myo's Bluetooth protocol, whatever carries it."""

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier._io.link.counters import Counter


def _uuid(short: int) -> str:
    return f"d506{short:04x}-a904-deb9-4748-2c7f4a124842"


FS = 200.0
SERVICE, COMMANDS, IMU = _uuid(0x0001), _uuid(0x0401), _uuid(0x0402)
EMG = [_uuid(short) for short in (0x0105, 0x0205, 0x0305, 0x0405)]
# Packets have no numbers, but take the four characteristics in turn.
_TURNS = Counter(len(EMG), samples=2)
LAP = _TURNS.lap

NEVER_SLEEP, MAY_SLEEP, STOP = b"\x09\x01\x01", b"\x09\x01\x00", b"\x01\x03\x00\x00\x00"

EMG_NAMES = [f"emg{number}" for number in range(1, 9)]
IMU_NAMES = [
    f"{part}_{axis}"
    for part, axes in (("orientation", "wxyz"), ("accel", "xyz"), ("gyro", "xyz"))
    for axis in axes
]
IMU_UNITS = [""] * 4 + ["g"] * 3 + ["deg/s"] * 3
IMU_STEPS = [1 / 16384] * 4 + [1 / 2048] * 3 + [1 / 16] * 3


def start_command(filtered: bool, imu: bool) -> bytes:
    return bytes([0x01, 0x03, 0x02 if filtered else 0x03, imu, 0x00])


class Decoder:
    """Gives each EMG sample with the latest IMU reading under it, if ``imu``."""

    def __init__(self, imu: bool) -> None:
        self._imu = imu
        self._motion: Floats | None = None if imu else np.empty(0)
        self._turn: int | None = None

    def feed(self, notifications: list[tuple[str, bytes]]) -> tuple[Floats, Indices]:
        """``(channels, samples)``, and how many are missing before each sample.

        A packet of the wrong size counts as lost. Losses in fours do not show in the turn.
        """
        columns, lost = [], []
        for uuid, data in notifications:
            if uuid == IMU and len(data) == 20 and self._imu:
                self._motion = np.frombuffer(data, "<i2") * np.array(IMU_STEPS)
            elif uuid in EMG and len(data) == 16 and self._motion is not None:
                turn = EMG.index(uuid)
                lost += [0 if self._turn is None else _TURNS.missing(self._turn, turn), 0]
                self._turn = turn
                for sample in np.frombuffer(data, np.int8).reshape(2, 8):
                    columns.append(np.concatenate([sample, self._motion]))
        n_channels = len(EMG_NAMES) + len(IMU_NAMES) * self._imu
        return np.reshape(columns, (-1, n_channels)).T, np.array(lost, np.intp)
