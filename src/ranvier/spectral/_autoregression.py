"""Models A(z) = 1 + a₁z⁻¹ + ... of each signal along the last axis."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import count, positive
from ranvier._base.types import Floats
from ranvier.spectral._segments import Segments, segment_plan

# Beyond either, a Fourier transform of the coefficients is quicker than summing them for each bin.
_HIGHEST_SUMMED_ORDER = 24
_MOST_SUMMED_TERMS = 8192

_FLOAT32_EPSILON = float(np.finfo(np.float32).eps)


def _fit(x: ArrayLike, method: str, order: int, demean: bool, whole: bool) -> tuple[Floats, ...]:
    a, variance, reflection = _core.autoregression(x, method, count(order, "order"), bool(demean))
    if a.dtype == np.float32 and a.size:
        # |A| falls to about the root of the unexplained share, and rounding moves it by eps * |a|.
        unexplained = ((1 - reflection) * (1 + reflection)).prod(axis=-1, dtype=np.float64)
        rounding = np.vecdot(a, a, dtype=np.float64) * _FLOAT32_EPSILON**2
        if (rounding > 0.01**2 * unexplained).any():
            warnings.warn(
                "x is so narrow in band that float32 cannot hold its model: rounding the "
                "coefficients distorts the spectrum. Pass float64.",
                stacklevel=3,
            )
    return (a, variance[()], reflection) if whole else (a, variance[()])


def burg(
    x: ArrayLike, order: int, *, demean: bool = True, return_reflection: bool = False
) -> tuple[Floats, ...]:
    """Burg's method: each reflection coefficient minimises the forward plus backward error.

    Parameters
    ----------
    x : (..., samples) array
        More than ``order`` samples. A NaN or an infinity is an error.
    order : int
    demean : bool
        Whether to remove each signal's mean first.
    return_reflection : bool

    Returns
    -------
    a : (..., order + 1) array
        ``a[..., 0]`` is 1. statsmodels' coefficients are ``-a[..., 1:]``.
    variance : (...) array
        The mean square of the final forward and backward errors, as in statsmodels.
    reflection : (..., order) array, only if asked for
        Always within ±1. The last equals ``a[..., -1]``.
    """
    return _fit(x, "burg", order, demean, return_reflection)


def yule_walker(
    x: ArrayLike, order: int, *, demean: bool = True, return_reflection: bool = False
) -> tuple[Floats, ...]:
    """The Yule-Walker model, from the biased autocorrelation (statsmodels' ``method="mle"``).

    The arguments and results are those of `burg`. The second result is a variance, where
    statsmodels gives its root.
    """
    return _fit(x, "yule_walker", order, demean, return_reflection)


def _density_by_transform(a: Floats, variances: Floats, fs: float, nfft: int) -> Floats:
    size = a.shape[-1]
    whole = Segments("boxcar", size, size, nfft, 1 / size, "density", "none", onesided=False)
    coefficients = a.astype(np.float64, copy=False)
    gain = segment_plan(whole, False).average(coefficients, coefficients)
    # |A| is known only to rounding, so a pole on the unit circle gives a large peak, not infinity.
    gain += np.finfo(np.float64).eps ** 2
    density = np.divide(variances.astype(np.float64)[:, None] / fs, gain, out=gain)
    density[:, 1 : (nfft + 1) // 2] *= 2
    return density.astype(a.dtype, copy=False)


def ar_spectrum(
    a: ArrayLike, variance: ArrayLike, fs: float = 1.0, nfft: int = 256
) -> tuple[Floats, Floats]:
    """The frequencies and one-sided density, ``variance / (fs * |A|**2)`` doubled, of AR models.

    The ``nfft // 2 + 1`` frequencies and the scale are those of `welch`, so
    ``ar_spectrum(*burg(x, 10), fs)`` can stand in for ``welch(x, fs)``.
    """
    a, variance = _core.as_real(a, "a"), _core.as_real(variance, "variance")
    if a.ndim == 0 or a.shape[-1] == 0 or (a[..., 0] != 1).any():
        raise ValueError("a must be (..., order + 1), with a[..., 0] == 1 as burg gives it")
    if variance.ndim and variance.shape != a.shape[:-1]:
        raise ValueError(f"variance must have shape {a.shape[:-1]}, got {variance.shape}")
    if not (np.isfinite(a).all() and np.isfinite(variance).all() and (variance >= 0).all()):
        raise ValueError("a and variance must be finite, and variance not negative")
    fs, nfft = positive(fs, "fs"), count(nfft, "nfft", maximum=2**24)
    variances = variance.ravel() if variance.ndim else variance.repeat(a.size // a.shape[-1])
    order = a.shape[-1] - 1
    large = order > _HIGHEST_SUMMED_ORDER or (order + 1) * nfft // 2 > _MOST_SUMMED_TERMS
    evaluate = _density_by_transform if large and order < nfft else _core.ar_spectrum
    density = evaluate(a.reshape(-1, order + 1), variances, fs, nfft)
    return np.fft.rfftfreq(nfft, 1 / fs), density.reshape(*a.shape[:-1], nfft // 2 + 1)
