from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import count
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.pickles import with_new_defaults
from ranvier._base.types import Floats, Labels
from ranvier._data.labels import check_labels
from ranvier._data.signal import check_finite
from ranvier._data.transformer import FeatureTransformer
from ranvier._data.wild import too_loud, warn_of_wild
from ranvier.spatial._algebra import (
    Shrinkage,
    covariances_in_double,
    mean_and_whitener,
    shrinkage_option,
    signal_basis,
    tangent_vectors,
)
from ranvier.spatial._blas import blas_for
from ranvier.spatial._screening import warn_of_dwarfed


def _classes_if_any(y: Any, n_epochs: int) -> Labels | None:
    """A pipeline passes on whatever its last step is to learn, which need not be classes."""
    try:
        return None if y is None else check_labels(y, n_epochs)
    except (TypeError, ValueError):
        return None


class TangentSpace(FeatureTransformer):
    """Each epoch's covariance as a vector in the tangent space at the training epochs' mean.

    With M their Riemannian mean, the features are the upper triangle of log(M^-½ C M^-½), with the
    entries off the diagonal times √2. They have no units and a common scale, so a linear model
    takes them without a scaler. Band-pass the epochs first.

    Parameters
    ----------
    shrinkage : float, "oas", "ledoit_wolf" or None
        As for `covariances`.
    n_copies, lag : int
        Each channel enters the covariance so many times, each copy ``lag`` samples after the last.
        With few channels this adds what their spectra tell. ``n_copies * channels`` then stands
        for ``channels`` below.

    Attributes
    ----------
    reference_ : (channels, channels) array
        M.
    whitener_ : (rank, channels) array
        M^-½, within the range of the training data.
    rank_ : int
        There are ``rank_ * (rank_ + 1) / 2`` features.
    """

    def __init__(self, *, shrinkage: Shrinkage = "oas", n_copies: int = 1, lag: int = 1) -> None:
        self.shrinkage = shrinkage
        self.n_copies = n_copies
        self.lag = lag

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the mean of ``(epochs, channels, samples)``. Flat epochs have no say.

        Wild ones are left out, with a warning that names them. If ``y`` has a class for each epoch,
        a whole class may be as loud as it likes.
        """
        epochs = self._training_epochs(X)
        plain = covariances_in_double(self._with_copies(epochs))
        wild = too_loud(np.sqrt(plain.diagonal(axis1=1, axis2=2)), _classes_if_any(y, len(epochs)))
        if wild.any():
            self._learn(epochs[~wild], plain[~wild])
        else:
            self._learn(epochs, plain)
        self._fitted_to(X, epochs.shape[1])
        warn_of_wild(wild, stacklevel=2)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, features)`` tangent vectors."""
        epochs = self._new_epochs(X)
        vectors = tangent_vectors(self.whitener_, self._as_fitted()._covariances(epochs))
        return vectors.astype(epochs.dtype, copy=False)

    def _feature_names(self, channels: list[str]) -> list[str]:
        return [f"tangent{i}_{j}" for i, j in zip(*np.triu_indices(self.rank_), strict=True)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_new_defaults(self, state))

    def _fit_to_all(self, epochs: Floats) -> Self:
        """For a caller that has dealt with the wild ones."""
        self._learn(epochs, covariances_in_double(self._with_copies(epochs)))
        return self._fitted_to(epochs, epochs.shape[1])

    def _learn(self, epochs: Floats, plain: Floats) -> None:
        """``plain`` holds their covariances without shrinkage, which would hide the rank."""
        mean = plain.mean(axis=0)
        basis = signal_basis(mean)
        warn_of_dwarfed(mean.diagonal()[: epochs.shape[1]], len(basis) // self.n_copies, 3)
        matrices = plain if self.shrinkage is None else self._covariances(epochs)
        if not (varies := np.trace(matrices, axis1=1, axis2=2) > 0).all():
            matrices = matrices[varies]
        with blas_for(len(basis)):
            self.reference_, self.whitener_ = mean_and_whitener(matrices, basis)
        self.rank_ = len(basis)

    def _covariances(self, epochs: Floats) -> Floats:
        return covariances_in_double(self._with_copies(epochs), self.shrinkage)

    def _with_copies(self, epochs: Floats) -> Floats:
        n_copies, lag = count(self.n_copies, "n_copies"), count(self.lag, "lag")
        if n_copies == 1:
            return epochs
        if (length := epochs.shape[2] - (n_copies - 1) * lag) < 2:
            raise ValueError(
                f"epochs of shape {epochs.shape[1:]} are too short for {n_copies} copies that are "
                f"{lag} samples apart"
            )
        check_finite(epochs)  # here, where a channel still has its own number
        starts = range(0, n_copies * lag, lag)
        return np.hstack([epochs[..., start : start + length] for start in starts])

    def _compile(self, n_channels: int, size: int) -> Stage:
        shrinkage = shrinkage_option(self.shrinkage)
        tangent = stages.Tangent(
            n_channels=n_channels * self.n_copies,
            size=size - (self.n_copies - 1) * self.lag,
            shrinkage=shrinkage,
            whitener=self.whitener_,
        )
        if self.n_copies == 1:
            return tangent
        return stages.Delayed(n_channels=n_channels, lag=self.lag, inner=tangent)
