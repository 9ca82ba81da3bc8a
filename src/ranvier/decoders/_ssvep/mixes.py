"""Learning the few mixes of channels in which one person's response is clearest."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats, Indices
from ranvier._data.wild import FLAT
from ranvier.decoders._ssvep.bank import FilterBank

_N_MIXES = 3
_N_FOLDS = 5
_RIDGE = 1e-4


@dataclass(frozen=True)
class _Powers:
    """``(channels, channels)`` products: at the harmonics of the target in view, and in all."""

    response: Floats
    total: Floats

    @classmethod
    def of(cls, bank: FilterBank, epochs: Floats, targets: Indices) -> Self:
        """Summed over bands and epochs. Each is scaled to one power, so that none can dominate."""
        response, total = np.zeros((2, epochs.shape[1], epochs.shape[1]))
        for epoch, target in zip(epochs, targets, strict=True):
            references = bank.references(target)
            for weight, band in zip(bank.weights, bank.split(epoch), strict=True):
                if power := np.vdot(band, band):
                    locked = band @ references
                    response += weight / power * (locked @ locked.T)
                    total += weight / power * (band @ band.T)
        return cls(response, total)


def _clearest_mixes(parts: list[_Powers]) -> Floats:
    """``(mixes, channels)``: those with the largest share of their power in the response."""
    response = np.sum([part.response for part in parts], axis=0)
    total = np.sum([part.total for part in parts], axis=0)
    spread = np.sqrt(np.diag(total))
    gains = np.divide(1, spread, out=np.zeros_like(spread), where=spread > FLAT * spread.max())
    scaling = np.outer(gains, gains)
    vectors = linalg.eigh(response * scaling, total * scaling + _RIDGE * np.eye(len(total)))[1]
    return np.ascontiguousarray(vectors[:, ::-1][:, :_N_MIXES].T * gains)


def learn_mixes(bank: FilterBank, epochs: Floats, targets: Indices) -> tuple[Stage, Floats]:
    """The stage that correlates those mixes, and its ``(epochs, features)`` of these epochs.

    Each epoch is seen through mixes that were learned without it. Otherwise its correlations would
    be higher than any in use, and the limit for rest would be set too high.
    """
    n_channels = epochs.shape[1]
    if n_channels <= _N_MIXES:
        unmixed = bank.stage(n_channels, squared=False)
        return unmixed, unmixed.native.compute(epochs)
    correlations = bank.stage(_N_MIXES, squared=False)

    def through(parts: list[_Powers]) -> Stage:
        mixes = _clearest_mixes(parts)
        return stages.projected(n_channels, bank.size, correlations, filters=mixes)

    by_target = np.argsort(targets, kind="stable")
    folds = [by_target[first::_N_FOLDS] for first in range(min(_N_FOLDS, len(epochs)))]
    lit = [fold[targets[fold] < len(bank.frequencies)] for fold in folds]
    parts = [_Powers.of(bank, epochs[chosen], targets[chosen]) for chosen in lit]
    vectors = np.empty((len(epochs), correlations.native.width))
    for index, fold in enumerate(folds):
        vectors[fold] = through(parts[:index] + parts[index + 1 :]).native.compute(epochs[fold])
    return through(parts), vectors
