import math
from collections import deque
from dataclasses import replace

import numpy as np

from ranvier._base.arguments import choice, count
from ranvier._data.events import Event
from ranvier._data.flash_events import flash_label
from ranvier.devices._paced import PacedSource
from ranvier.devices._source import Block
from ranvier.simulate._person import PEOPLE

_TURN, _ACT = 4.0, 2.0  # seconds between unprompted acts, and of each


class Simulator(PacedSource):
    """A simulated person who follows cues. Without any, they go through their acts unprompted.

    ``attend`` is the codes, such as ``3+8``, whose flashes they respond to in free spelling.
    """

    def __init__(
        self, kind: str = "gestures", *, speed: float = 1.0, seed: int = 0, attend: str = ""
    ) -> None:
        self._set_speed(speed)
        self._kind = choice(kind, PEOPLE, "kind of simulated signal")
        self._seed = count(seed, "seed", 0)
        if not all(code.isdecimal() for code in attend.split("+") if attend):
            raise ValueError("attend must be codes joined by +, such as 3+8")
        self._attended = {flash_label(int(code), None) for code in attend.split("+") if attend}

    @staticmethod
    def find() -> dict[str, str]:
        return {kind: person.SUMMARY for kind, person in PEOPLE.items()}

    def connect(self) -> None:
        self._person = PEOPLE[self._kind](np.random.default_rng(self._seed))
        self.describe(self._person.FS, self._person.CHANNELS, self._person.UNIT)
        self._cues: deque[Event] = deque()  # from another thread, with onsets in signal time
        self._acts: list[Event] = []
        self._turns = 0
        self._start_clock()

    def receive(self, timeout: float) -> list[Block]:
        if not (n := self._due(timeout)):
            return []
        times = (self._position + np.arange(n)) / self.fs
        self._acts += [self._cues.popleft() for _ in range(len(self._cues))]
        events = []
        while not self._cued and (onset := (self._turns + 0.5) * _TURN) <= times[-1]:
            acts = self._person.ACTS
            self._acts.append(Event(onset, acts[self._turns % len(acts)], duration=_ACT))
            events.append(replace(self._acts[-1], onset=onset - times[0]))
            self._turns += 1
        self._acts = [act for act in self._acts if act.onset + act.duration + 2 > times[0]]
        return [Block(self._person.signal(times, self._acts), self._advance(n), events=events)]

    def _notice(self, event: Event) -> None:
        label = f"{event.label} target" if event.label in self._attended else event.label
        if self.speed < math.inf:
            onset = (event.onset - self._started) * self.speed - 1 / self.fs
            self._cues.append(Event(onset, label, duration=event.duration))
