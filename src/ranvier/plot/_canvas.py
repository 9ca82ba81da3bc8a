"""What the plots share: figures, colours, and text that shows as it was given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ranvier._base.extras import require
from ranvier._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours for colour-blind readers, less the yellow, which is faint on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = COLORS[:2]
GREY, BLANK = "0.4", "0.75"

Entry: TypeAlias = tuple[Any, str]  # of a legend: an artist and its text

_DASHES = ("-", "--", ":", "-.")
N_STYLES = len(COLORS) * len(_DASHES)
_SMALLEST_FONT, _LARGEST_FONT = 5.0, 10.0  # points
_LEGEND_ROWS = 14


def style(index: int) -> dict[str, Any]:
    """A line's look. Dashes tell lines apart once the colours run out."""
    dash, color = divmod(index % N_STYLES, len(COLORS))
    return {"color": COLORS[color], "linestyle": _DASHES[dash]}


def color_scale(values: Floats, signed: bool | None = None) -> dict[str, Any]:
    """A colour map and its limits: diverging about 0 if ``signed``, by default if any is below."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if signed is None:
        signed = low < 0
    if signed:
        high = max(-low, high) or 1.0
        low = -high
    elif low == high:
        low, high = min(low, 0.0), max(high, 0.0) if high else 1.0
    return {"cmap": "RdBu_r" if signed else "viridis", "vmin": low, "vmax": high}


def _figure(width: float, height: float) -> Figure:
    pyplot = require("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure(figsize=(width, height), layout="constrained")
    # Text is sized before the layout runs, so the axes start near the size that they will have.
    figure.subplotpars.update(left=0.08, right=0.9, bottom=0.07, top=0.97, wspace=0.2, hspace=0.1)
    return figure


def axes(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    return _figure(width, height).add_subplot() if ax is None else ax


def panels(
    n: int, columns: int, size: tuple[float, float], margin: tuple[float, float] = (0, 0)
) -> tuple[Figure, list[Axes]]:
    """A figure with ``n`` panels, row by row. ``size`` is that of one, in inches."""
    rows = math.ceil(n / columns)
    figure = _figure(columns * size[0] + margin[0], rows * size[1] + margin[1])
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[index]) for index in range(n)]


def columns_for(n: int) -> int:
    rows = math.ceil(n / max(4, math.ceil(math.sqrt(n))))
    return math.ceil(n / rows)


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def legend(owner: Axes | Figure, entries: Sequence[Entry], **options: Any) -> None:
    """A legend, by default beside the axes, where it hides nothing."""
    options = options or {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    options.setdefault("ncols", math.ceil(len(entries) / _LEGEND_ROWS))
    # The texts go in afterwards: matplotlib may drop an entry whose text starts with "_".
    handles = [artist for artist, _ in entries]
    box = owner.legend(handles, ["."] * len(entries), frameon=False, fontsize="small", **options)
    for shown, (_, text) in zip(box.get_texts(), entries, strict=True):
        shown.set(text=text, parse_math=False)


def extent_in_points(ax: Axes) -> tuple[float, float]:
    scale = 72 / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


def name_ticks(ax: Axes, side: str, names: Sequence[str]) -> None:
    """Name the places 0, 1, ... along "x" or "y"; every n-th only, if all would be unreadable."""
    room = extent_in_points(ax)[side == "y"] / len(names)
    stride = math.ceil(_SMALLEST_FONT / (0.85 * room))
    size = min(0.85 * room * stride, _LARGEST_FONT)
    upright = side == "x" and 0.7 * size * max(map(len, names)) > room * stride
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_tick_params(length=2, labelsize=size, labelrotation=90 if upright else 0)
    axis.set_ticks(range(0, len(names), stride), names[::stride], parse_math=False)


def color_bar(ax: Axes, colored: Any, label: str) -> None:
    # An inset follows the height of square axes, and is cleared along with them.
    bar = ax.figure.colorbar(colored, cax=ax.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_label(label, parse_math=False)


def matrix(ax: Axes, values: Floats, names: Sequence[str], label: str, **scale: Any) -> None:
    """A square of named rows and columns. NaN is grey, which no colour map here holds."""
    ax.set_facecolor(BLANK)
    ax.grid(False)
    color_bar(ax, ax.imshow(values, interpolation="nearest", origin="upper", **scale), label)
    name_ticks(ax, "x", names)
    name_ticks(ax, "y", names)


def matrix_side(n: int) -> float:
    """The inches that a matrix needs for all its names to be readable, within reason."""
    return min(max(0.12 * n, 4.0), 12.0)
