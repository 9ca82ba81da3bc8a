import math
from collections import deque
from dataclasses import replace

import numpy as np

from ranvier._base.arguments import choice, count
from ranvier._data.events import Event
from ranvier._data.flash_events import flash_label
from ranvier._data.flicker_events import REST, flicker_label, frequency_of
from ranvier.devices._paced import PacedSource
from ranvier.devices._source import Block
from ranvier.simulate._person import PEOPLE


def _flickers(attend: list[str]) -> list[str]:
    frequencies = [frequency for text in attend if (frequency := frequency_of(text))]
    if len(frequencies) < len(attend):
        raise ValueError("attend must be frequencies joined by +, such as 13+17")
    return [*map(flicker_label, frequencies), REST]


class Simulator(PacedSource):
    """A simulated person who follows cues. Without any, they go through their acts unprompted.

    ``attend`` is the codes, such as ``3+8``, whose flashes they respond to in free spelling.
    For the kind ``ssvep``, it is the frequencies at which they look in turn when unprompted.
    """

    def __init__(
        self, kind: str = "gestures", *, speed: float = 1.0, seed: int = 0, attend: str = ""
    ) -> None:
        self._set_speed(speed)
        self._kind = choice(kind, PEOPLE, "kind of simulated signal")
        self._seed = count(seed, "seed", 0)
        self._unprompted = PEOPLE[kind].ACTS
        self._attended: set[str] = set()
        parts = attend.split("+") if attend else []
        if kind == "ssvep" and parts:
            self._unprompted = _flickers(parts)
        elif all(code.isdecimal() for code in parts):
            self._attended = {flash_label(int(code), None) for code in parts}
        else:
            raise ValueError("attend must be codes joined by +, such as 3+8")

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
        while not self._cued and (onset := (self._turns + 0.5) * self._person.TURN) <= times[-1]:
            label = self._unprompted[self._turns % len(self._unprompted)]
            self._acts.append(Event(onset, label, duration=self._person.ACT))
            events.append(replace(self._acts[-1], onset=onset - times[0]))
            self._turns += 1
        self._acts = [act for act in self._acts if act.onset + act.duration + 2 > times[0]]
        return [Block(self._person.signal(times, self._acts), self._advance(n), events=events)]

    def _notice(self, event: Event) -> None:
        label = f"{event.label} target" if event.label in self._attended else event.label
        if self.speed < math.inf:
            onset = (event.onset - self._started) * self.speed - 1 / self.fs
            self._cues.append(Event(onset, label, duration=event.duration))
