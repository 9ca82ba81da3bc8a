"""Groups of channels on the scalp."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Floats
from ranvier._data.channels import find_channels
from ranvier.plot import _canvas
from ranvier.plot._head import draw_head
from ranvier.plot._positions import locate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARGIN = 0.1  # of the head's radius, beyond the outermost electrodes


def _rows(group: Any, names: list[str]) -> list[int]:
    members = getattr(group, "channels", group)
    if isinstance(members, str) or not isinstance(members, Iterable):
        raise TypeError(f"a group is a list of channel names, or a CoupledGroup; got {group!r}")
    return find_channels([str(member) for member in members], names)


def _title(group: Any, number: int) -> str:
    return f"Group {number}: {group.label}" if hasattr(group, "label") else f"Group {number}"


def _mark(ax: Axes, places: Floats, names: list[str], color: str) -> None:
    ax.scatter(places[:, 0], places[:, 1], s=170, color=color, linewidths=0, zorder=3)
    for (x, y), name in zip(places, names, strict=True):
        shown = ax.text(x, y, name, ha="center", va="center_baseline", parse_math=False)
        shown.set(color="white", fontsize=5.5)


def channel_groups(
    groups: Iterable[Any],
    channel_names: Iterable[str],
    *,
    positions: Mapping[str, ArrayLike] | None = None,
) -> Figure:
    """A head for each group of channels, seen from above with the nose at the top.

    Parameters
    ----------
    groups : list
        Lists of channel names, or some of the ``groups_`` of a
        `ranvier.decoders.ConnectivityDecoder`, which are titled and coloured by their class.
    channel_names : list of str
        All the channels, as for `patterns`. Those outside a group are dots.
    positions : mapping of name to (x, y)
        As for `patterns`.

    Returns
    -------
    matplotlib Figure
    """
    if not isinstance(groups, Iterable):
        raise TypeError(f"groups must be a list, such as groups_; got a {type(groups).__name__}")
    listed = list(groups)
    if not listed:
        raise ValueError("there are no groups; a decoder has them only with recognizer='groups'")
    if channel_names is None:
        raise ValueError("channel_names is None, and only named channels have places on the scalp")
    names = [str(name) for name in channel_names]
    members = [_rows(group, names) for group in listed]
    places = locate(names, positions)
    labels = [getattr(group, "label", None) for group in listed]
    classes = list(dict.fromkeys(labels))

    figure, panels = _canvas.panels(len(listed), _canvas.columns_for(len(listed)), (3.0, 3.5))
    for index, (ax, rows) in enumerate(zip(panels, members, strict=True)):
        draw_head(ax, places, float(np.abs(places).max()) + _MARGIN)
        color = _canvas.style(classes.index(labels[index]))["color"]
        _mark(ax, places[rows], [names[row].rstrip(".") for row in rows], color)
        ax.set_aspect("equal")
        ax.set_title(_title(listed[index], index + 1), fontsize="medium", parse_math=False)
    return figure
