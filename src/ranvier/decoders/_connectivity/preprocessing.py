"""The study's filters and average reference, for a batch of epochs and as a native stage."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ranvier._base.compiled import stages
from ranvier._base.compiled.stages import Stage
from ranvier._base.sections import zero_phase, zero_phase_stage
from ranvier._base.types import Floats
from ranvier.filters import butter, common_average, firfilt, firls, sosfilt


def low_pass(fs: float) -> Floats:
    """The study's order of 16 at 160 Hz, and more above that to keep the same response."""
    if fs <= 90:  # the signal ends before the transition does
        return np.ones(1)
    return firls(2 * max(round(fs / 20), 8) + 1, (0, 35, 45, fs / 2), (1, 1, 0, 0), fs=fs)


@dataclass(frozen=True)
class Preprocessing:
    high_pass: Floats  # sections
    taps: Floats  # centred on the sample that they give
    causal: bool

    @classmethod
    def design(cls, fs: float, causal: bool) -> Self:
        taps = low_pass(fs)
        if causal:  # the first tap moves to the centre, so that no later sample counts
            taps = np.pad(taps, (len(taps) - 1, 0))
        return cls(butter(1, 0.5, "highpass", fs=fs), taps, causal)

    def apply(self, epochs: Floats) -> Floats:
        if self.causal:
            without_drift = sosfilt(self.high_pass, epochs - epochs[..., :1])
        else:
            without_drift = zero_phase(self.high_pass, epochs, epochs.shape[-1] - 1)
        return common_average(firfilt(self.taps, without_drift, centered=True))

    def before(self, inner: Stage) -> Stage:
        """The stage that gives ``inner`` what `apply` returns."""
        referenced = stages.Referenced(taps=self.taps, inner=inner)
        if self.causal:
            return stages.CausallyFiltered(sos=self.high_pass, inner=referenced)
        return zero_phase_stage(self.high_pass, None, referenced, inner.native.size - 1)
