"""The outline of a head from above, with its electrodes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ranvier._base.types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TURN = np.linspace(0, 2 * np.pi, 97)
CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


def draw_head(ax: Axes, places: Floats, edge: float) -> None:
    ear = CIRCLE[np.r_[72:97, :25]] * [0.07, 0.16] + [0.987, 0]
    nose = np.array([[-0.12, 0.993], [0, 1.14], [0.12, 0.993]])
    for outline in (CIRCLE, nose, ear, ear * [-1, 1]):
        ax.plot(outline[:, 0], outline[:, 1], color="black", linewidth=1)
    ax.scatter(places[:, 0], places[:, 1], s=3, color="black", linewidths=0)
    limit = max(edge, 1.16)
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit))
    ax.set_axis_off()
