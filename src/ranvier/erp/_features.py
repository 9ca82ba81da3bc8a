from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import choice, edges, positive
from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.types import Band, Floats
from ranvier._data.signal import check_finite
from ranvier._data.transformer import FeatureTransformer
from ranvier.spectral._welch import STUDY_BANDS

KINDS = ("samples", "power", "band_power", "amplitudes")

_TEMPLATE_ROUNDS = 5


class ErpFeatures(FeatureTransformer):
    """Features of single trials: each channel's values in turn. docs/erp.md gives the formulas.

    Parameters
    ----------
    fs : float
    kind : "samples", "power", "band_power" or "amplitudes"
        The time samples; |a(f)|² of the Fourier amplitudes; its sums over ``bands``; or the real
        parts of a(f) and then the imaginary parts above 0 Hz.
    cutoff : float
        The highest frequency to keep, in Hz. Samples are averaged down to twice that rate.
    alignment : None, "published" or "template"
        For ``"amplitudes"``: shift each trial so that its phases sum to zero, which undoes only
        tiny delays, or to where it best matches the training trials' aligned mean.
    max_shift : float
        The largest shift to a template, in seconds.
    bands : list of (low, high)
        From ``low`` up to ``high`` Hz; by default 0–4, 4–8, 8–12, 12–16, 16–32 and above.

    Attributes
    ----------
    template_ : (channels, frequencies, 2) array
        Real and imaginary parts, or None without that alignment.
    """

    def __init__(
        self,
        fs: float,
        kind: str = "samples",
        *,
        cutoff: float | None = None,
        alignment: str | None = None,
        max_shift: float = 0.1,
        bands: Sequence[Band] | None = None,
    ) -> None:
        self.fs = fs
        self.kind = kind
        self.cutoff = cutoff
        self.alignment = alignment
        self.max_shift = max_shift
        self.bands = bands

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn the template, if there is one, from ``(epochs, channels, samples)``."""
        epochs = check_finite(self._training_epochs(X))
        alignment = choice(self.alignment, (None, "published", "template"), "alignment")
        if choice(self.kind, KINDS, "kind") != "amplitudes" and alignment is not None:
            raise ValueError(f"only 'amplitudes' can be aligned, not {self.kind!r}")
        if self.kind != "band_power" and self.bands is not None:
            raise ValueError(f"bands are for 'band_power', not {self.kind!r}")
        (_, n_channels, size), template = epochs.shape, None
        if alignment == "template":
            # Woody's method: average, align to the average, and average again.
            for _ in range(_TEMPLATE_ROUNDS):
                stage = self._stage(n_channels, size, template)
                mean = stage.native.compute(epochs).mean(axis=0).reshape(n_channels, -1)
                n_bins = (mean.shape[1] + 1) // 2
                template = np.stack(np.hsplit(np.insert(mean, n_bins, 0, axis=1), 2), axis=-1)
        self._features, self.template_ = self._stage(n_channels, size, template), template
        return self._fitted_to(X, n_channels)

    def transform(self, X: ArrayLike) -> Floats:
        """The ``(epochs, features)`` of epochs as long as those of ``fit``."""
        epochs = check_finite(self._new_epochs(X))
        values: Floats = self._features.native.compute(epochs)
        return values.astype(epochs.dtype, copy=False)

    def _feature_names(self, channels: list[str]) -> list[str]:
        n_each = self._features.native.width // len(channels)
        return [f"{name}_{self.kind}{index}" for name in channels for index in range(n_each)]

    def _stage(self, n_channels: int, size: int, template: Floats | None) -> Stage:
        fs = positive(self.fs, "fs")
        cutoff = fs / 2 if self.cutoff is None else min(positive(self.cutoff, "cutoff"), fs / 2)
        if self.kind == "samples":
            width = min(int(fs / (2 * cutoff)), size)
            inner = stages.Samples(n_channels=n_channels, size=size // width)
            return (
                inner if width == 1 else stages.projected(n_channels, size, inner, bin_size=width)
            )
        frequencies = np.arange(int(cutoff * size / fs + 1e-9) + 1) * fs / size
        groups = [] if self.kind == "amplitudes" else [(k, k + 1) for k in range(len(frequencies))]
        aligned = template is not None or self.alignment == "published"
        return stages.Fourier(
            n_channels=n_channels,
            size=size,
            n_bins=len(frequencies),
            bands=self._band_bins(frequencies) if self.kind == "band_power" else groups,
            alignment=str(self.alignment) if aligned else "none",
            template=np.empty(0) if template is None else template.ravel(),
            max_shift=min(round(positive(self.max_shift, "max_shift") * fs), size // 2),
        )

    def _band_bins(self, frequencies: Floats) -> list[tuple[int, int]]:
        bins = []
        for band in STUDY_BANDS if self.bands is None else self.bands:
            low, high = edges(band)
            limits = np.array([low or 0, np.inf if high is None else high]) - 1e-9
            first, end = np.searchsorted(frequencies, limits).tolist()
            if first < end:
                bins.append((first, end))
            elif self.bands is not None:
                raise ValueError(f"the band {band} holds none of the epochs' frequencies")
        if not bins:
            raise ValueError("name at least one band")
        return bins
