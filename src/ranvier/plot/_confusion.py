"""Which classes are taken for which."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ranvier.evaluation import Evaluation


def confusion(evaluation: Evaluation, *, ax: Axes | None = None) -> Axes:
    """The confusion matrix from `ranvier.evaluation.evaluate` or `ranvier.evaluation.score`.

    The colour is the share of the true class, so that a rare class counts as much as a common one,
    and a class that was never tested is grey. Counts are written where they can be read.
    """
    from ranvier.evaluation import Evaluation

    _inputs.expect(evaluation, Evaluation, "ranvier.evaluation.evaluate")
    counts, n = evaluation.confusion, len(evaluation.classes)
    tested = counts.sum(axis=1, keepdims=True)
    shares = 100 * counts / np.where(tested > 0, tested, np.nan)
    side = min(max(0.4 * n, 4), 10)
    ax = _canvas.axes(ax, side + 2, side + 0.8)
    names = [str(label) for label in evaluation.classes]
    _canvas.matrix(ax, shares, names, "Share of the true class (%)", cmap="Blues", vmin=0, vmax=100)
    size = min(min(_canvas.extent_in_points(ax)) / n / (0.7 * len(str(counts.max())) + 0.5), 10)
    if size >= 5:
        for (row, column), count in np.ndenumerate(counts):
            color = "white" if shares[row, column] > 60 else "black" if count else _canvas.GREY
            ax.text(column, row, str(count), ha="center", va="center", color=color, fontsize=size)
    title = f"Accuracy {100 * evaluation.accuracy:.1f} %, chance {100 * evaluation.chance:.1f} %"
    ax.set(xlabel="Predicted class", ylabel="True class", title=title)
    return ax
