"""Finding the labelled pieces that do not show their gesture, which would teach a wrong one."""

import numpy as np
from scipy.spatial.distance import cdist

from ranvier._base.types import Floats, Indices, Mask
from ranvier.decoders._gesture.adaptation import Adaptable
from ranvier.decoders._gesture.pieces import Pieces

QUIET = 0.6  # of the other classes' amplitude: below this, a class is rest
_CLEARLY_LOUDER = 2.0  # than today's quietest piece
_STRONG = 3.0  # times rest
_MOST_GAIN = 2.5  # of one piece over its class's training, in medians of that of all

# A piece is of another class if it is as near to that as a class's own are, and far from its label.
_USUAL_MISMATCH = 1.0  # for each feature
_FAR = 5.0  # times as far, squared


def rest_class(amplitudes: Floats) -> int | None:
    """The one that is much quieter than the others, whatever it is called."""
    levels = np.linalg.norm(amplitudes, axis=1)
    quietest, *others = np.sort(levels)
    return int(levels.argmin()) if quietest < QUIET * np.median(others) else None


def is_out_of_scale(old: Adaptable, pieces: Pieces, labels: Indices, is_whole: bool) -> Mask:
    """A gesture that was not made, or anything far too loud beside the others.

    In a whole repetition, a weak gesture that now passes for rest is what needs adapting most.
    """
    levels = np.linalg.norm(pieces.amplitudes, axis=1)
    trained = np.linalg.norm(old.amplitudes, axis=1)[labels]
    if (rest := rest_class(old.amplitudes)) is None:
        is_gesture, is_idle = np.ones(len(labels), bool), np.zeros(len(labels), bool)
    else:
        classes = old.memory.classes
        distances = cdist(classes.spread.whiten(pieces.means), classes.spread.whiten(classes.means))
        is_gesture = labels != rest
        is_idle = (distances.argmin(axis=1) == rest) & (levels <= _CLEARLY_LOUDER * levels.min())
        if is_whole:
            is_idle &= trained >= _STRONG * np.linalg.norm(old.amplitudes[rest])
    if not is_gesture.any():
        return is_gesture
    gain = np.median(levels[is_gesture] / np.where(trained > 0, trained, np.inf)[is_gesture])
    # Rest may be noisier than it was, but is not as loud as the gestures.
    most = np.where(is_gesture, _MOST_GAIN * gain * trained, np.median(levels[is_gesture]))
    return np.asarray((is_gesture & is_idle) | (levels > most))


def is_of_another_class(distances: Floats, labels: Indices, n_features: int) -> Mask:
    """From their squared distances from the classes, in a placement found without labels."""
    nearest = distances.min(axis=1)
    own = distances[np.arange(len(labels)), labels]
    return np.asarray((nearest <= _USUAL_MISMATCH * n_features) & (own > _FAR * nearest))
