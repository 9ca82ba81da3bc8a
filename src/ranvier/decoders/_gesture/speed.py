"""The effort of a gesture, as its amplitudes projected on those of its training."""

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier.decoders._gesture.classes import class_means

_MOST_PEAKS = 3.0  # a window that is so many times its class's usual peak is no measure of effort


def typical_amplitudes(amplitudes: Floats, classes: Indices, usual_peaks: Floats) -> Floats:
    """``(classes, channels)``, from each window's amplitudes, class and class's usual peak."""
    is_usual = amplitudes.max(axis=1) <= _MOST_PEAKS * usual_peaks
    return class_means(amplitudes[is_usual], classes[is_usual], classes.max() + 1)


def reciprocals(rows: Floats) -> Floats:
    """Rows whose product with these is 1: speed weights from amplitudes, and the other way."""
    energy = np.sum(rows**2, axis=1, keepdims=True)
    return np.asarray(np.divide(rows, energy, out=np.zeros_like(rows), where=energy > 0))
