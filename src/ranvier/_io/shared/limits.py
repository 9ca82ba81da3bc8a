"""How much a file may hold. docs/recordings.md and docs/other-formats.md list these."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

MOST_CHANNELS = 4096
MOST_VALUES = 2**30  # channels × samples: 8 GiB once read
MOST_BYTES = 2**31  # of a file that has to be parsed or unpacked whole
MOST_TEXT_BYTES = 2**30  # short numbers take eight times their size while they are read
MOST_HEADER_BYTES = 2**24
MOST_PACKING = 500  # unpacked size over packed size. Deflate reaches 1032 on constant bytes.
MOST_PACKED_CHANGES = 2**18  # of markers and labels, if that is more than the file has bytes
MOST_ARRAYS = 2**17  # in a MATLAB file, counting each field and cell


def check_shape(n_channels: int, n_samples: int) -> None:
    if n_channels > MOST_CHANNELS:
        raise ValueError(f"it claims {n_channels:,} channels, and the limit is {MOST_CHANNELS:,}")
    if n_channels * n_samples > MOST_VALUES:
        raise ValueError(
            f"it claims {n_samples:,} samples of {n_channels} channels, and the limit is "
            f"{MOST_VALUES:,} values"
        )


def check_arrays(n: int) -> None:
    if n > MOST_ARRAYS:
        raise ValueError(f"it holds more than the limit of {MOST_ARRAYS:,} arrays and cells")


def check_rate(fs: float, name: str) -> float:
    if not 1e-9 < fs < 1e12:
        raise ValueError(f"its {name} is {fs:g}, which is no sampling rate")
    return fs


def check_changes(codes: Iterable[np.ndarray], path: Path) -> None:
    """Each change may become an event of hundreds of bytes, and a pattern packs into none."""
    n = 0
    for row in codes:
        known = row == row  # a run of NaN is one run
        n += int(np.count_nonzero((row[1:] != row[:-1]) & (known[1:] | known[:-1])))
    if n > (most := max(MOST_PACKED_CHANGES, path.stat().st_size)):
        raise ValueError(
            f"its markers and labels change {n:,} times, and the limit for its size is {most:,}; "
            "save it without compression, or in parts"
        )


def check_size(path: Path, most: int = MOST_BYTES) -> None:
    if (size := path.stat().st_size) > most:
        raise ValueError(f"{path.name} has {size:,} bytes, and the limit for its kind is {most:,}")


def check_unpacked(size: int, packed: int) -> None:
    if size > MOST_BYTES or size > max(MOST_PACKING * packed, 2**26):
        raise ValueError(
            f"its {packed:,} bytes unpack to {size:,} or more, and the limit is {MOST_BYTES:,} "
            f"bytes or {MOST_PACKING} times as many; save it without compression, or in parts"
        )
