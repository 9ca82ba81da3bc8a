"""Deciding what a few seconds of new signal show, and how much of that to act on."""

from dataclasses import asdict, replace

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
from ranvier.decoders._gesture.screening import (
    QUIET,
    is_of_another_class,
    is_out_of_scale,
    rest_class,
)

# docs/recalibration.md says how these were chosen.
_LEAST_SEEN = 0.75  # of the classes, for their means to move
_LEAST_PLAINLY_SEEN = 0.61  # of them, as an unlabelled piece's nearest
_MOST_OF_ONE_CLASS = 0.45  # of unlabelled signal
_LEAST_SEPARATION = 0.4  # of the distance between classes in training
_MOSTLY_REST = 0.55  # of the signal

# An unlabelled piece is a stray if it is further from every class than both of these.
_STRAY_MEDIANS = 3.0  # of the pieces' squared distances
_STRAY = 1.5  # for each feature

_DEAD = 1e-6  # of the loudest channel's amplitude

_UNKNOWN = -1
_TOO_FEW = "too few of the gestures were seen"
_LOPSIDED = "most of the signal was of one class"
_ALIKE = "the gestures that were seen all look alike"
_UNLIKE = "the signal is like none of the gestures"
_UNFIT = "most of the trials are faulty, or do not show their gestures"


def check_ring(old: Adaptable, ring: bool) -> None:
    if not isinstance(ring, bool | np.bool):
        raise TypeError(f"ring must be True or False, got {ring!r}")
    if ring and not old.layout.can_turn:
        raise ValueError(
            "this decoder takes its covariances in groups of channels, which cannot be turned; "
            "train it with its features named, or do without ring=True"
        )
    levels = np.linalg.norm(old.amplitudes[:, : old.layout.n_channels], axis=0)
    if ring and levels.min() <= _DEAD * levels.max():
        raise ValueError(
            f"channel {levels.argmin()} was dead in training, and would not turn with the "
            "others; do without ring=True, or train again"
        )


def _is_active(amplitudes: Floats, pieces: Pieces) -> Mask:
    """Rest is the electrodes' own noise, which does not turn with the muscles."""
    if (rest := rest_class(amplitudes)) is None:
        return np.ones(len(pieces.each), bool)
    if pieces.labels is not None:
        return np.asarray(pieces.labels != rest)
    levels = np.linalg.norm(pieces.amplitudes, axis=1)
    least = np.sqrt(np.prod(np.sort(np.linalg.norm(amplitudes, axis=1))[:2]))
    if levels.max() * QUIET**2 > levels.min():  # so that a weaker signal is not all taken for rest
        least = min(least, QUIET * levels.max())
    return np.asarray(levels > least)


def _is_mostly_rest(old: Adaptable, pieces: Pieces) -> bool:
    seconds = pieces.seconds
    return bool(seconds[~_is_active(old.amplitudes, pieces)].sum() > _MOSTLY_REST * seconds.sum())


def _placements(old: Adaptable, pieces: Pieces, ring: bool) -> tuple[Placement, Placement]:
    """The likeliest, and as much of it as is beyond doubt."""
    active = pieces.some(_is_active(old.amplitudes, pieces))
    if not active.each:
        return Placement(), Placement()
    means, spread = old.memory.classes.means, old.memory.any_effort
    search = PlacementSearch(old.layout, means, spread, active.means, active.labels, ring)
    return search.likeliest(), search.proven(_is_mostly_rest(old, pieces))


