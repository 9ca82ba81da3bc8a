"""The covariance of features around their classes' means, in a form that stays small."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.utils.extmath import randomized_svd

from ranvier._base.types import Floats, Indices

_SHRINKAGE = 0.1  # as in the classifier "lda"
_MOST_DIRECTIONS = 128  # every one for 12 channels; thousands of features would need 100 MB
_LARGEST_EXACT = 256


def _principal_axes(rows: Floats) -> tuple[Floats, Floats]:
    """The largest eigenvalues of ``rows.T @ rows``, and their vectors as rows."""
    if min(rows.shape) > _LARGEST_EXACT:
        _, lengths, axes = randomized_svd(rows, _MOST_DIRECTIONS, n_iter=2, random_state=0)
    elif len(rows) > rows.shape[1]:
        squares, columns = np.linalg.eigh(rows.T @ rows)
        lengths, axes = np.sqrt(np.maximum(squares[::-1], 0)), columns.T[::-1]
    else:
        _, lengths, axes = np.linalg.svd(rows, full_matrices=False)
    return lengths[:_MOST_DIRECTIONS] ** 2, np.ascontiguousarray(axes[:_MOST_DIRECTIONS])


@dataclass(frozen=True)
class Spread:
    """Divided by ``scale``, it is the identity plus ``variances`` along the ``directions``."""

    scale: Floats  # (features,)
    directions: Floats  # (rank, features), orthonormal
    variances: Floats  # (rank,)

    @classmethod
    def of(cls, factor: Floats, floor: Floats) -> Self:
        """``factor.T @ factor + diag(floor)``. What is beyond the rank is spread evenly."""
        scale = np.sqrt(floor)
        scaled = factor / scale
        variances, directions = _principal_axes(scaled)
        n_others = len(scale) - len(variances)
        left = max(np.vdot(scaled, scaled) - variances.sum(), 0) / n_others if n_others else 0.0
        return cls(
            scale * np.sqrt(1 + left), directions, np.maximum(variances - left, 0) / (1 + left)
        )

    @classmethod
    def around(cls, vectors: Floats, centers: Floats) -> Self:
        """Of ``(windows, features)`` about each one's center, shrunk in units of their range."""
        residuals = vectors - centers
        variances = vectors.var(axis=0)
        is_constant = variances <= (1e-12 * np.abs(vectors).max(axis=0)) ** 2
        variances[is_constant] = 1
        share_within = np.mean(np.mean(residuals**2, axis=0) / variances)
        residuals *= np.sqrt((1 - _SHRINKAGE) / len(vectors))
        return cls.of(residuals, _SHRINKAGE * max(share_within, 1e-6) * variances)

    @property
    def factor(self) -> Floats:
        return np.asarray(np.sqrt(self.variances)[:, np.newaxis] * self.directions * self.scale)

    @property
    def floor(self) -> Floats:
        return self.scale**2

    @property
    def diagonal(self) -> Floats:
        return np.asarray(np.sum(self.factor**2, axis=0) + self.floor)

    def widened(self, factor: Floats) -> Self:
        """This plus ``factor.T @ factor``."""
        return self.of(np.vstack([self.factor, factor]), self.floor)

    def blended(self, other: Self, share: float) -> Self:
        """With so much of the other."""
        factors = np.sqrt(1 - share) * self.factor, np.sqrt(share) * other.factor
        return self.of(np.vstack(factors), (1 - share) * self.floor + share * other.floor)

    def marginal(self, columns: Indices) -> Self:
        return self.of(self.factor[:, columns], self.floor[columns])

    def reordered(self, columns: Indices, signs: Floats) -> Self:
        """That of ``vectors[:, columns] * signs``, where no column is left out."""
        return type(self)(self.scale[columns], self.directions[:, columns] * signs, self.variances)

    def whiten(self, vectors: Floats) -> Floats:
        """So that squared distances between the rows are Mahalanobis's."""
        return self._power(vectors / self.scale, -0.5)

    def solve(self, vectors: Floats) -> Floats:
        """Each row times the inverse."""
        return self._power(vectors / self.scale, -1) / self.scale

    def _power(self, scaled: Floats, exponent: float) -> Floats:
        gains = (1 + self.variances) ** exponent - 1
        return np.asarray(scaled + (scaled @ self.directions.T * gains) @ self.directions)
