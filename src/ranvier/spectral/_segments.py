"""Plans for the spectra of a signal's segments, which `ranvier.signal` uses too."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ranvier import _core
from ranvier._base.types import Floats

# A window as `scipy.signal.get_window` takes it, or the bytes of its float64 values.
WindowKey = str | tuple[Any, ...] | bytes


class Segments(NamedTuple):
    """How a signal is cut and transformed."""

    window: WindowKey
    size: int
    step: int
    nfft: int
    fs: float
    scaling: str
    detrend: str = "constant"
    onesided: bool = True

    def frequencies(self) -> Floats:
        spaced = np.fft.rfftfreq if self.onesided else np.fft.fftfreq
        return np.asarray(spaced(self.nfft, 1 / self.fs))

    def all_sides(self, spectra: NDArray[Any]) -> NDArray[Any]:
        """A plan's bins, which are last, and after them any negative frequencies that are due."""
        if self.onesided:
            return spectra
        mirrored = spectra[..., (self.nfft - 1) // 2 : 0 : -1]
        return np.concatenate([spectra, mirrored.conj()], axis=-1)


def taper(window: Any, size: int) -> Floats:
    from scipy import signal

    return np.asarray(signal.get_window(window, size), dtype=np.float64)


def window_key(window: str | tuple[Any, ...], size: int) -> WindowKey:
    plain = isinstance(window, str) or all(isinstance(part, str | int | float) for part in window)
    # Chebyshev's window may warn, and must do so each time.
    return window if plain and "cheb" not in str(window) else taper(window, size).tobytes()


def _window_values(window: WindowKey, size: int) -> Floats:
    if isinstance(window, bytes):
        return np.frombuffer(window)
    if window not in ("hann", "hann_periodic") or size < 2**16:
        return taper(window, size)
    # For a long segment, SciPy's way to the default window takes longer than the transform.
    values = np.arange(size, dtype=np.float64)
    half = values[: size // 2 + 1]
    half *= np.pi / size
    np.square(np.sin(half, out=half), out=half)
    values[len(half) :] = half[size - len(half) : 0 : -1]
    return values


@lru_cache(maxsize=8)
def segment_plan(
    segments: Segments,
    single: bool,
    product: str = "power",
    median: bool = False,
    bands: tuple[tuple[int, int], ...] = (),
) -> _core.WelchPlan:
    """For float32 if ``single``. The products are those of ``csrc/spectral/segments.hpp``."""
    values = _window_values(segments.window, segments.size)
    density = segments.scaling == "density"
    gain = segments.fs * np.einsum("i,i", values, values) if density else np.sum(values) ** 2
    if not 0 < gain < np.inf:
        raise ValueError(f"the window of {segments.size} samples is zero or not finite")
    linear = product == "amplitude"
    return _core.WelchPlan(
        single,
        values,
        segments.step,
        segments.nfft,
        segments.detrend,
        product,
        1 / np.sqrt(gain) if linear else 1 / gain,
        segments.onesided and not linear,
        median,
        bands,
    )