class _Reading:
    """The pieces beside the classes under one placement, whitened, and the class of each piece."""

    def __init__(self, old: Adaptable, pieces: Pieces, placement: Placement) -> None:
        layout, memory = old.layout, old.memory
        self._pieces = pieces
        self._points = memory.any_effort.whiten(layout.as_trained(pieces.means, placement))
        self._means = memory.any_effort.whiten(
            layout.nudged(memory.classes.means, placement.fraction)
        )
        self.distances = cdist(self._points, self._means, "sqeuclidean")

        classes = self._classes(old, placement) if pieces.labels is None else pieces.labels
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
            seconds = self._seconds(self.distances.argmin(axis=1))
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

    def _classes(self, old: Adaptable, placement: Placement) -> Indices:
        """Strays are matched apart, since several alike would take a class away from its own."""
        classes = np.full(len(self._points), _UNKNOWN)
        nearest = self.distances.min(axis=1)
        usual = max(_STRAY_MEDIANS * np.median(nearest), _STRAY * self._means.shape[1])
        if (is_usual := nearest <= min(usual, old.memory.novelty.distance)).any():
            classes[is_usual] = assign(self._points[is_usual], self._means)
        if is_usual.all() or not is_usual.any():
            return classes

        # They may be from a sitting with other leads reversed, and plain but for their signs.
        layout, columns = old.layout, old.layout.unsigned()
        spread = old.memory.any_effort.marginal(columns)
        strays = layout.as_trained(self._pieces.means[~is_usual], placement)
        means = layout.nudged(old.memory.classes.means, placement.fraction)
        unsigned = cdist(
            spread.whiten(strays[:, columns]), spread.whiten(means[:, columns]), "sqeuclidean"
        )
        is_plain = unsigned.min(axis=1) <= _STRAY * len(columns)
        classes[~is_usual] = np.where(is_plain, unsigned.argmin(axis=1), _UNKNOWN)
        return classes

    def _seconds(self, classes: Indices) -> Floats:
        is_known = classes != _UNKNOWN
        seconds = np.bincount(classes[is_known], self._pieces.seconds[is_known], len(self._means))
        return seconds.astype(float)


def _screened(old: Adaptable, pieces: Pieces, ring: bool) -> Pieces:
    """Without the labelled pieces that do not show their gestures."""
    if pieces.labels is None or not pieces.each:
        return pieces
    n_classes, n_features = old.memory.classes.means.shape
    is_whole = len(np.unique(pieces.labels)) >= _LEAST_SEEN * n_classes
    kept = pieces.some(~is_out_of_scale(old, pieces, pieces.labels, is_whole))
    # A few gestures in another place may look just like other gestures.
    if not (kept.each and is_whole):
        return kept
    unlabelled = replace(kept, labels=None)
    distances = _Reading(old, unlabelled, _placements(old, unlabelled, ring)[0]).distances
    return kept.some(~is_of_another_class(distances, np.asarray(kept.labels), n_features))


def _decided(
    old: Adaptable, pieces: Pieces, ring: bool
) -> tuple[Adaptable, Placement, int, str | None]:
    """The new one, its placement, how many classes were seen, and why they were not adapted."""
    likeliest, proven = _placements(old, pieces, ring)
    reading = _Reading(old, pieces, likeliest)
    objection, n_seen = reading.objection(), len(reading.seen)
    if objection in (_ALIKE, _UNLIKE):
        return old, Placement(), n_seen, objection
    if not objection and _is_mostly_rest(old, pieces):
        objection = _LOPSIDED
    if objection:
        return old.placed(proven), proven, n_seen, objection
    is_known = reading.classes != _UNKNOWN
    new = old.placed(likeliest).moved(pieces.some(is_known).each, reading.classes[is_known])
    return new, likeliest, n_seen, None


def recalibrated(old: Adaptable, pieces: Pieces, ring: bool) -> tuple[Adaptable, Recalibration]:
    kept = _screened(old, pieces, ring)
    used = {piece.trial for piece in kept.each}
    left_out = tuple(trial for trial in range(pieces.n_trials) if trial not in used)
    # If most of the gestures were left out, the others are no more to be trusted.
    n_gestures = np.sum(_is_active(old.amplitudes, kept)) if kept.each else -1
    reason: str | None
    if len(left_out) > n_gestures:
        new, placement, n_seen, reason = old, Placement(), 0, _UNFIT
    else:
        new, placement, n_seen, reason = _decided(old, kept, ring)
    return new, Recalibration(
        **asdict(placement),
        n_gestures=n_seen,
        adapted=reason is None,
        reason=reason,
        left_out=left_out,
    )
