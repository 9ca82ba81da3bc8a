"""A simulated armband whose link fails on a schedule, and a decoder for it."""

import math
from dataclasses import dataclass

import numpy as np

import ranvier as rv
from ranvier._base import clock
from ranvier.devices import Block, Source

FS, PACKET = 200, 4
DECODER = rv.decoders.GestureDecoder(FS).fit(*rv.simulate.gestures(2, duration=1))
SIGNAL = np.hstack(rv.simulate.gestures(1, duration=1, seed=1)[0]).round()
WINDOW, STEP = DECODER.window_size_ / FS, DECODER.step_size_ / FS


@dataclass
class Fault:
    """From ``start`` to ``stop`` seconds the link will "hold" samples, "drop" them, or "unplug"."""

    kind: str
    start: float
    stop: float = math.inf


class Armband(Source):
    """It repeats `SIGNAL` for so many seconds. ``delivered`` says which samples it gave.

    What was held comes ``rush`` times as fast as it was taken.
    """

    def __init__(self, seconds, faults=(), rush=math.inf):
        self.faults, self.rush = faults, rush
        self.delivered = np.zeros(round(seconds * FS), bool)
        self.started, self._next, self._lost = None, 0, 0

    @property
    def elapsed(self):
        return clock.now() - self.started

    def connect(self):
        self.started = self.started or clock.now()
        if self._fault(self.elapsed, "unplug"):
            raise FileNotFoundError("no such port")
        self.describe(FS, [f"ch{i + 1}" for i in range(8)], "", 1.0)
        self._next = int(self.elapsed * FS) // PACKET * PACKET

    def receive(self, timeout):
        if self._next >= len(self.delivered):
            raise EOFError
        taken = (self._next + PACKET) / FS
        if self._fault(taken, "unplug"):
            raise ConnectionError("unplugged")
        holds = [f for f in self.faults if f.kind == "hold" and f.start <= taken]
        due = max([taken, *(f.stop + (taken - f.start) / self.rush for f in holds)])
        clock.sleep(min(due - self.elapsed, timeout))
        if self.elapsed < due - 1e-9:
            return []
        numbers = self._next + np.arange(PACKET)
        self._next += PACKET
        if self._fault(taken, "drop"):
            self._lost += PACKET
            return []
        self.delivered[numbers] = True
        lost, self._lost = self._lost, 0
        data = SIGNAL[:, numbers % SIGNAL.shape[1]]
        return [Block(data, self.started + (numbers + 1) / FS, lost=lost)]

    def _fault(self, time, kind):
        return any(f.kind == kind and f.start <= time < f.stop for f in self.faults)
