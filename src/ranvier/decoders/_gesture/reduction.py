"""One vector for a whole trial, from the features of its active windows."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices
from ranvier.decoders._framework.front_end import FrontEnd
from ranvier.decoders._gesture.trials import active_windows, amplitudes_of
from ranvier.features import reduce, windows


@dataclass(frozen=True)
class Reduction:
    reducer: str
    baseline: float | None
    own_stretches: bool
    loudest: float = 0.0  # in training, the amplitude above which a window is left out

    def of_whole(self, front: FrontEnd, x: Floats) -> Floats:
        """Over every window of the filtered trial ``x``."""
        native = front.features.native
        return self._of_windows(front, windows(x, native.size, front.step))

    def of_active(self, front: FrontEnd, x: Floats, spans: Floats) -> Floats:
        """Over the ``(channels, 2)`` stretches of one sensor. Only its features are meaningful.

        Features of several channels, or of a channel with no stretch, span all the stretches.
        """
        reduced = self._over(front, x, spans)
        if self.own_stretches:
            owners = owners_of(cast(Stage, front.features))
            for span in np.unique(spans[~np.isnan(spans[:, 0])], axis=0):
                own = np.isin(owners, np.flatnonzero((spans == span).all(axis=1)))
                reduced[own] = self._over(front, x, span[np.newaxis])[own]
        return reduced

    def _over(self, front: FrontEnd, x: Floats, spans: Floats) -> Floats:
        native, fs = front.features.native, front.montage.fs
        active = active_windows(x, spans, self.baseline or 0.0, fs, native.size, front.step)
        return self._of_windows(front, active)

    def _of_windows(self, front: FrontEnd, cut: Floats) -> Floats:
        if self.loudest:
            is_tame = amplitudes_of(cut, front.montage).max(axis=1) <= self.loudest
            cut = cut[is_tame] if is_tame.any() else cut
        return reduce(front.features.native.compute(cut), self.reducer)


def owners_of(features: Stage) -> Indices:
    """The channel of each feature, counted within its sensor; -1 for a term of a covariance."""
    if isinstance(features, stages.FusedFeatures):
        return np.concatenate([owners_of(part) for part in (features.fast, *features.slow)])
    described = cast(stages.GestureFeatures | stages.Statistics, features)
    owners = np.repeat(np.arange(described.n_channels), len(described.names))
    return np.pad(owners, (0, features.native.width - len(owners)), constant_values=-1)
