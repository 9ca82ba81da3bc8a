"""NeuroSky's ThinkGear byte stream, whatever carries it.

A frame is AA AA, a length of up to 169, that many bytes, and the complement of their sum.
"""

from dataclasses import dataclass, field

FS = 512.0
MICROVOLTS_PER_COUNT = 1.8 / 4096 / 2000 * 1e6  # nominal

POOR_SIGNAL, RAW = 0x02, 0x80
OFF_SKIN = 200  # a value of POOR_SIGNAL
CONNECTED, NOT_FOUND, DISCONNECTED, REFUSED, STANDBY = range(0xD0, 0xD5)

_SYNC = b"\xaa\xaa"
_LONGEST = 169
_EXTENDED = 0x55
# A MindWave Mobile sends these, alone and with one byte, though their codes call for a length.
_STATUS = (0xBA, 0xBC)
_RAW_FRAME_BYTES = 8


@dataclass
class Run:
    """Consecutive raw samples, after about ``lost`` that were damaged."""

    lost: int
    counts: list[int] = field(default_factory=list)


def rows(payload: bytes) -> list[tuple[int, bytes]] | None:
    """The code and value of each row at level 0, or None if the rows overrun the payload."""
    if len(payload) == 2 and payload[0] in _STATUS:
        return [(payload[0], payload[1:])]
    found, at = [], 0
    while at < len(payload):
        start = at
        while at < len(payload) - 1 and payload[at] == _EXTENDED:
            at += 1
        code, plain = payload[at], at == start
        first = at + 1 + (code >= 0x80)
        if first > len(payload):
            return None
        at = first + (payload[first - 1] if code >= 0x80 else 1)
        if at > len(payload):
            return None
        if plain:
            found.append((code, payload[first:at]))
    return found


class Decoder:
    """Takes the bytes in pieces of any sizes."""

    def __init__(self) -> None:
        self._waiting = b""
        self._skipped = 0
        self._started = False

    def feed(self, data: bytes) -> tuple[list[Run], list[tuple[int, bytes]]]:
        """The raw samples, and every other row, in the frames that ``data`` completes."""
        stream, at = self._waiting + data, 0
        runs: list[Run] = []
        others: list[tuple[int, bytes]] = []
        while at + 3 < len(stream):
            if not stream.startswith(_SYNC, at):
                found = stream.find(_SYNC, at)
                resume = len(stream) - 1 if found < 0 else found
                self._skipped += resume - at
                at = resume
                continue
            length = stream[at + 2]
            if length == _SYNC[0]:
                at += 1  # a further sync byte is no damage
                continue
            end = at + 3 + length
            if length <= _LONGEST and end >= len(stream):
                break
            payload = stream[at + 3 : end]
            sound = length <= _LONGEST and sum(payload, stream[end]) & 0xFF == 0xFF
            if not sound or (content := rows(payload)) is None:
                # The length may be what is damaged, so the next frame may begin inside this one.
                self._skipped += 1
                at += 1
                continue
            for code, value in content:
                if code == RAW and len(value) == 2:
                    self._add(runs, int.from_bytes(value, "big", signed=True))
                else:
                    others.append((code, value))
            at = end + 1
        self._waiting = stream[at:]
        return runs, others

    def _add(self, runs: list[Run], count: int) -> None:
        # Frames have no numbers, so the damaged bytes are the only measure of a loss.
        lost = max(round(self._skipped / _RAW_FRAME_BYTES), 1) if self._skipped else 0
        if lost or not runs:
            runs.append(Run(lost * self._started))
        runs[-1].counts.append(count)
        self._skipped, self._started = 0, True
