import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import positive
from ranvier._data.signal import rate_of
from ranvier.spectral import band_power

_RAILED_SHARE = 0.25
_FEWEST_STEPS = 32  # a quiet channel of small integers is often at its extremes too
_MAINS_SHARE = 0.8


def bad_channels(
    x: ArrayLike, fs: float, *, mains: float | None = None, resolution: ArrayLike = 0.0
) -> dict[int, str]:
    """The channels of about a second or more of signal that are ``"flat"``, ``"railed"``, ridden
    by ``"mains"`` or ``"not_finite"``, by index.

    A railed one is at its extremes for a quarter of the time. Give the ``resolution`` of the
    samples, and a range of under 32 such steps does not count. With ``mains`` in Hz, a channel that
    has four fifths of its variance within 2 Hz of that is named too.
    """
    rate_of(x, fs, "x")
    signal = np.atleast_2d(_core.as_real(x, "x"))
    if signal.ndim != 2 or signal.shape[1] < 16:
        raise ValueError(f"x must be (channels, 16 or more samples), got shape {signal.shape}")
    finite = np.asarray(np.isfinite(signal).all(axis=1))
    signal = np.where(finite[:, np.newaxis], signal, 0)
    low, high = signal.min(axis=1, keepdims=True), signal.max(axis=1, keepdims=True)
    at_rails = np.mean((signal == low) | (signal == high), axis=1) >= _RAILED_SHARE
    span = (high - low)[:, 0]
    faults = {
        "railed": at_rails & (span > _FEWEST_STEPS * np.asarray(resolution)),
        "flat": span == 0,
    }
    if mains is not None:
        band = positive(mains, "mains") - 2, mains + 2
        shares = band_power(
            signal, fs, [band], relative=True, nperseg=min(round(fs), signal.shape[1])
        )
        faults = {"mains": shares[:, 0] > _MAINS_SHARE} | faults
    faults["not_finite"] = ~finite
    named = {int(row): name for name, rows in faults.items() for row in np.flatnonzero(rows)}
    return dict(sorted(named.items()))
