"""The effort of a gesture, as its amplitudes projected on those of its training."""

import numpy as np

from ranvier._base.types import Floats
from ranvier.decoders._gesture.classes import class_means
from ranvier.decoders._gesture.trials import TrainingWindows

_MOST_PEAKS = 3.0  # a window that is so many times its class's usual peak is no measure of effort


def typical_amplitudes(training: TrainingWindows) -> Floats:
    """``(classes, channels)``."""
    amplitudes, classes = training.amplitudes, training.classes
    is_usual = amplitudes.max(axis=1) <= _MOST_PEAKS * training.usual_peaks
    return class_means(amplitudes[is_usual], classes[is_usual], classes.max() + 1)


def reciprocals(rows: Floats) -> Floats:
    """Rows whose product with these is 1: speed weights from amplitudes, and the other way."""
    energy = np.sum(rows**2, axis=1, keepdims=True)
    return np.asarray(np.divide(rows, energy, out=np.zeros_like(rows), where=energy > 0))
