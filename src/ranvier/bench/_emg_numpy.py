"""The peer for the 20 sEMG features: vectorised NumPy, with shared terms and tables made once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft, signal

from ranvier._base.types import Floats


class NumpyFeatures:
    def __init__(
        self, size: int, fs: float, thresholds: Sequence[float], dtype: DTypeLike = float
    ) -> None:
        self.thresholds = thresholds
        place = np.arange(1, size + 1) / size
        middle = (place >= 0.25) & (place <= 0.75)
        ramps = 4 * np.minimum(place, 1 - place)
        tapers = [np.ones(size), np.where(middle, 1, 0.5), np.where(middle, 1, ramps)]
        self.weights = np.column_stack(tapers).astype(dtype)
        self.taper = signal.get_window("hamming", size).astype(dtype)
        self.frequencies = fft.rfftfreq(size, 1 / fs)
        self.powers = np.column_stack([self.frequencies**k for k in range(3)]).astype(dtype)
        mirrored = (self.frequencies > 0) & (2 * np.arange(size // 2 + 1) < size)
        self.density = ((1 + mirrored) / (fs * np.sum(self.taper**2))).astype(dtype)

    def __call__(self, x: Floats) -> Floats:
        zc_limit, ssc_limit, wamp_limit, myop_limit = self.thresholds
        n = x.shape[-1]
        size, d = np.abs(x), x[..., 1:] - x[..., :-1]
        step = np.abs(d)
        sums = size @ self.weights
        iemg, ssi, wl = sums[..., 0], np.einsum("...i,...i", x, x), step.sum(-1)
        spectrum = fft.rfft(x * self.taper)
        power = (spectrum.real**2 + spectrum.imag**2) * self.density
        moments = power @ self.powers
        ttp, sm1 = moments[..., 0], moments[..., 1]
        columns = [
            np.sqrt(ssi / n),
            iemg / n,
            ((x[..., 1:] * x[..., :-1] < 0) & (step >= zc_limit)).sum(-1),
            wl,
            (d[..., 1:] * d[..., :-1] <= -ssc_limit).sum(-1),
            ssi / (n - 1),
            (step >= wamp_limit).sum(-1),
            wl / n,
            ssi,
            np.sqrt(np.einsum("...i,...i", d, d) / (n - 1)),
            iemg,
            sums[..., 1] / n,
            sums[..., 2] / n,
            (size >= myop_limit).sum(-1) / n,
            self.frequencies[power.argmax(-1)],
            ttp / power.shape[-1],
            ttp,
            sm1,
            moments[..., 2],
            sm1 / ttp,
        ]
        return np.stack(columns, axis=-1)
