"""The onsets, lags and widths that a timing search tries.

They are few, and so are kept in lists: NumPy's calls would take longer than a small search does.
"""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from ranvier._base.types import Floats, Indices
from ranvier._data.signal import to_samples

_EXHAUSTIVE_SECONDS = {
    "onsets": np.arange(11) * 0.05,
    "lags": np.arange(21) * 0.01,
    "widths": 0.5 + np.arange(31) * 0.05,
}


class TimingGrid:
    """Sorted, distinct values in samples, for trials of ``length``.

    A span is an ``(onset, width)`` that fits the trials at some lag. A cell is a span at a lag, and
    has the number ``span * len(lags) + lag``. ``n_fitting`` counts the cells that fit.
    """

    def __init__(self, onsets: list[int], lags: list[int], widths: list[int], length: int) -> None:
        self.lags = [lag for lag in lags if abs(lag) < length]
        self.widths = widths
        self.length = length
        self.spans: list[tuple[int, int]] = []
        self.n_fitting = 0
        for onset in onsets:
            n_too_early = bisect_left(self.lags, -onset)
            for width in widths[: bisect_right(widths, length - onset)]:
                n_lags = bisect_right(self.lags, length - onset - width) - n_too_early
                if n_lags > 0:
                    self.spans.append((onset, width))
                    self.n_fitting += n_lags

    def timings(self, cells: Indices) -> Indices:
        """The onset, lag and width of each cell, along a new first axis."""
        span, lag = np.divmod(cells, len(self.lags))
        onset, width = np.array(self.spans).T.take(span, axis=1)
        return np.array([onset, np.array(self.lags).take(lag), width])

    def seconds(self, cells: Indices, fs: float) -> Floats:
        """The same in seconds."""
        n_cells = len(self.spans) * len(self.lags)
        if cells.size < 4 * n_cells + 1000:
            return self.timings(cells) / fs
        # So many are quicker looked up than worked out.
        return (self.timings(np.arange(n_cells)) / fs).take(cells, axis=1)

    def unused(self, name: str, values: list[int]) -> list[int]:
        """Those of the given onsets, lags or widths that no window has room for."""
        if name == "onsets":
            return [onset for onset in values if onset + self.widths[0] > self.length]
        if name == "widths":
            return sorted(set(values) - {width for _, width in self.spans})
        least, most = -self.spans[-1][0], self.length - min(map(sum, self.spans))
        return [lag for lag in values if not least <= lag <= most]


def _default_seconds(method: str, fs: float) -> dict[str, Any]:
    if method not in ("heuristic", "lag_only"):
        return _EXHAUSTIVE_SECONDS
    reach = int(0.125 * fs + 0.5)
    either_way = np.arange(-reach, reach + 1) / fs
    return {"onsets": np.arange(81) * 0.025, "lags": either_way, "widths": 0.3}


def make_grid(method: str, given: dict[str, Any], fs: float, length: int) -> TimingGrid:
    """``given`` has the onsets, lags and widths in seconds, or None for the method's own."""
    chosen = {name: seconds for name, seconds in given.items() if seconds is not None}
    samples = {
        name: sorted(set(to_samples(seconds, fs, name).ravel().tolist()))
        for name, seconds in (_default_seconds(method, fs) | chosen).items()
    }
    onsets, lags, widths = samples.values()
    if not (onsets and lags and widths) or onsets[0] < 0 or widths[0] < 2:
        raise ValueError(
            "onsets, lags and widths must each have a value in seconds, with no onset below 0 and "
            "no width below two samples"
        )
    if method == "lag_only":
        if chosen.keys() - {"lags"}:
            raise ValueError("the lag-only search uses the whole trial: give no onsets or widths")
        onsets = [max(-lags[0], 0)]
        widths = [max(length - onsets[0] - max(lags[-1], 0), 2)]
    elif method == "heuristic" and len(widths) > 1:
        raise ValueError("the heuristic search maps one width and finds the rest: give one")

    duration = f"the epochs last {length / fs:g} s"
    needed = onsets[-1] + max(lags[-1], 0) + widths[-1]
    if needed > length and (len(chosen) == 3 or method == "lag_only"):
        raise ValueError(f"the last onset, lag and width need {needed / fs:g} s, but {duration}")
    grid = TimingGrid(onsets, lags, widths, length)
    if not grid.spans:
        raise ValueError(f"none of the onsets, lags and widths fit: {duration}")
    for name in chosen:
        if unused := grid.unused(name, samples[name]):
            raise ValueError(
                f"{name} are in seconds, and {unused[0] / fs:g} s fits in no window: {duration}"
            )
    return grid
