"""Accuracy against the amount of training, and against the size of a subset."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ranvier._base.table import Table
from ranvier._base.types import Floats
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HELD_OUT = ["accuracy", "low", "high", "chance", "chance_limit"]


def _columns(table: Table, wanted: list[str], source: str) -> dict[str, Floats]:
    """Those columns and ``size``, in order of size."""
    _inputs.expect(table, Table, source)
    wanted = ["size", *wanted]
    if missing := [name for name in wanted if name not in table.columns]:
        raise ValueError(f"the table lacks the columns {missing}: give one from {source}")
    if not len(table):
        raise ValueError("the table is empty")
    found = {
        name: _inputs.array(table[name], f"the column {name}", "numbers", 1) for name in wanted
    }
    order = np.argsort(found["size"], kind="stable")
    return {name: values[order] for name, values in found.items()}


def _draw_held_out(ax: Axes, columns: dict[str, Floats]) -> list[_canvas.Entry]:
    size = columns["size"]
    accuracy, low, high, chance, limit = (100 * columns[name] for name in _HELD_OUT)
    (line,) = ax.plot(size, accuracy, "o-", color=_canvas.BLUE, zorder=3)
    interval = ax.vlines(size, low, high, color=_canvas.BLUE, alpha=0.3, linewidth=5)
    # Every row was tested on the same trials, so one level serves them all.
    guess = ax.axhline(chance.max(), color=_canvas.GREY, linestyle="--", linewidth=1)
    luck = ax.axhline(limit.max(), color=_canvas.GREY, linestyle=":", linewidth=1)
    ax.set_ylabel("Accuracy (%)")
    texts = "held out", "95 % interval", "chance", "limit of chance"
    return list(zip((line, interval, guess, luck), texts, strict=True))


def _draw_flattering(ax: Axes, size: Floats, scores: Floats, text: str) -> _canvas.Entry:
    return ax.plot(size, scores, "s--", color=_canvas.RED, markerfacecolor="white")[0], text


def _finish(ax: Axes, label: str, entries: list[_canvas.Entry]) -> Axes:
    ax.set_xlabel(label)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    _canvas.legend(ax, entries)
    return ax


def learning_curve(table: Table, *, ax: Axes | None = None) -> Axes:
    """The table from `ranvier.evaluation.learning_curve`: held-out and training accuracy."""
    columns = _columns(table, ["training", *_HELD_OUT], "ranvier.evaluation.learning_curve")
    ax = _canvas.axes(ax, 7.5)
    entries = _draw_held_out(ax, columns)
    entries.append(_draw_flattering(ax, columns["size"], 100 * columns["training"], "training"))
    return _finish(ax, "Training trials", entries)


def selection_curve(table: Table, *, ax: Axes | None = None) -> Axes:
    """The table from `ranvier.evaluation.selection_curve`, or a `SubsetSearch`'s ``path_``.

    The search's own score is by its ``scoring``, which need not be accuracy. Beside held-out
    accuracy it is drawn in %, unless it leaves 0 to 1, as a loss does; then it is left out.
    """
    held_out = _HELD_OUT if "accuracy" in getattr(table, "columns", ()) else []
    source = "ranvier.evaluation.selection_curve or a SubsetSearch's path_"
    columns = _columns(table, ["validation", *held_out], source)
    size, own, text = columns["size"], columns["validation"], "search's own score"
    ax = _canvas.axes(ax, 7.5)
    if held_out:
        entries = _draw_held_out(ax, columns)
        if own.min() >= 0 and own.max() <= 1:
            entries.append(_draw_flattering(ax, size, 100 * own, text))
    else:
        entries = [_draw_flattering(ax, size, own, text)]
        ax.set_ylabel("Validation score")
    return _finish(ax, "Size of the subset", entries)
