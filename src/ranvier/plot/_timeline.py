"""True and decoded labels over time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier._base.types import Floats
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_LABEL = "(none)"


def _label_list(labels: Iterable[Any], name: str) -> list[Any]:
    array = np.asarray(labels if isinstance(labels, np.ndarray | str) else list(labels), object)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a list of one label or more, got shape {array.shape}")
    listed = [label.item() if isinstance(label, np.generic) else label for label in array]
    for label in listed:
        if not isinstance(label, str | int | float | None) or label != label:
            raise ValueError(f"{name} must hold text, numbers or None, got {label!r}")
    return listed


def _checked_times(times: ArrayLike, n: int) -> Floats:
    seconds = _inputs.array(times, "times", "a list of seconds", 1)
    if len(seconds) != n:
        raise ValueError(f"there are {len(seconds)} times for {n} labels")
    if np.any(np.diff(seconds) < 0):
        raise ValueError("times must be in order")
    return seconds


def timeline(
    labels: Iterable[Any],
    predictions: Iterable[Any],
    times: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The true label as a line, and each decoded one as a dot, or a cross where it is wrong.

    Parameters
    ----------
    labels, predictions : (decisions,) lists
        The true and the decoded label of each trial or window. None, as of a rejected window, has
        a row of its own, and is right only where the truth is None too.
    times : (decisions,) array
        In seconds. By default the decisions are numbered from 1.
    ax : matplotlib Axes

    Returns
    -------
    matplotlib Axes
    """
    true, decoded = _label_list(labels, "labels"), _label_list(predictions, "predictions")
    if len(true) != len(decoded):
        raise ValueError(f"there are {len(decoded)} predictions for {len(true)} labels")
    at = np.arange(1.0, len(true) + 1) if times is None else _checked_times(times, len(true))
    present = {*true, *decoded}
    if len({isinstance(label, str) for label in present - {None}}) > 1:
        raise ValueError("the labels and predictions mix text with numbers, which never agree")
    classes = [None] * (None in present) + sorted(present - {None})
    row_of = {label: row for row, label in enumerate(classes)}
    true_rows = np.array([row_of[label] for label in true])
    rows = np.array([row_of[label] for label in decoded])
    right = rows == true_rows

    ax = _canvas.axes(ax, 9.0, min(max(1.2 + 0.35 * len(classes), 2.5), 12.0))
    (line,) = ax.plot(at, true_rows, color=_canvas.BLANK, linewidth=3, drawstyle="steps-mid")
    (dots,) = ax.plot(at[right], rows[right], ".", color=_canvas.BLUE)
    (crosses,) = ax.plot(at[~right], rows[~right], "x", color=_canvas.RED, markersize=5)
    _canvas.name_ticks(ax, "y", [_NO_LABEL if label is None else str(label) for label in classes])
    _canvas.legend(ax, [(line, "True"), (dots, "Decoded right"), (crosses, "Decoded otherwise")])
    if times is None:
        ax.locator_params("x", integer=True)
    ax.set_xlabel("Decision" if times is None else "Time (s)")
    ax.set(ylim=(-0.5, len(classes) - 0.5), title=f"{right.sum()} of {len(right)} right")
    return ax
