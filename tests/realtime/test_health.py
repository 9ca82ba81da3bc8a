import warnings

import numpy as np
import pytest
from support import noise
from support.sources import Scripted

from ranvier.realtime._health import ChannelWatch


@pytest.mark.parametrize("block", [7, 2000, 5000])
def test_each_fault_among_many_channels_is_told_once_whatever_the_blocks(block):
    names = ["gyro_x", *(f"e{row}" for row in range(1, 100))]
    x = noise(100, 8000)
    x[[0, 1, 2], :] = 0
    x[70, 2000:4000] = 3
    x[99, 4000:] = np.sign(x[99, 4000:])
    watch = ChannelWatch(Scripted([], 2000, names).open(), [0, *range(2, 100)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        for start in range(0, 8000, block):
            watch.add(x[:, start : start + block])
    told = [str(warning.message).partition(";")[0] for warning in caught]
    assert told == ["flat: e2", "flat: e70", "railed: e99"]
