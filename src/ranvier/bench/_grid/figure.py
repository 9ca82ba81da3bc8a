"""The grid as a picture: a row for each kernel, and a dot for each cell."""

from collections.abc import Sequence
from typing import Any

from ranvier._base.extras import require


def draw_grid(cells: Sequence[dict[str, Any]], title: str) -> Any:
    """A matplotlib figure of timed cells."""
    kernels = list(dict.fromkeys(cell["kernel"] for cell in cells))
    make_figure = require("matplotlib.figure", "plot").Figure
    figure = make_figure(figsize=(8, 1.8 + 0.17 * len(kernels)), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlabel="The peer's time over Ranvier's")
    beaten = [cell for cell in cells if cell["fastest"]["peer"] != cell["standard"]["peer"]]
    for key, shown, label, marker, color in (
        ("standard", cells, "NumPy, SciPy or scikit-learn", "o", "#0072B2"),
        ("fastest", beaten, "Another peer, where it is faster than those", "x", "#D55E00"),
    ):
        ratios = [cell[key]["ratio"] for cell in shown]
        rows = [kernels.index(cell["kernel"]) for cell in shown]
        ax.scatter(ratios, rows, 14, color, marker=marker, alpha=0.7, label=label)
    ax.axvline(1, color="black", linewidth=1)
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.set_yticks(range(len(kernels)), kernels, fontsize="small")
    ax.set_ylim(len(kernels), -1)
    ax.grid(color="0.9")
    ax.set_axisbelow(True)
    figure.suptitle(title, fontsize="medium")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure
