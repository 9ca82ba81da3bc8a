from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import agreed_rate, count
from ranvier._base.types import Floats, Indices
from ranvier._data.channels import Pairs, pair_indices
from ranvier._data.signal import channel_names_of, rate_of, to_samples
from ranvier.connectivity._measures import native_options


@dataclass(frozen=True, eq=False)
class Timing:
    """When each ordered pair is coupled. Every array is ``(channels, channels)``.

    Entry ``[i, j]`` sets channel ``i`` from ``onset`` for ``width`` seconds against channel ``j``,
    ``lag`` seconds later. ``value`` is the mean over trials there of ``measure`` with ``options``.
    Pairs that were not searched are NaN.

    Take the order with the larger ``value``: its first channel leads if its lag is positive, its
    second if that is negative, and at a lag of 0 neither does.
    """

    onset: Floats
    lag: Floats
    width: Floats
    value: Floats
    fs: float
    _: KW_ONLY
    measure: str | None = None
    options: dict[str, Any] = field(default_factory=dict)


def timed_comparisons(pairs: Indices, timing: Any, n_channels: int, fs: float) -> Indices:
    """Rows of (first, second, onset, lag, width), in samples."""
    parts = (timing.onset, timing.lag, timing.width) if isinstance(timing, Timing) else timing
    shapes = [np.shape(part) for part in parts] if isinstance(parts, tuple | list) else []
    if len(shapes) != 3 or any(shape not in ((), (n_channels, n_channels)) for shape in shapes):
        raise ValueError(
            "timing must be a Timing or (onset, lag, width), each a number of seconds or a "
            f"({n_channels}, {n_channels}) array; got shapes {shapes}"
        )
    seconds = np.array(
        [np.broadcast_to(p, (n_channels, n_channels))[tuple(pairs.T)] for p in parts]
    )
    if (missing := np.isnan(seconds).any(axis=0)).any():
        raise ValueError(f"there is no timing for the pair {pairs[missing][0].tolist()}")
    return np.hstack([pairs, to_samples(seconds.T, fs, "timing")])


def pairwise(
    x: ArrayLike,
    measure: str,
    *,
    fs: float | None = None,
    pairs: Pairs | None = None,
    timing: Timing | tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    **options: Any,
) -> Floats:
    """A measure of coupling between channels: ``(..., channels, samples)`` to a matrix for each.

    docs/connectivity.md gives each measure's formula, range, symmetry, options and cost.

    Parameters
    ----------
    x : (..., channels, samples) array, Recording or Epochs
        A NaN or an infinity is an error.
    measure : str
        One of `MEASURES`.
    fs : float
        Needed for ``band`` and for a timing in seconds, unless ``x`` or ``timing`` knows it.
    pairs : list of (channel, channel)
        Only these, by index or name. The result is then ``(..., pairs)``.
    timing : Timing or (onset, lag, width)
        Compare each pair in its own window, not over the whole signal. Pairs that a `Timing` lacks
        are NaN.
    **options
        The measure's own, such as ``sigma`` for ``"correntropy"`` or ``band`` for ``"coherence"``.

    Returns
    -------
    (..., channels, channels) array
        The measures of information have 0 on the diagonal, where they have no bound.
    """
    fs = agreed_rate(
        timing.fs if isinstance(timing, Timing) else None, rate_of(x, fs, "x"), "timing"
    )
    spec = _core.MeasureSpec(measure, native_options(measure, fs, options))
    signal = _core.as_real(x, "x")
    if signal.ndim < 2:
        raise ValueError(f"x must be (..., channels, samples), got shape {signal.shape}")
    n_channels, length = signal.shape[-2:]
    shape = (*signal.shape[:-1], n_channels)
    if pairs is None and timing is None:
        return _core.pairwise(signal, spec, None).reshape(shape)

    if pairs is None and isinstance(timing, Timing) and np.isnan(timing.value).any():
        chosen = pair_indices(np.argwhere(~np.isnan(timing.value)), n_channels, None)
    else:
        chosen = pair_indices(pairs, n_channels, channel_names_of(x))
    if timing is None:
        comparisons = np.hstack([chosen, np.tile([0, 0, length], (len(chosen), 1))])
    elif fs is None:
        raise ValueError("timing is in seconds: pass the sampling rate as fs")
    else:
        comparisons = timed_comparisons(chosen, timing, n_channels, fs)
    values = _core.pairwise(signal, spec, comparisons)
    if pairs is not None:
        return values
    matrices = np.full(shape, np.nan, signal.dtype)
    matrices[..., *chosen.T] = values
    return matrices


def vasicek_entropy(x: ArrayLike, m: int | None = None, *, corrected: bool = False) -> Floats:
    """The differential entropy in nats of each signal: ``(..., samples)`` to ``(...)``.

    It is the mean over the N sorted samples of log(N/2m · (x[i + m] − x[i − m])), with the indices
    clamped, as ``scipy.stats.differential_entropy(x, method="vasicek", axis=-1)``. ``m`` defaults
    to √N. ``corrected`` removes the bias that it has on uniform samples.

    Where ties would make a spacing zero, they are first spread over their quantisation steps. A
    flat signal gives minus infinity.
    """
    x = _core.as_real(x, "x")
    n = x.shape[-1] if x.ndim else 0
    m = _core.default_spacing(n) if m is None else count(m, "m")
    entropy = _core.vasicek_entropy(x, m)
    if corrected:
        from scipy.special import digamma

        entropy += np.log(2 * m / n) - (1 - 2 * m / n) * digamma(2 * m) + digamma(n + 1)
        entropy -= 2 / n * digamma(np.arange(m, 2 * m)).sum()
    return entropy[()]
