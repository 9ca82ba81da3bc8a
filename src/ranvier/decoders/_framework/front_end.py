"""Everything between a decoder's raw signal and its classifier."""

from dataclasses import dataclass

import numpy as np

from ranvier import _core
from ranvier._base.arguments import edges
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import PASS_ALL
from ranvier._base.types import Band, Floats, OnBad
from ranvier.decoders._framework.montage import Montage
from ranvier.decoders._framework.python_features import PythonFeatures
from ranvier.features import windows
from ranvier.filters import StreamFilter, butter, notch


def design_filter(band: Band, mains: float | None, order: int, fs: float) -> Floats:
    low, high = edges(band)
    parts = [] if mains is None else [notch(mains, fs=fs)]
    if low is not None and high is not None:
        parts.append(butter(order, (low, high), "bandpass", fs=fs))
    elif low is not None:
        parts.append(butter(order, low, "highpass", fs=fs))
    elif high is not None:
        parts.append(butter(order, high, "lowpass", fs=fs))
    return np.vstack(parts) if parts else PASS_ALL


def filter_signal(sos: Floats, signal: Floats, name: str) -> Floats:
    """Filter as a stream would: causally, in float64, settled on the first sample."""
    try:
        return StreamFilter(sos, len(signal)).process(signal.astype(np.float64, copy=False))
    except ValueError as error:
        raise ValueError(f"in {name}, {error}") from None


def filter_channels(sos: Floats, montage: Montage, signal: Floats, name: str) -> Floats:
    filtered = filter_signal(sos, signal, name)
    filtered[montage.n_filtered :] = signal[montage.n_filtered :]
    return filtered


@dataclass(frozen=True)
class FrontEnd:
    montage: Montage
    sos: Floats
    step: int
    features: Stage | PythonFeatures

    def windows(self, signal: Floats, name: str) -> Floats:
        """The filtered ``(windows, channels, size)`` of a checked signal."""
        size = self.features.native.size
        filtered = filter_channels(self.sos, self.montage, signal, name)
        if filtered.shape[1] < size:
            return np.empty((0, len(signal), size))
        return windows(filtered, size, self.step)

    def vectors(self, signal: Floats, name: str) -> Floats:
        """Their ``(windows, features)``."""
        native, cut = self.features.native, self.windows(signal, name)
        return native.compute(cut) if len(cut) else np.empty((0, native.width))

    def native_stream(
        self,
        model: _core.Classifier,
        rules: list[_core.StreamRule],
        on_bad: OnBad,
        events: bool = False,
    ) -> _core.DecoderStream:
        features = self.features.native
        return _core.DecoderStream(self.sos, self.step, str(on_bad), features, model, rules, events)
