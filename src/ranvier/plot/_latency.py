"""How long decisions take."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.arguments import positive
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 80
_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6}


def _unit(seconds: float) -> str:
    return next((unit for unit, size in _UNITS.items() if seconds >= size), "µs")


def _duration(seconds: float) -> str:
    unit = _unit(seconds := float(f"{seconds:.3g}"))
    return f"{seconds / _UNITS[unit]:g} {unit}"


def latency(seconds: ArrayLike, *, budget: float | None = None, ax: Axes | None = None) -> Axes:
    """A histogram of times with their median and 99th percentile, and a ``budget`` in seconds.

    Counts are on a logarithmic axis, so that a single slow call shows. So are the times, if they
    and the budget span more than a factor of ten and none is 0.
    """
    times = _inputs.array(seconds, "seconds", "one-dimensional", 1).astype(np.float64)
    if times.min() < 0:
        raise ValueError(f"seconds holds a negative time at [{times.argmin()}]")
    p50, p99 = np.percentile(times, [50, 99], method="higher")
    marks = [
        (p50, f"p50 {_duration(p50)}", "black", "--"),
        (p99, f"p99 {_duration(p99)}", "black", ":"),
    ]
    ends = [times.min(), times.max()]
    if budget is not None:
        ends.append(budget := positive(budget, "budget"))
        text = f"budget {_duration(budget)}\n{np.sum(times > budget):,} of {len(times):,} over"
        marks.append((budget, text, _canvas.RED, "-"))
    unit = _unit(p50)
    scaled, logarithmic = times / _UNITS[unit], 0 < 10 * min(ends) < max(ends)
    # The bins reach to the budget, or one far away would squeeze them into hairlines.
    low, high = min(ends) / _UNITS[unit], max(ends) / _UNITS[unit]
    if high - low <= 1e-9 * high:
        low, high = 0.95 * low, 1.05 * high or 1.0
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, _BINS + 1)

    ax = _canvas.axes(ax, 7.5)
    counts, _ = np.histogram(scaled, edges)
    ax.stairs(counts, edges, fill=True, color=_canvas.BLUE, alpha=0.7)
    ax.set(yscale="log", ylim=(0.5, max(2 * counts.max(), 20)))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    if logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.10g}")
        ax.xaxis.set_minor_formatter(
            lambda x, _: f"{x:,.10g}" if max(ends) < 300 * min(ends) and f"{x:e}"[0] in "25" else ""
        )
    entries = [
        (ax.axvline(at / _UNITS[unit], color=color, linestyle=dash, linewidth=1.2), text)
        for at, text, color, dash in marks
    ]
    _canvas.legend(ax, entries)
    ax.set(xlabel=f"Latency ({unit})", ylabel="Count")
    return ax
