"""What the scikit-learn transformers of epochs share."""

from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ranvier import _core
from ranvier._base.types import Floats, Labels
from ranvier._data.labels import check_labels, check_two_classes
from ranvier._data.signal import rate_of


def check_epochs(X: Any, n_channels: int | None = None, name: str = "X") -> Floats:
    epochs = _core.as_real(X, name)
    if epochs.ndim != 3 or 0 in epochs.shape:
        raise ValueError(f"{name} must be (epochs, channels, samples), got shape {epochs.shape}")
    if n_channels is not None and epochs.shape[1] != n_channels:
        hint = ", which looks like (epochs, samples, channels)" * (epochs.shape[2] == n_channels)
        raise ValueError(f"{name} must have {n_channels} channels, got shape {epochs.shape}{hint}")
    return epochs


class EpochTransformer(TransformerMixin, BaseEstimator):
    n_channels_: int
    _supervised = False
    _rate: float | None = None  # of training, if it was known

    def _training_epochs(self, X: Any) -> Floats:
        self._rate_of(X)
        return check_epochs(X)

    def _rate_of(self, X: Any) -> float | None:
        return rate_of(X, getattr(self, "fs", None), "X")

    def _fitted_to(self, X: Any, n_channels: int) -> Self:
        """The last step of a fit, so that a failed one changes nothing."""
        self._rate, self.n_channels_ = self._rate_of(X), n_channels
        return self

    def _new_epochs(self, X: Any) -> Floats:
        check_is_fitted(self)
        rate_of(X, self._rate, "X")
        return check_epochs(X, self.n_channels_)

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
