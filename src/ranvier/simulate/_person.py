"""Simulated people, whose signal goes on from block to block and shows what they are doing."""

import zlib
from typing import ClassVar

import numpy as np

from ranvier._base.types import Floats
from ranvier._data.events import BACKGROUND, Event
from ranvier._data.flash_events import parse_flash
from ranvier._data.flicker_events import REST, USUAL_FREQUENCIES, flicker_label, frequency_of
from ranvier.filters import StreamFilter
from ranvier.simulate import _eeg, _gestures
from ranvier.simulate._ssvep import flicker_response


def _habit(label: str, n: int) -> Floats:
    """Values from 0 to 1 for an act that has none of its own, the same every time."""
    return np.random.default_rng(zlib.crc32(str(label).encode())).random(n)


class Person:
    SUMMARY: ClassVar[str]
    FS: ClassVar[float]
    CHANNELS: ClassVar[list[str]]
    ACTS: ClassVar[list[str]]
    UNIT = "µV"
    TURN, ACT = 4.0, 2.0  # seconds between unprompted acts, and of each

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._colour = StreamFilter(_eeg.background_filter(self.FS), len(self.CHANNELS))
        self._colour.process(np.zeros((len(self.CHANNELS), 1)))  # or it settles on its first noise

    def signal(self, times: Floats, acts: list[Event]) -> Floats:
        noise = self._colour.process(self._rng.standard_normal((len(self.CHANNELS), len(times))))
        return noise + sum(self._response(times - act.onset, act) for act in acts)

    def _response(self, times: Floats, act: Event) -> Floats:
        raise NotImplementedError


class Arm(Person):
    SUMMARY, FS, UNIT = "8 channels of sEMG at 200 Hz", 200.0, "counts"
    CHANNELS: ClassVar = [f"emg{number}" for number in range(1, 9)]
    ACTS: ClassVar = list(_gestures.GESTURES)

    def signal(self, times: Floats, acts: list[Event]) -> Floats:
        n_muscles = _gestures.DRIVE.shape[1]
        effort = np.zeros((n_muscles, len(times)))
        for act in acts:
            during = (act.onset <= times) & (times < act.onset + act.duration)
            effort[:, during] = 25 * self._drive(act.label, times[during])
        muscles = effort * self._rng.standard_normal(effort.shape)
        noise = self._rng.normal(0, 1.5, (len(self.CHANNELS), len(times)))
        return _gestures.reach(len(self.CHANNELS)) @ muscles + noise

    def _drive(self, label: str, times: Floats) -> Floats:
        n_muscles = _gestures.DRIVE.shape[1]
        if label in self.ACTS:
            return np.asarray(_gestures.DRIVE[self.ACTS.index(label), :, np.newaxis])
        habit = _habit(label, n_muscles)[:, np.newaxis]
        # In daily life each muscle comes and goes at a pace of its own.
        return np.sin((0.5 + 2 * habit) * times) ** 4 / 2 if label == BACKGROUND else habit


class Eyes(Person):
    SUMMARY, FS = "4 channels of frontal EEG at 128 Hz, with eye movements", 128.0
    CHANNELS: ClassVar = _eeg.EYE_CHANNELS
    ACTS: ClassVar = list(_eeg.EYE_MOVEMENTS)

    def _response(self, times: Floats, act: Event) -> Floats:
        sizes, width = _eeg.EYE_MOVEMENTS.get(act.label, (400 * _habit(act.label, 4) - 200, 0.25))
        return np.outer(sizes, _eeg.bump(times, act.duration / 2, width))


class Brain(Person):
    SUMMARY, FS = "8 channels of EEG at 240 Hz, with responses to cues and flashes", 240.0
    CHANNELS: ClassVar = ["Fz", "Cz", "P3", "Pz", "P4", "PO7", "Oz", "PO8"]
    ACTS: ClassVar = ["left", "right", "passive"]

    def _response(self, times: Floats, act: Event) -> Floats:
        if flash := parse_flash(act.label):
            return _eeg.p300(len(self.CHANNELS), times) * bool(flash[1])
        rhythm = np.sin(2 * np.pi * 11 * times) * ((times >= 0) & (times < act.duration))
        wave = _eeg.bump(times, 0.3, 0.08) + rhythm / 2
        return np.outer(40 * _habit(act.label, len(self.CHANNELS)) - 20, wave)


class Watcher(Person):
    SUMMARY, FS = "8 channels of occipital EEG at 256 Hz, with responses to flicker", 256.0
    CHANNELS: ClassVar = ["Pz", "PO7", "PO8", "PO3", "PO4", "O1", "O2", "Oz"]
    ACTS: ClassVar = [*map(flicker_label, USUAL_FREQUENCIES), REST]
    TURN, ACT = 5.0, 3.0

    def _response(self, times: Floats, act: Event) -> Floats:
        frequency = frequency_of(act.label) or 0.0
        during = (times >= 0) & (times < act.duration)
        return flicker_response(len(self.CHANNELS), times, frequency, self.FS) * during


PEOPLE: dict[str, type[Person]] = {"gestures": Arm, "eyes": Eyes, "eeg": Brain, "ssvep": Watcher}
