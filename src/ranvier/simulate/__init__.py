"""Simulated signals, for trying the library and timing it. They say nothing about accuracy."""

from ranvier.simulate._eeg import eye_movements, spelling
from ranvier.simulate._gestures import gestures
from ranvier.simulate._ssvep import ssvep

__all__ = ["eye_movements", "gestures", "spelling", "ssvep"]
