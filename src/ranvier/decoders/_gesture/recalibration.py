"""Deciding what a few seconds of new signal show, and how much of that to act on."""

from dataclasses import asdict

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ranvier._base.types import Floats, Indices, Mask
from ranvier.decoders._gesture.adaptation import Adaptable
from ranvier.decoders._gesture.classes import class_means
from ranvier.decoders._gesture.finding import Recalibration
from ranvier.decoders._gesture.matching import assign
from ranvier.decoders._gesture.pieces import Pieces
from ranvier.decoders._gesture.placement import Placement
from ranvier.decoders._gesture.placement_search import PlacementSearch

# docs/recalibration.md says how these were chosen.
_QUIET = 0.6  # of the other classes' amplitude: below this, a class is rest
_LEAST_SEEN = 0.75  # of the classes, for their means to move
_LEAST_PLAINLY_SEEN = 0.61  # of them, as an unlabelled piece's nearest
_MOST_OF_ONE_CLASS = 0.45  # of unlabelled signal
_LEAST_SEPARATION = 0.25  # of the distance between classes in training

_UNKNOWN = -1
_TOO_FEW = "too few of the gestures were seen"
_LOPSIDED = "most of the signal was of one class"
_ALIKE = "the gestures that were seen all look alike"
_UNLIKE = "the signal is like none of the gestures"


def _is_active(amplitudes: Floats, pieces: Pieces) -> Mask:
    """Rest is the electrodes' own noise, which does not turn with the muscles."""
    trained = np.linalg.norm(amplitudes, axis=1)
    quietest, *others = np.sort(trained)
    if quietest >= _QUIET * np.median(others):
        return np.ones(len(pieces.each), bool)
    if pieces.labels is not None:
        return np.asarray(pieces.labels != trained.argmin())
    levels = np.linalg.norm(pieces.amplitudes, axis=1)
    least = np.sqrt(quietest * others[0])
    if levels.max() * _QUIET**2 > levels.min():  # so that a weaker signal is not all taken for rest
        least = min(least, _QUIET * levels.max())
    return np.asarray(levels > least)


def _placements(old: Adaptable, pieces: Pieces, ring: bool) -> tuple[Placement, Placement]:
    """The likeliest, and as much of it as is beyond doubt."""
    active = pieces.some(_is_active(old.amplitudes, pieces))
    if not active.each:
        return Placement(), Placement()
    means, spread = old.memory.classes.means, old.memory.any_effort
    search = PlacementSearch(old.layout, means, spread, active.means, active.labels, ring)
    is_mostly_rest = 2 * active.seconds.sum() < pieces.seconds.sum()
    return search.likeliest(), search.proven(is_mostly_rest)


class _Reading:
    """The pieces beside the classes under one placement, whitened, and the class of each piece."""

    def __init__(self, old: Adaptable, pieces: Pieces, placement: Placement) -> None:
        layout, memory = old.layout, old.memory
        self._pieces = pieces
        self._points = memory.any_effort.whiten(layout.as_trained(pieces.means, placement))
        self._means = memory.any_effort.whiten(
            layout.nudged(memory.classes.means, placement.fraction)
        )
        self._distances = cdist(self._points, self._means, "sqeuclidean")

        classes = pieces.labels
        if classes is None:
            classes = np.full(len(pieces.each), _UNKNOWN)
            if (is_known := self._distances.min(axis=1) <= memory.novelty.distance).any():
                classes[is_known] = assign(self._points[is_known], self._means)
        self._is_unlike = np.all(classes == _UNKNOWN)
        self.seen = np.flatnonzero(self._seconds(classes) >= pieces.fewest_seconds)
        self.classes: Indices = np.where(np.isin(classes, self.seen), classes, _UNKNOWN)

    def objection(self) -> str | None:
        """Why the classes should not be moved toward the pieces."""
        n_classes = len(self._means)
        if self._is_unlike:
            return _UNLIKE
        if self._pieces.labels is None:
            # By each piece's nearest class, since `assign` leans toward finding them all.
            seconds = self._seconds(self._distances.argmin(axis=1))
            if seconds.max() > max(_MOST_OF_ONE_CLASS, 1.5 / n_classes) * seconds.sum():
                return _LOPSIDED
            if np.mean(seconds >= self._pieces.fewest_seconds) < _LEAST_PLAINLY_SEEN:
                return _TOO_FEW
        if len(self.seen) < _LEAST_SEEN * n_classes:
            return _TOO_FEW
        # As when nobody followed the cues, or the band was off.
        new = pdist(class_means(self._points, self.classes, n_classes)[self.seen])
        if np.median(new) < _LEAST_SEPARATION * np.median(pdist(self._means[self.seen])):
            return _ALIKE
        return None

    def _seconds(self, classes: Indices) -> Floats:
        is_known = classes != _UNKNOWN
        seconds = np.bincount(classes[is_known], self._pieces.seconds[is_known], len(self._means))
        return seconds.astype(float)


def recalibrated(old: Adaptable, pieces: Pieces, ring: bool) -> tuple[Adaptable, Recalibration]:
    likeliest, proven = _placements(old, pieces, ring)
    reading = _Reading(old, pieces, likeliest)
    objection = reading.objection()
    if objection is None:
        placement = likeliest
        is_known = reading.classes != _UNKNOWN
        new = old.placed(placement).moved(pieces.some(is_known).each, reading.classes[is_known])
    else:
        placement = Placement() if objection in (_ALIKE, _UNLIKE) else proven
        new = old.placed(placement)
    finding = Recalibration(
        **asdict(placement),
        n_gestures=len(reading.seen),
        adapted=objection is None,
        reason=objection,
    )
    return new, finding
