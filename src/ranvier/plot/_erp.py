"""Each class's average response, a panel for each channel."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ranvier._base.arguments import choice
from ranvier._data.channels import find_channels
from ranvier.plot import _canvas, _inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ranvier.erp import Erp

_SPREADS = {"standard_error": "Mean ± standard error", "std": "Mean ± SD", None: "Mean"}


def erp(
    average: Erp,
    channels: str | Iterable[str] | None = None,
    *,
    spread: str | None = "standard_error",
) -> Figure:
    """The class means from `ranvier.erp.average`, for the named ``channels`` or all of them.

    The band is one ``spread`` each way: "standard_error", "std" or None. A class of one trial has
    none. Positive is up, and channels of one unit share a scale.
    """
    from ranvier.erp import Erp

    _inputs.expect(average, Erp, "ranvier.erp.average")
    title = _SPREADS[choice(spread, _SPREADS, "spread")]
    wanted = average.channel_names if channels is None else channels
    rows = find_channels(
        [wanted] if isinstance(wanted, str) else list(wanted), average.channel_names
    )
    if not rows:
        raise ValueError("channels is empty")
    widths = None if spread is None else getattr(average, spread)
    times, columns = average.times, _canvas.columns_for(len(rows))
    one_unit = len({average.units[row] for row in rows}) == 1

    size = (5.0, 3.2) if columns == 1 else (2.8, 2.2) if columns <= 4 else (1.9, 1.4)
    figure, panels = _canvas.panels(len(rows), columns, size, margin=(2.0, 0.5))
    first_of: dict[str, Axes] = {}
    for place, (ax, row) in enumerate(zip(panels, rows, strict=True)):
        lines = []
        for index, mean in enumerate(average.mean[:, row]):
            look = _canvas.style(index)
            lines += ax.plot(times, mean, linewidth=1.2, **look)
            if widths is not None and average.counts[index] > 1:
                low, high = mean - widths[index, row], mean + widths[index, row]
                ax.fill_between(times, low, high, color=look["color"], alpha=0.2, linewidth=0)
        ax.axhline(0, color=_canvas.BLANK, linewidth=0.8, zorder=0)
        if times[0] < 0 < times[-1]:
            ax.axvline(0, color=_canvas.BLANK, linewidth=0.8, zorder=0)
        ax.margins(x=0)
        ax.set_title(average.channel_names[row], fontsize="medium", parse_math=False)
        unit = average.units[row]
        if first_of.setdefault(unit, ax) is not ax:
            ax.sharey(first_of[unit])
            ax.autoscale(axis="y")  # sharing took over limits that knew nothing of this channel
        left, bottom = place % columns == 0 or not one_unit, place + columns >= len(rows)
        ax.tick_params(labelleft=left, labelbottom=bottom)
        ax.set_ylabel(_canvas.with_unit("Amplitude", unit) if left else "", parse_math=False)
        ax.set_xlabel("Time (s)" if bottom else "")
    texts = [f"{label} (n = {n})" for label, n in zip(average.classes, average.counts, strict=True)]
    entries = list(zip(lines, texts, strict=True))
    _canvas.legend(figure, entries, loc="outside right upper", title=title, title_fontsize="small")
    return figure
