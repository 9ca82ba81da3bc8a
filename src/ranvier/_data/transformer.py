"""What the scikit-learn transformers of epochs share."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.types import Floats, Labels
from ranvier._data.channels import numbered_channels
from ranvier._data.labels import check_labels, check_two_classes
from ranvier._data.signal import channel_names_of, rate_of


def check_epochs(X: Any, n_channels: int | None = None, name: str = "X") -> Floats:
    epochs = _core.as_real(X, name)
    if epochs.ndim != 3 or 0 in epochs.shape:
        raise ValueError(f"{name} must be (epochs, channels, samples), got shape {epochs.shape}")
    if n_channels is not None and epochs.shape[1] != n_channels:
        hint = ", which looks like (epochs, samples, channels)" * (epochs.shape[2] == n_channels)
        raise ValueError(f"{name} must have {n_channels} channels, got shape {epochs.shape}{hint}")
    return epochs


def refuse_covariances(epochs: Floats) -> None:
    """A square epoch could be signal, but not if all are symmetric."""
    _, n_channels, size = epochs.shape
    if n_channels != size or size < 2 or np.ptp(epochs[0]) == 0:
        return
    if all(np.allclose(x, x.T, rtol=1e-5, atol=1e-7 * np.abs(x).max()) for x in epochs):
        raise ValueError(
            f"the epochs are symmetric {size} × {size} matrices, which look like covariances; pass "
            "the signal itself, as (epochs, channels, samples)"
        )


class EpochTransformer(TransformerMixin, BaseEstimator):
    n_channels_: int
    _supervised = False
    _rate: float | None = None  # of training, if it was known
    _channel_names: list[str] | None = None  # likewise
    _fitted_with: Mapping[str, Any] = {}

    def _training_epochs(self, X: Any) -> Floats:
        self._rate_of(X)
        epochs = check_epochs(X)
        refuse_covariances(epochs)
        return epochs

    def _rate_of(self, X: Any) -> float | None:
        return rate_of(X, getattr(self, "fs", None), "X")

    def _fitted_to(self, X: Any, n_channels: int) -> Self:
        """The last step of a fit, so that a failed one changes nothing."""
        self._rate, self.n_channels_ = self._rate_of(X), n_channels
        self._channel_names = channel_names_of(X)
        self._keep_parameters()
        return self

    def _keep_parameters(self) -> None:
        self._fitted_with = {
            name: value for name, value in vars(self).items() if "_" not in (name[0], name[-1])
        }

    def _as_fitted(self) -> Self:
        """With the parameters of its fit, whatever ``set_params`` has changed since."""
        if all(vars(self)[name] is value for name, value in self._fitted_with.items()):
            return self
        fitted = copy(self)
        fitted.__dict__.update(self._fitted_with)
        return fitted

    def _new_epochs(self, X: Any) -> Floats:
        check_is_fitted(self)
        rate_of(X, self._rate, "X")
        epochs = check_epochs(X, self.n_channels_)
        refuse_covariances(epochs)
        return epochs

    def _classes(self, y: ArrayLike, n_epochs: int) -> tuple[Labels, Labels]:
        """The checked labels, and their distinct values."""
        labels = check_labels(y, n_epochs)
        return labels, check_two_classes(labels, type(self).__name__)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = self._supervised
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class FeatureTransformer(EpochTransformer):
    """It gives a table with a row for each epoch, whose columns have names."""

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Labels:
        """The name of each feature, which ``set_output`` gives to the columns.

        Parameters
        ----------
        input_features : (channels,) array of str
            The channels' names: by default those of the training epochs, or ``ch1``, ``ch2``, ...

        Returns
        -------
        (features,) array of str
        """
        check_is_fitted(self)
        names = self._channel_names or numbered_channels(self.n_channels_)
        if input_features is not None:
            names = [str(name) for name in np.ravel(input_features)]
        if len(names) != self.n_channels_:
            raise ValueError(f"input_features must name {self.n_channels_} channels, got {names}")
        return np.array(self._as_fitted()._feature_names(names), dtype=object)

    def _feature_names(self, channels: list[str]) -> list[str]:
        raise NotImplementedError
