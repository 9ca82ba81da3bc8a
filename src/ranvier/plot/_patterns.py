"""Values by channel as maps of the scalp."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.extras import require
from ranvier._base.types import Floats
from ranvier.plot import _canvas, _inputs
from ranvier.plot._head import CIRCLE, draw_head
from ranvier.plot._positions import locate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PIXELS = 129
_REACH = 0.1  # of the head's radius, beyond the outermost electrodes


def _covered(places: Floats) -> Floats:
    """The outline of the area that the electrodes span. Further out, a map would be invention."""
    from scipy.spatial import ConvexHull

    around = (places[:, None] + _REACH * CIRCLE).reshape(-1, 2)
    return np.asarray(around[ConvexHull(around).vertices])


def _maps(places: Floats, rows: Floats, edge: float) -> Floats:
    from scipy.interpolate import RBFInterpolator

    # Unlike a thin-plate spline, this also passes through electrodes that are all in one line.
    surface = RBFInterpolator(places, rows.T, kernel="multiquadric", epsilon=10)
    centers = ((np.arange(_PIXELS) + 0.5) / _PIXELS * 2 - 1) * edge
    grid = np.stack(np.meshgrid(centers, centers), axis=-1).reshape(-1, 2)
    return np.asarray(surface(grid).T.reshape(-1, _PIXELS, _PIXELS))


def patterns(
    values: Any,
    channel_names: Iterable[str],
    *,
    titles: Iterable[str] | None = None,
    positions: Mapping[str, ArrayLike] | None = None,
) -> Figure:
    """A map for each spatial pattern, seen from above with the nose at the top.

    A pattern's size is arbitrary, so each is divided by its largest magnitude.

    Parameters
    ----------
    values : a fitted transformer with ``patterns_``, or such an array
        ``(channels,)``, ``(components, channels)``, or ``(bands, components, channels)``, which
        gives a row for each band.
    channel_names : list of str
        Names of the 10-10 system, or T3 to T6. Case and padding dots are ignored.
    titles : list of str
        One for each map.
    positions : mapping of name to (x, y)
        Places for other channels, or in place of the system's. Cz is (0, 0), the nasion (0, 1) and
        the right ear (1, 0).
    """
    if hasattr(values, "fit") and not hasattr(values, "patterns_"):
        raise ValueError(
            f"this {type(values).__name__} has no patterns_: give a fitted CSP or xDAWN, such as "
            "a decoder's features_"
        )
    given = getattr(values, "patterns_", values)
    given = _inputs.array(given, "values", "(components, channels)", 1, 2, 3)
    rows = given.reshape(-1, given.shape[-1])
    places = locate(_inputs.names(list(channel_names), rows.shape[1], "channel names"), positions)
    columns = given.shape[1] if given.ndim == 3 else _canvas.columns_for(len(rows))
    if titles is None and given.ndim == 3:
        titles = [f"Band {i + 1}, pattern {j + 1}" for i, j in np.ndindex(given.shape[:2])]
    elif titles is None:
        titles = [f"Pattern {i + 1}" for i in range(len(rows))]
    headings = _inputs.names(titles, len(rows), "titles", "patterns")
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    outline, edge = _covered(places), float(np.abs(places).max()) + _REACH
    maps = _maps(places, rows / np.where(peaks > 0, peaks, 1), edge)

    figure, panels = _canvas.panels(len(rows), columns, (2.2, 2.4), margin=(1.0, 0.0))
    polygon = require("matplotlib.patches", "plot").Polygon
    scale = _canvas.color_scale(np.ones(1), signed=True)
    for ax, pixels, heading in zip(panels, maps, headings, strict=True):
        extent = (-edge, edge, -edge, edge)
        image = ax.imshow(pixels, extent=extent, origin="lower", interpolation="bilinear", **scale)
        image.set_clip_path(polygon(outline, transform=ax.transData))
        draw_head(ax, places, edge)
        ax.set_title(heading, fontsize="medium", parse_math=False)
    shrink = 0.8 * min(columns / len(rows) * 1.5, 1)
    figure.colorbar(image, ax=panels, ticks=[-1, 0, 1], shrink=shrink, label="Weight / largest")
    return figure
