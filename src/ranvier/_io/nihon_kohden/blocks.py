"""Where the samples lie in a Nihon Kohden .EEG file. The maker does not publish the format."""

import mmap
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from ranvier._io.shared.limits import check_shape
from ranvier._io.shared.request import Request

_OPENING = b"\x01TIME"


@dataclass(frozen=True)
class Block:
    """Unbroken frames, each of a 16-bit value for every electrode and then an event word."""

    address: int
    n_samples: int
    start: datetime | None
    fs: int
    electrodes: tuple[int, ...]

    @property
    def frame_bytes(self) -> int:
        return 2 * len(self.electrodes) + 2


def clock(digits: bytes) -> datetime | None:
    """From YYMMDDhhmmss. Only differences are used, so the century does not matter."""
    try:
        year, month, day, hour, minute, second = (int(digits[i : i + 2]) for i in range(0, 12, 2))
        return datetime(2000 + year, month, day, hour, minute, second)
    except ValueError:
        return None


def _integer(file: mmap.mmap, at: int, size: int) -> int:
    if at + size > len(file):
        raise ValueError("it is cut off or damaged: its header points past its end")
    return int.from_bytes(file[at : at + size], "little")


def _rate(file: mmap.mmap, at: int) -> int:
    if file[at : at + 1] != _OPENING[:1]:
        raise ValueError(f"it has no block of samples at byte {at}, where its header points")
    if not (fs := _integer(file, at + 0x1A, 2) & 0x3FFF):
        raise ValueError("its sampling rate is 0")
    return fs


def _electrodes(file: mmap.mmap, at: int, n: int, size: int) -> tuple[int, ...]:
    check_shape(n, 0)
    if not n:
        raise ValueError("it claims no channels")
    return tuple(_integer(file, at + 10 * k, size) for k in range(n))


def _classic(file: mmap.mmap, addresses: list[int], request: Request) -> list[Block]:
    blocks: list[Block] = []
    for at in addresses:
        if blocks and at + 0x27 + 10 * len(blocks[0].electrodes) > len(file):
            request.warn("it is cut off")
            break
        if blocks and at < blocks[-1].address + blocks[-1].n_samples * blocks[-1].frame_bytes:
            raise ValueError("its blocks of samples overlap")
        fs, n = _rate(file, at), _integer(file, at + 0x26, 1)
        electrodes, first = _electrodes(file, at + 0x27, n, 1), at + 0x27 + 10 * n
        stated = _integer(file, at + 0x1C, 4) * fs // 10
        if stated > (room := max(len(file) - first, 0) // (2 * n + 2)):
            check_shape(n, stated)
            request.warn("it is cut off")
        start = clock(file[at + 0x14 : at + 0x1A].hex().encode())
        blocks.append(Block(first, min(stated, room), start, fs, electrodes))
    return blocks


def _opens_segment(file: mmap.mmap, at: int) -> bool:
    return (
        file[at : at + 5] == _OPENING
        and file[at + 0x12 : at + 0x14] == b"\x02\x02"
        and file[at + 0x14 : at + 0x22].isdigit()
    )


def _extended(file: mmap.mmap, chain: int, fs: int, request: Request) -> list[Block]:
    """No length is stored, and each pause puts another header among the samples."""
    starts = [at := _integer(file, _integer(file, chain + 18, 4) + 20, 4)]
    if file[at : at + 1] != _OPENING[:1]:
        raise ValueError(f"it has no block of samples at byte {at}, where its header points")
    while (at := file.find(_OPENING, at + 1)) >= 0:
        if _opens_segment(file, at):
            starts.append(at)
    blocks: list[Block] = []
    for at, stop in pairwise([*starts, len(file)]):
        if blocks and stop == len(file) < at + 72 + 10 * len(blocks[0].electrodes):
            request.warn("it is cut off")
            break
        n = _integer(file, at + 68, 2)
        electrodes, first = _electrodes(file, at + 72, n, 2), at + 72 + 10 * n
        n_samples, spare = divmod(stop - first, 2 * n + 2)
        if n_samples < 0 or (spare and stop < len(file)):
            raise ValueError(f"its samples from byte {first} do not make whole frames")
        if spare:
            request.warn("it is cut off inside its last sample")
        blocks.append(Block(first, n_samples, clock(file[at + 0x16 : at + 0x22]), fs, electrodes))
    return blocks


def _blocks(file: mmap.mmap, request: Request) -> list[Block]:
    addresses = []
    for i in range(_integer(file, 0x91, 1)):
        control = _integer(file, 0x92 + 20 * i, 4)
        n = _integer(file, control + 17, 1)
        addresses += [_integer(file, control + 18 + 20 * j, 4) for j in range(n)]
    if not addresses:
        raise ValueError("it lists no blocks of samples")
    if chain := _integer(file, 0x3EE, 4):
        return _extended(file, chain, _rate(file, addresses[0]), request)
    return _classic(file, addresses, request)


def find_blocks(request: Request) -> list[Block]:
    with request.path.open("rb") as file:
        if not file.read(4).startswith((b"EEG-", b"QI-", b"DAE-")):
            raise ValueError("it is not Nihon Kohden's, and has no BrainVision .vhdr beside it")
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
            blocks = _blocks(mapped, request)
    if len({(block.fs, block.electrodes) for block in blocks}) > 1:
        raise ValueError("its rate or its channels change part way; export each part as EDF")
    return blocks
