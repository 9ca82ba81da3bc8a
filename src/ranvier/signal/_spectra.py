import inspect
from contextlib import suppress
from typing import Any

import scipy.signal
from numpy.typing import ArrayLike

from ranvier.signal import _estimate
from ranvier.signal._estimate import Options, Spectra, Spectrogram
from ranvier.signal._ordinary import Unusual

# SciPy's names for these two windows depend on its version.
_HANN = inspect.signature(scipy.signal.welch).parameters["window"].default
_TUKEY = inspect.signature(scipy.signal.spectrogram).parameters["window"].default


def periodogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Any = "boxcar",
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
) -> Spectra:
    """The power spectrum of each whole signal, as `scipy.signal.periodogram`.

    Parameters
    ----------
    x : array_like
        Signals, with their samples along ``axis``.
    nfft : int, optional
        The length of the transform, to which ``x`` is cut or padded with zeros.
    fs, window, detrend, return_onesided, scaling, axis
        As in `welch`, for one segment that is as long as the signal.

    Returns
    -------
    f : ndarray of shape (frequencies,)
        In Hz.
    Pxx : ndarray
        As in `welch`.
    """
    with suppress(Unusual):
        options = Options(fs, window, None, None, nfft, detrend, return_onesided, scaling, axis)
        return _estimate.power_of_whole(x, options)
    result: Spectra = scipy.signal.periodogram(
        x, fs, window, nfft, detrend, return_onesided, scaling, axis
    )
    return result


def welch(
    x: ArrayLike,
    fs: float = 1.0,
    window: Any = _HANN,
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> Spectra:
    """The power spectrum, averaged over overlapping segments, as `scipy.signal.welch`.

    Parameters
    ----------
    x : array_like
        Signals, with their samples along ``axis``.
    fs : float
        The sampling rate in Hz.
    window : str, tuple or array_like
        What `get_window` takes, or the window's values. The default is Hann's.
    nperseg : int, optional
        The samples in a segment: 256 by default, or as many as the window has.
    noverlap : int, optional
        The samples that a segment shares with the next: half of them by default.
    nfft : int, optional
        The length to which each segment is padded with zeros.
    detrend : {"constant", "linear", False} or callable
        What is taken out of each segment.
    return_onesided : bool
        Whether the negative frequencies of a real signal are added to the positive ones.
    scaling : {"density", "spectrum"}
        The squared units of ``x`` per Hz, or those units themselves.
    axis : int
        The axis of time.
    average : {"mean", "median"}
        How the segments are combined. The median is corrected for its bias.

    Returns
    -------
    f : ndarray of shape (frequencies,)
        In Hz.
    Pxx : ndarray
        Shaped as ``x``, with frequencies along ``axis``. It is float32 if that holds every value of
        the dtype of ``x``, and otherwise float64.

    References
    ----------
    P. Welch, IEEE Transactions on Audio and Electroacoustics 15 (1967), 70-73.
    """
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis)
    with suppress(Unusual):
        return _estimate.power(x, options, average)
    result: Spectra = scipy.signal.welch(x, *options, average)
    return result


def csd(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Any = _HANN,
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    average: str = "mean",
) -> Spectra:
    """The cross-spectrum, averaged over overlapping segments, as `scipy.signal.csd`.

    Parameters
    ----------
    x, y : array_like
        Signals, with their samples along ``axis``. Their other axes are broadcast.
    fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis, average
        As in `welch`.

    Returns
    -------
    f : ndarray of shape (frequencies,)
        In Hz.
    Pxy : ndarray
        The average of conj(X) Y, with frequencies along ``axis``. It is complex, unless ``y`` is
        the very object ``x``.
    """
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis)
    with suppress(Unusual):
        if y is x:
            return _estimate.power(x, options, average)
        return _estimate.cross_power(x, y, options, average)
    result: Spectra = scipy.signal.csd(x, y, *options, average)
    return result


def coherence(
    x: ArrayLike,
    y: ArrayLike,
    fs: float = 1.0,
    window: Any = _HANN,
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    axis: int = -1,
) -> Spectra:
    """The magnitude-squared coherence of Welch's spectra, as `scipy.signal.coherence`.

    Parameters
    ----------
    x, y : array_like
        Signals, with their samples along ``axis``. Their other axes are broadcast.
    fs, window, nperseg, noverlap, nfft, detrend, axis
        As in `welch`.

    Returns
    -------
    f : ndarray of shape (frequencies,)
        In Hz.
    Cxy : ndarray
        ``abs(Pxy)**2 / (Pxx * Pyy)``, from 0 to 1, with frequencies along ``axis``.
    """
    with suppress(Unusual):
        options = Options(fs, window, nperseg, noverlap, nfft, detrend, True, "density", axis)
        return _estimate.squared_coherence(x, y, options)
    result: Spectra = scipy.signal.coherence(
        x, y, fs, window, nperseg, noverlap, nfft, detrend, axis
    )
    return result


def spectrogram(
    x: ArrayLike,
    fs: float = 1.0,
    window: Any = _TUKEY,
    nperseg: int | None = None,
    noverlap: int | None = None,
    nfft: int | None = None,
    detrend: Any = "constant",
    return_onesided: bool = True,
    scaling: str = "density",
    axis: int = -1,
    mode: str = "psd",
) -> Spectrogram:
    """The spectrum of each segment, as `scipy.signal.spectrogram`.

    Parameters
    ----------
    x : ndarray
        Signals, with their samples along ``axis``.
    fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis
        As in `welch`, except that the default window is Tukey's, tapered over a quarter of its
        length, and the default overlap is an eighth.
    mode : {"psd", "complex", "magnitude", "angle", "phase"}
        The power, the complex amplitude, its modulus, its angle in radians, or that angle unwrapped
        along the frequencies.

    Returns
    -------
    f : ndarray of shape (frequencies,)
        In Hz.
    t : ndarray of shape (segments,)
        The middle of each segment, in seconds.
    Sxx : ndarray
        Shaped as ``x``, with frequencies along ``axis`` and then a new last axis of segments.
    """
    options = Options(fs, window, nperseg, noverlap, nfft, detrend, return_onesided, scaling, axis)
    with suppress(Unusual):
        return _estimate.each_segment(x, options, mode)
    result: Spectrogram = scipy.signal.spectrogram(x, *options, mode)
    return result
