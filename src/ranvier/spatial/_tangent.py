from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Floats
from ranvier._data.transformer import EpochTransformer
from ranvier.spatial._algebra import (
    Shrinkage,
    covariances_in_double,
    mean_and_whitener,
    shrinkage_option,
    signal_basis,
    tangent_vectors,
)
from ranvier.spatial._blas import blas_for


class TangentSpace(EpochTransformer):
    """Each epoch's covariance as a vector in the tangent space at the training epochs' mean.

    With M their Riemannian mean, the features are the upper triangle of log(M^-½ C M^-½), with the
    entries off the diagonal times √2. They have no units and a common scale, so a linear model
    takes them without a scaler. Band-pass the epochs first.

    Parameters
    ----------
    shrinkage : float, "oas", "ledoit_wolf" or None
        As for `covariances`.

    Attributes
    ----------
    reference_ : (channels, channels) array
        M.
    whitener_ : (rank, channels) array
        M^-½, within the range of the training data.
    rank_ : int
        There are ``rank_ * (rank_ + 1) / 2`` features.
    """

    def __init__(self, *, shrinkage: Shrinkage = "oas") -> None:
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the mean of ``(epochs, channels, samples)``. Flat epochs have no say."""
        epochs = self._training_epochs(X)
        matrices = covariances_in_double(epochs)
        basis = signal_basis(matrices.mean(axis=0))
        if self.shrinkage is not None:
            matrices = covariances_in_double(epochs, self.shrinkage)
        if not (varies := np.trace(matrices, axis1=1, axis2=2) > 0).all():
            matrices = matrices[varies]
        with blas_for(len(basis)):
            self.reference_, self.whitener_ = mean_and_whitener(matrices, basis)
        self.rank_ = len(basis)
        return self._fitted_to(X, epochs.shape[1])

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, features)`` tangent vectors."""
        epochs = self._new_epochs(X)
        matrices = covariances_in_double(epochs, self.shrinkage)
        return tangent_vectors(self.whitener_, matrices).astype(epochs.dtype, copy=False)

    def _compile(self, n_channels: int, size: int) -> Stage:
        shrinkage = shrinkage_option(self.shrinkage)
        return stages.Tangent(
            n_channels=n_channels, size=size, shrinkage=shrinkage, whitener=self.whitener_
        )
