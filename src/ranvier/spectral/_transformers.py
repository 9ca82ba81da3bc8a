"""Spectra and AR coefficients as feature vectors. Both give each channel's values in turn."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, count, positive, samples
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Band, Floats
from ranvier._data.signal import check_finite
from ranvier._data.transformer import FeatureTransformer
from ranvier.spectral._autoregression import ar_spectrum, burg, yule_walker
from ranvier.spectral._segments import taper
from ranvier.spectral._welch import band_bins, welch

_MODELS = {"burg": burg, "yule_walker": yule_walker}


class _ChannelFeatures(FeatureTransformer):
    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the settings against ``(epochs, channels, samples)``; there is nothing to learn."""
        epochs = check_finite(self._training_epochs(X))
        self._per_channel(epochs[:1].astype(np.float64))
        return self._fitted_to(X, epochs.shape[1])

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, features)`` of epochs of any length."""
        epochs = check_finite(self._new_epochs(X))
        values = self._as_fitted()._per_channel(epochs.astype(np.float64, copy=False))
        return values.reshape(len(epochs), -1).astype(epochs.dtype, copy=False)

    def _per_channel(self, epochs: Floats) -> Floats:
        raise NotImplementedError


class SpectralFeatures(_ChannelFeatures):
    """The logarithm of each channel's power density at ``frequencies_``.

    A flat channel gives log(1e-100), about −230.

    Parameters
    ----------
    fs : float
    method : "welch", "burg" or "yule_walker"
    band : (low, high)
        The frequencies to keep, in Hz, edges included. None is the end of the spectrum.
    resolution : float
        The spacing of the frequencies in Hz. Welch's Hann segments last its inverse and overlap by
        half; a shorter epoch is one segment, padded with zeros.
    order : int
        Of the AR model.
    """

    def __init__(
        self,
        fs: float,
        method: str = "welch",
        *,
        band: Band = (0.5, 30.0),
        resolution: float = 1.0,
        order: int = 10,
    ) -> None:
        self.fs = fs
        self.method = method
        self.band = band
        self.resolution = resolution
        self.order = order

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        super().fit(X)
        fs, nfft, first, n_bins = self._bins()
        self.frequencies_ = (first + np.arange(n_bins)) * fs / nfft
        return self

    def _feature_names(self, channels: list[str]) -> list[str]:
        return [f"{name}_{hertz:g}Hz" for name in channels for hertz in self.frequencies_]

    def _bins(self) -> tuple[float, int, int, int]:
        """The rate, the length of the transform, and the first bin and number of those kept."""
        fs = positive(self.fs, "fs")
        nfft = samples(1 / min(positive(self.resolution, "resolution"), fs), fs, "resolution")
        first, end = band_bins(self.band, fs, nfft, closed=True)
        return fs, nfft, first, end - first

    def _per_channel(self, epochs: Floats) -> Floats:
        fs, nfft, first, n_bins = self._bins()
        if choice(self.method, ("welch", *_MODELS), "method") == "welch":
            _, density = welch(epochs, fs, nperseg=min(nfft, epochs.shape[-1]), nfft=nfft)
        else:
            a, variance = _MODELS[self.method](epochs, self.order)
            _, density = ar_spectrum(a, variance, fs, nfft)
        return np.log(np.maximum(density[..., first : first + n_bins], _core.FLAT_VARIANCE))

    def _compile(self, n_channels: int, size: int) -> Stage:
        fs, nfft, first, n_bins = self._bins()
        if self.method == "welch":
            length = min(nfft, size)
            return stages.WelchSpectrum(
                n_channels=n_channels,
                size=size,
                fs=fs,
                nfft=nfft,
                first_bin=first,
                n_bins=n_bins,
                taper=taper("hann", length),
                step=length - length // 2,
            )
        return stages.ArSpectrum(
            n_channels=n_channels,
            size=size,
            fs=fs,
            nfft=nfft,
            first_bin=first,
            n_bins=n_bins,
            method=self.method,
            order=count(self.order, "order"),
        )


class ArCoefficients(_ChannelFeatures):
    """Each channel's coefficients a₁ to a_order, by ``"burg"`` or ``"yule_walker"``.

    A flat channel gives zeros.
    """

    def __init__(self, order: int = 16, method: str = "burg") -> None:
        self.order = order
        self.method = method

    def _per_channel(self, epochs: Floats) -> Floats:
        return _MODELS[choice(self.method, _MODELS, "method")](epochs, self.order)[0][..., 1:]

    def _feature_names(self, channels: list[str]) -> list[str]:
        return [f"{name}_ar{k}" for name in channels for k in range(1, self.order + 1)]

    def _compile(self, n_channels: int, size: int) -> Stage:
        order = count(self.order, "order")
        return stages.ArCoefficients(
            n_channels=n_channels, size=size, method=str(self.method), order=order
        )
