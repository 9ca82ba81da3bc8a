"""Finding how the electrodes now sit: their turn, their direction, and their leads' signs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ranvier._base.types import Floats, Indices
from ranvier.decoders._gesture.classes import class_means
from ranvier.decoders._gesture.matching import assign
from ranvier.decoders._gesture.placement import FeatureLayout, Placement
from ranvier.decoders._gesture.spread import Spread

_TURN_STEP = 0.25  # channels
_SHORTLIST = 4
_MOST_PIECES = 60

# docs/recalibration.md says how the rest were chosen.
# A placement's mismatch is multiplied by these, so that a rare one needs better evidence.
_PER_EIGHTH_OF_A_TURN = 1.03
_FOR_A_MIRROR = 1.4  # with one piece; more of them tell it from a turn better
_PER_REVERSED_LEAD = 1.05
_LEAST_SIGN_EVIDENCE = 1.0  # for each lead, in variances of a window

# A placement is proven if it leaves at most this share of the mismatch.
_IF_CUED, _IF_NOT_CUED, _AGAINST_RIVALS = 0.7, 0.55, 0.8
_MOST_MISMATCH = 2.5  # for each feature of each piece: beyond this, no placement explains them


def _best_signs(agreement: Floats, price: float) -> tuple[int, ...]:
    """The channels to reverse for the most agreement between pairs, less a price for each."""

    def worth(signs: Floats) -> float:
        return float(signs @ agreement @ signs / 2 - price * np.sum(signs < 0))

    def climbed(signs: Floats) -> Floats:
        while (gains := -signs * (2 * agreement @ signs + price)).max() > 1e-9:
            signs[gains.argmax()] *= -1
        return signs

    leading = np.where(np.linalg.eigh(agreement)[1][:, -1] < -1e-9, -1.0, 1.0)
    signs = max(map(climbed, (np.ones(len(agreement)), leading, -leading)), key=worth)
    return tuple(np.flatnonzero(signs < 0).tolist())


class PlacementSearch:
    """``pieces`` are mean features of new signal, and ``labels`` their classes if known."""

    def __init__(
        self,
        layout: FeatureLayout,
        means: Floats,
        spread: Spread,
        pieces: Floats,
        labels: Indices | None,
        ring: bool,
    ) -> None:
        self._layout, self._means, self._spread = layout, means, spread
        stride = -(-len(pieces) // _MOST_PIECES)
        self._pieces, self._labels = pieces[::stride], None
        if labels is not None:
            self._labels = np.unique(labels)
            self._pieces = class_means(pieces, labels, len(means))[self._labels]
        self._unsigned = layout.unsigned()
        self._unsigned_spread = spread.marginal(self._unsigned)
        self._rough_pieces: dict[Placement, Floats] = {}

        turns = dict.fromkeys([Placement(), *(self._shortlist() if ring else [])])
        placements = turns | dict.fromkeys(map(self._with_signs, turns))
        self._mismatches = {placement: self._mismatch(placement) for placement in placements}

    def likeliest(self) -> Placement:
        return min(self._mismatches, key=self._cost)

    def proven(self, is_lopsided: bool) -> Placement:
        """As much of the likeliest as is beyond doubt, for signal that shows few of the classes."""
        best, mismatches = self.likeliest(), self._mismatches
        if mismatches[best] > _MOST_MISMATCH * self._pieces.size:
            return Placement()
        is_cued = self._labels is not None and not is_lopsided
        needed = _IF_CUED if is_cued else _IF_NOT_CUED
        unturned = min((p for p in mismatches if not (p.turn or p.mirrored)), key=self._cost)
        # Without labels, one gesture in another place may pass for another gesture.
        rivals = [p for p in mismatches if self._labels is None and self._are_far_apart(p, best)]
        is_unrivalled = all(self._cost(best) <= _AGAINST_RIVALS * self._cost(p) for p in rivals)
        is_unrivalled &= self._labels is not None or self._n_gestures(best) > 1
        is_worthwhile = is_cued or best.mirrored or abs(best.turn) > _TURN_STEP
        if is_unrivalled and is_worthwhile and mismatches[best] <= needed * mismatches[unturned]:
            return best
        return unturned if mismatches[unturned] <= needed * mismatches[Placement()] else Placement()

    def _shortlist(self) -> list[Placement]:
        """Turns are ranked by what reversed leads leave alone: the best few, and unlike ones."""
        ranked = sorted(self._turns(), key=self._rough_cost)
        unlike: list[Placement] = []
        for placement in ranked:
            if len(unlike) < _SHORTLIST and all(self._are_far_apart(placement, p) for p in unlike):
                unlike.append(placement)
        return ranked[:_SHORTLIST] + unlike

    def _are_far_apart(self, a: Placement, b: Placement) -> bool:
        n = self._layout.n_channels
        return a.mirrored != b.mirrored or 1 <= (a.turn - b.turn) % n <= n - 1

    def _cost(self, placement: Placement) -> float:
        return self._mismatches[placement] * self._rarity(placement)

    def _turns(self) -> Iterator[Placement]:
        half = self._layout.n_channels / 2
        for mirrored in (False, True) if half > 1 else (False,):
            for turn in np.arange(half, -half, -_TURN_STEP):
                yield Placement(float(turn), mirrored)

    def _rarity(self, placement: Placement) -> float:
        # A band that is put on the other way up may land at any angle.
        eighths = 2 if placement.mirrored else 8 * abs(placement.turn) / self._layout.n_channels
        n_reversed = min(len(placement.reversed_leads), 2)
        mirrors = placement.mirrored / np.sqrt(len(self._pieces))
        rarity = _PER_EIGHTH_OF_A_TURN**eighths * _FOR_A_MIRROR**mirrors
        return float(rarity * _PER_REVERSED_LEAD**n_reversed)

    def _without_signs(self, vectors: Floats) -> Floats:
        return self._unsigned_spread.whiten(vectors[:, self._unsigned])

    def _rough_cost(self, placement: Placement) -> float:
        whole = Placement(placement.whole_turn, placement.mirrored)
        if whole not in self._rough_pieces:
            self._rough_pieces[whole] = self._without_signs(
                self._layout.as_trained(self._pieces, whole)
            )
        means = self._without_signs(self._layout.nudged(self._means, placement.fraction))
        distances = cdist(self._rough_pieces[whole], means, "sqeuclidean")
        classes = distances.argmin(axis=1) if self._labels is None else self._labels
        return float(distances[np.arange(len(classes)), classes].sum() * self._rarity(placement))

    def _classes(self, pieces: Floats, means: Floats) -> Indices:
        return assign(pieces, means) if self._labels is None else self._labels

    def _with_signs(self, placement: Placement) -> Placement:
        layout = self._layout
        if not layout.pairs.size:
            return placement
        pieces = layout.as_trained(self._pieces, placement)
        means = layout.nudged(self._means, placement.fraction)
        classes = self._classes(self._without_signs(pieces), self._without_signs(means))
        products = np.mean(pieces * means[classes], axis=0) / self._spread.diagonal
        agreement = np.zeros((layout.n_channels, layout.n_channels))
        agreement[*layout.pairs] = agreement[*layout.pairs[::-1]] = products[layout.terms]
        np.fill_diagonal(agreement, 0)
        trained = list(_best_signs(agreement, _LEAST_SIGN_EVIDENCE))
        now = placement.channels_now(layout.n_channels)[trained]
        return replace(placement, reversed_leads=tuple(sorted(now.tolist())))

    def _whitened(self, placement: Placement) -> tuple[Floats, Floats]:
        pieces = self._spread.whiten(self._layout.as_trained(self._pieces, placement))
        return pieces, self._spread.whiten(self._layout.nudged(self._means, placement.fraction))

    def _n_gestures(self, placement: Placement) -> int:
        return len(np.unique(cdist(*self._whitened(placement)).argmin(axis=1)))

    def _mismatch(self, placement: Placement) -> float:
        pieces, means = self._whitened(placement)
        classes = self._classes(pieces, means)
        return float(np.sum((pieces - means[classes]) ** 2))
