"""Reading sources in tests, and a source that follows a script."""

import time

import numpy as np

from ranvier._base import clock
from ranvier.devices import Block, Source


def collect(source, n_samples):
    """Blocks until that many samples have come or been lost."""
    blocks, due = [], time.monotonic() + 60
    while n_samples > 0:
        assert time.monotonic() < due, f"{n_samples} samples never came"
        block = source.read(0.05)
        assert block.timestamps.shape == block.data.shape[1:]
        if block.data.size:
            blocks.append(block)
            n_samples -= block.data.shape[1] + block.lost
    assert (np.diff(np.concatenate([block.timestamps for block in blocks])) >= 0).all()
    return blocks


def joined(blocks):
    """The data, with NaN where samples were lost."""
    return np.hstack([np.hstack([np.full((len(b.data), b.lost), np.nan), b.data]) for b in blocks])


class Scripted(Source):
    """Each step is an array, a Block, an exception to raise or a function to call; then it ends."""

    def __init__(self, steps, fs=200, names=None, units="", failures_to_reopen=0):
        self.steps, self.facts = iter(steps), (fs, names or [f"ch{i + 1}" for i in range(8)], units)
        self.failures, self.log, self.position = failures_to_reopen, [], 0

    def connect(self):
        self.log.append("open")
        if len(self.log) > 1 and self.failures:
            self.failures -= 1
            raise FileNotFoundError("no such port")
        self.describe(*self.facts)

    def receive(self, timeout):
        step = next(self.steps, EOFError())
        if isinstance(step, Exception):
            raise step
        if callable(step):
            step(self)
            return []
        block = step if isinstance(step, Block) else Block(step, None)
        self.position += block.lost + block.data.shape[1]
        block.timestamps = np.arange(self.position - block.data.shape[1], self.position) / self.fs
        block.arrival = clock.now()
        return [block]

    def disconnect(self):
        self.log.append("close")


def thinkgear_frame(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, ~sum(payload) & 0xFF])


def thinkgear_samples(counts):
    return b"".join(
        thinkgear_frame(0x80, 2, *int(c).to_bytes(2, "big", signed=True)) for c in counts
    )
