"""Power against frequency."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 2 * len(_canvas.COLORS)
_DEEPEST = 1e-12  # of the peak; an empty bin's rounding error would flatten everything else


def spectra(
    frequencies: ArrayLike,
    density: ArrayLike,
    *,
    names: Iterable[str] | None = None,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Power spectral densities on a logarithmic axis, as ``spectra(*welch(x, fs))``.

    ``density`` is ``(spectra, frequencies)`` or one spectrum, ``names`` name its rows, and
    ``unit`` is the signal's, such as "µV". More than 14 are drawn in grey, with their median.
    """
    hertz = _inputs.array(frequencies, "frequencies", "one-dimensional", 1)
    rows = np.atleast_2d(_inputs.array(density, "density", "(spectra, frequencies)", 1, 2))
    if rows.shape[1] != len(hertz):
        raise ValueError(f"there are {len(hertz)} frequencies for a density of shape {rows.shape}")
    if rows.min() < 0:
        raise ValueError("density has negative values: give power, not decibels")
    if not rows.any():
        raise ValueError("density is 0 everywhere, which a logarithmic axis cannot show")
    titles = _inputs.names(names, len(rows), "names", "spectra")

    ax = _canvas.axes(ax, 7.5)
    ax.set_yscale("log", nonpositive="mask")
    if len(rows) > _MOST_NAMED:
        each = ax.plot(hertz, rows.T, color=_canvas.BLANK, linewidth=0.6)
        (median,) = ax.plot(hertz, np.median(rows, axis=0), color=_canvas.BLUE, linewidth=2)
        _canvas.legend(ax, [(each[0], f"each of {len(rows)}"), (median, "median")])
    else:
        each = [ax.plot(hertz, row, lw=1.2, **_canvas.style(i))[0] for i, row in enumerate(rows)]
        if names is not None or len(rows) > 1:
            _canvas.legend(ax, list(zip(each, titles, strict=True)))
    ax.margins(x=0)
    if rows[rows > 0].min() < (floor := _DEEPEST * float(rows.max())):
        ax.set_ylim(floor, 3 * float(rows.max()))
    ax.set_xlabel("Frequency (Hz)")
    ax.set_ylabel(f"Power density ({unit or 'unit'}²/Hz)", parse_math=False)
    return ax
