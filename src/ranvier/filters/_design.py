"""SciPy's designs, with checked edges. SciPy is slow to import, so that waits for a design."""

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, count, positive
from ranvier._base.types import Floats

_EDGES_OF_KIND = {
    **dict.fromkeys(["lowpass", "low", "lp", "l", "highpass", "high", "hp", "h"], 1),
    **dict.fromkeys(["bandpass", "band", "pass", "bp", "bandstop", "bands", "stop", "bs"], 2),
}


def _check_edges(edges: ArrayLike, fs: float | None, *, ends_allowed: bool = False) -> None:
    nyquist = 1.0 if fs is None else positive(fs, "fs") / 2
    for edge in _core.as_real(edges, "the band edges").ravel():
        if 0 < edge < nyquist or (ends_allowed and edge in (0, nyquist)):
            continue
        if fs is None:
            raise ValueError(
                f"the edge {edge:g} must lie between 0 and the Nyquist frequency, which is 1 "
                "without fs; pass fs to give edges in Hz"
            )
        raise ValueError(
            f"the edge at {edge:g} Hz must lie between 0 and the Nyquist frequency, "
            f"{nyquist:g} Hz at fs = {fs:g} Hz"
        )


def butter(
    N: int,
    Wn: ArrayLike,
    btype: str = "low",
    analog: bool = False,
    output: str = "sos",
    fs: float | None = None,
) -> Floats:
    """A Butterworth filter of order ``N`` as second-order sections, ``(n_sections, 6)``.

    The arguments are those of ``scipy.signal.butter``: ``Wn`` is one edge for ``"lowpass"`` and
    ``"highpass"``, and two for ``"bandpass"`` and ``"bandstop"``. The design is always digital and
    always sections, because the other forms lose stability at high orders and narrow bands. So
    ``b, a = butter(...)`` is wrong here, even where two sections happen to unpack.
    """
    from scipy import signal

    if analog or output != "sos":
        raise ValueError("only digital sections are designed: use analog=False and output='sos'")
    n_edges = _EDGES_OF_KIND[choice(str(btype).lower(), _EDGES_OF_KIND, "btype")]
    edges = _core.as_real(Wn, "Wn").astype(np.float64).ravel()
    if len(edges) != n_edges:
        raise ValueError(f"a {btype!r} filter takes {n_edges} edge(s), got {edges.tolist()}")
    _check_edges(edges, fs)
    fs = None if fs is None else float(fs)
    if n_edges == 2 and edges[0] >= edges[1]:
        raise ValueError(f"the edges must be (low, high), got {edges.tolist()}")
    is_whole = isinstance(N, float | np.floating) and float(N).is_integer()  # as SciPy allows
    order = count(int(N) if is_whole else N, "the order N")
    sos: Floats = signal.butter(order, edges.squeeze(), btype, output="sos", fs=fs)
    _core.check_sections(sos)
    return sos


def iirnotch(w0: float, Q: float, fs: float = 2.0) -> Floats:
    """``scipy.signal.iirnotch`` as one section: a notch at ``w0`` that is ``w0 / Q`` wide."""
    from scipy import signal

    _check_edges(w0, fs)
    if w0 / positive(Q, "Q") >= fs / 2:
        raise ValueError(f"Q = {Q:g} makes the notch at {w0:g} Hz wider than the whole spectrum")
    return np.concatenate(signal.iirnotch(w0, Q, float(fs)))[np.newaxis]


def notch(frequency: float, *, fs: float, quality: float = 30.0, n_harmonics: int = 1) -> Floats:
    """Sections that remove mains hum at ``frequency`` and its multiples up to ``n_harmonics``.

    Every notch is ``frequency / quality`` Hz wide at −3 dB.
    """
    frequency, quality = positive(frequency, "the notch frequency"), positive(quality, "quality")
    multiples = range(1, count(n_harmonics, "n_harmonics") + 1)
    return np.vstack([iirnotch(k * frequency, k * quality, fs) for k in multiples])


def firls(
    numtaps: int,
    bands: ArrayLike,
    desired: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    fs: float | None = None,
) -> Floats:
    """The taps of a least-squares linear-phase FIR filter, as ``scipy.signal.firls``."""
    from scipy import signal

    _check_edges(bands, fs, ends_allowed=True)
    fs = None if fs is None else float(fs)
    taps: Floats = signal.firls(count(numtaps, "numtaps"), bands, desired, weight=weight, fs=fs)
    return taps


def sosfilt_zi(sos: ArrayLike) -> Floats:
    """The ``(n_sections, 2)`` state that a constant input of 1 leaves, as SciPy's."""
    _core.check_sections(sos)
    b0, b1, b2, _, a1, a2 = np.atleast_2d(np.asarray(sos, dtype=np.float64)).T
    outputs = np.cumprod((b0 + b1 + b2) / (1 + a1 + a2))
    inputs = np.concatenate([[1.0], outputs[:-1]])
    return np.column_stack([outputs - b0 * inputs, b2 * inputs - a2 * outputs])
