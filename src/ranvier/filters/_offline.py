"""Filters over whole signals. As in SciPy, a NaN in the input spreads to the output."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice, count
from ranvier._base.sections import default_padlen, sosfilt_from
from ranvier._base.types import Floats


@overload
def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int = -1, zi: None = None) -> Floats: ...
@overload
def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int, zi: ArrayLike) -> tuple[Floats, Floats]: ...
@overload
def sosfilt(sos: ArrayLike, x: ArrayLike, *, zi: ArrayLike) -> tuple[Floats, Floats]: ...
def sosfilt(
    sos: ArrayLike, x: ArrayLike, axis: int = -1, zi: ArrayLike | None = None
) -> Floats | tuple[Floats, Floats]:
    """Filter ``x`` along ``axis`` with second-order sections, as ``scipy.signal.sosfilt``.

    With ``zi``, of shape ``(n_sections, ..., 2, ...)``, returns ``(y, zf)``. ``zf`` is float64 even
    for float32 signals, so that chained calls lose no digits.
    """
    if zi is None:
        return _core.sosfilt(sos, x, axis, None)
    _core.check_sections(sos)
    x, zi = _core.as_real(x, "x"), _core.as_real(zi, "zi")
    return sosfilt_from(sos, x, count(axis, "axis", -64), zi)


def sosfiltfilt(
    sos: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    padtype: str | None = "odd",
    padlen: int | None = None,
) -> Floats:
    """Filter forward and backward, for zero phase, as ``scipy.signal.sosfiltfilt``."""
    if choice(padtype, ("odd", "even", "constant", None), "padtype") is None:
        padlen = 0
    elif padlen is None:
        padlen = default_padlen(sos)
    return _core.sosfiltfilt(sos, x, axis, padtype or "odd", count(padlen, "padlen", minimum=0))


def firfilt(taps: ArrayLike, x: ArrayLike, axis: int = -1, *, centered: bool = False) -> Floats:
    """Filter ``x`` with FIR ``taps``, as ``scipy.signal.lfilter(taps, 1, x, axis)``.

    ``centered`` moves the output ``(len(taps) - 1) // 2`` samples earlier, which cancels the delay
    of a symmetric filter. Samples beyond the ends count as zero.
    """
    return _core.fir(taps, x, axis, 1, (np.size(taps) - 1) // 2 if centered else 0, None)


def decimate(
    x: ArrayLike,
    q: int,
    n: int | None = None,
    ftype: str = "iir",
    axis: int = -1,
    zero_phase: bool = True,
) -> Floats:
    """Low-pass ``x`` and keep every ``q``-th sample, as ``scipy.signal.decimate``.

    ``ftype`` is ``"iir"`` (Chebyshev I, order ``n=8``) or ``"fir"`` (Hamming, order ``n=20 * q``).
    """
    from scipy import signal

    q = count(q, "q")
    if choice(ftype, ("iir", "fir"), "ftype") == "fir":
        order = 20 * q if n is None else count(n, "n")
        taps = signal.firwin(order + 1, 1 / count(q, "q", minimum=2), window="hamming")
        return _core.fir(taps, x, axis, q, order // 2 if zero_phase else 0, None)
    sos = signal.cheby1(8 if n is None else count(n, "n"), 0.05, 0.8 / q, output="sos")
    y = sosfiltfilt(sos, x, axis) if zero_phase else sosfilt(sos, x, axis)
    return y.swapaxes(axis, -1)[..., ::q].swapaxes(axis, -1).copy()
