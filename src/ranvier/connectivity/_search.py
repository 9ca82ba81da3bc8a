"""Finding when each pair of channels is most strongly coupled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice
from ranvier._base.progress import Progress, reporter
from ranvier._base.types import Floats, Indices
from ranvier._data.channels import Pairs, pair_indices
from ranvier._data.signal import channel_names_of, rate_of, to_samples
from ranvier.connectivity._measures import native_options
from ranvier.connectivity._pairwise import Timing

METHODS = ("exhaustive", "heuristic", "lag_only", "nelder_mead")

_Report = Callable[[float], Any]
_MARKED_SHARE = 0.01


@dataclass(frozen=True)
class _Grid:
    """Sorted, distinct values in samples, for trials of ``length``."""

    onsets: Indices
    lags: Indices
    widths: Indices
    length: int

    def spans(self) -> tuple[Indices, Indices]:
        """Each (onset, width) that fits the trials at some lag, and at how many it does."""
        onset, width = (a.ravel() for a in np.meshgrid(self.onsets, self.widths, indexing="ij"))
        room = self.length - onset - width
        n_lags = np.searchsorted(self.lags, room, "right") - np.searchsorted(self.lags, -onset)
        fits = (room >= 0) & (n_lags > 0)
        return np.column_stack([onset, width])[fits], n_lags[fits]


def _make_grid(method: str, given: dict[str, Any], fs: float, length: int) -> _Grid:
    reach = int(0.125 * fs + 0.5)
    seconds: dict[str, Any] = {"onsets": np.arange(11) * 0.05, "lags": np.arange(21) * 0.01}
    seconds["widths"] = 0.5 + np.arange(31) * 0.05
    if method in ("heuristic", "lag_only"):
        either_way = np.arange(-reach, reach + 1) / fs
        seconds = {"onsets": np.arange(81) * 0.025, "lags": either_way, "widths": 0.3}
    chosen = {name: values for name, values in given.items() if values is not None}
    onsets, lags, widths = (np.unique(to_samples(v, fs, k)) for k, v in (seconds | chosen).items())
    if min(map(len, (onsets, lags, widths))) == 0 or onsets[0] < 0 or widths[0] < 2:
        raise ValueError(
            "onsets, lags and widths must each have a value in seconds, with no onset below 0 and "
            "no width below two samples"
        )
    duration = f"the epochs last {length / fs:g} s"
    if method == "lag_only":
        if chosen.keys() - {"lags"}:
            raise ValueError("the lag-only search uses the whole trial: give no onsets or widths")
        onsets = np.array([max(-lags[0], 0)])
        widths = np.maximum(length - onsets - max(lags[-1], 0), 2)
    elif method == "heuristic" and len(widths) > 1:
        raise ValueError("the heuristic search maps one width and finds the rest: give one")
    needed = onsets[-1] + max(lags[-1], 0) + widths[-1]
    if needed > length and (len(chosen) == 3 or method == "lag_only"):
        raise ValueError(f"the last onset, lag and width need {needed / fs:g} s, but {duration}")
    grid = _Grid(onsets, lags[np.abs(lags) < length], widths, length)
    spans, _ = grid.spans()
    if not len(spans):
        raise ValueError(f"none of the onsets, lags and widths fit: {duration}")
    onset, room = spans[:, 0], length - spans.sum(axis=1)
    usable = {"onsets": onsets + widths[0] <= length, "widths": np.isin(widths, spans[:, 1])}
    usable["lags"] = (lags >= -onset.max()) & (lags <= room.max())
    for name, values in (("onsets", onsets), ("lags", lags), ("widths", widths)):
        if name in chosen and not usable[name].all():
            value = values[~usable[name]][0] / fs
            raise ValueError(
                f"{name} are in seconds, and {value:g} s fits in no window: {duration}"
            )
    return grid


def _best_cells(
    trials: _core.Trials, pairs: Indices, grid: _Grid, places: int, report: _Report
) -> tuple[Indices, Floats]:
    """The ``(pairs, places, 3)`` onsets, lags and widths with the largest means, and those."""
    spans, _ = grid.spans()
    cells, values = trials.scan(pairs, spans, grid.lags.tolist(), places, report)
    span, lag = np.divmod(cells, len(grid.lags))
    return np.stack([spans[span, 0], grid.lags[lag], spans[span, 1]], axis=-1), values


def _exhaustive(
    trials: _core.Trials, pairs: Indices, grid: _Grid, report: _Report
) -> tuple[Indices, Floats]:
    timings, values = _best_cells(trials, pairs, grid, 1, report)
    return timings[:, 0], values[:, 0]


def _heuristic(
    trials: _core.Trials, pairs: Indices, grid: _Grid, report: _Report
) -> tuple[Indices, Floats]:
    places = int(np.ceil(_MARKED_SHARE * grid.spans()[1].sum()))
    marked, _ = _best_cells(trials, pairs, grid, places, lambda share: report(0.7 * share))
    pair, (onset, lag, _) = np.repeat(np.arange(len(pairs)), places), marked.reshape(-1, 3).T
    order = np.lexsort((onset, lag, pair))
    pair, onset, lag, width = pair[order], onset[order], lag[order], grid.widths[0]

    breaks = (np.diff(pair) != 0) | (np.diff(lag) != 0) | (np.diff(onset) >= width)
    first, last = np.flatnonzero(np.append(True, breaks)), np.flatnonzero(np.append(breaks, True))
    runs = np.column_stack([onset[first], lag[first], onset[last] - onset[first] + width])
    comparisons = np.hstack([pairs[pair[first]], runs])
    means, deviations = trials.evaluate(comparisons, lambda share: report(0.7 + 0.3 * share))

    # Every run has as many trials, so the smallest p is the largest |mean| / deviation.
    certain = np.where(means == 0, 0, np.inf)
    t = np.divide(np.abs(means), deviations, out=certain, where=deviations > 0)
    ranking = np.lexsort((-means, -t, pair[first]))
    best = ranking[np.searchsorted(pair[first][ranking], np.arange(len(pairs)))]
    return runs[best], means[best]


def _nelder_mead(
    trials: _core.Trials, pairs: Indices, grid: _Grid, report: _Report
) -> tuple[Indices, Floats]:
    spans, _ = grid.spans()
    room = grid.length - grid.widths[0]
    low = [spans[0, 0], max(grid.lags[0], -room), grid.widths[0]]
    high = [spans[-1, 0], min(grid.lags[-1], room), spans[:, 1].max()]
    timings = trials.climb(pairs, low, high, report)
    return timings, trials.evaluate(np.hstack([pairs, timings]), lambda share: None)[0]


def search_timing(
    epochs: ArrayLike,
    measure: str,
    *,
    fs: float | None = None,
    onsets: ArrayLike | None = None,
    lags: ArrayLike | None = None,
    widths: ArrayLike | None = None,
    method: str = "exhaustive",
    pairs: Pairs | None = None,
    progress: Progress = None,
    **options: Any,
) -> Timing:
    """For each ordered pair, the onset, lag and width that maximise a measure's mean over trials.

    Channel ``i`` in ``[onset, onset + width)`` is set against channel ``j``, ``lag`` later. The
    search runs in float64 on all cores, and stops on Ctrl-C. docs/timing.md has the methods.

    Parameters
    ----------
    epochs : (trials, channels, samples) array or Epochs
        The trials of one class.
    measure : str
        One of `MEASURES`. Correntropy, cosine, Pearson, ``mi_linear``, PLV and PLI use running
        sums, and take seconds where the others may take hours.
    fs : float
        Unless ``epochs`` knows it.
    onsets, lags, widths : seconds
        The values to try, each to the nearest sample. The defaults are the method's, as far as
        they fit the trials.
    method : "exhaustive", "heuristic", "lag_only" or "nelder_mead"
    pairs : list of (channel, channel)
        Search only these, by index or name, each in the order given.
    progress : bool or function
        Whether to show a bar; by default only for a long search on a terminal. A function is
        called with the share done.
    **options
        The measure's own.
    """
    if (fs := rate_of(epochs, fs, "epochs")) is None:
        raise ValueError("timings are in seconds: pass the sampling rate as fs")
    method = choice(method, METHODS, "method")
    spec = _core.MeasureSpec(measure, native_options(measure, fs, options))
    signal = _core.as_real(epochs, "epochs")
    trials = _core.Trials(signal, spec)
    n_trials, n_channels, length = signal.shape
    if method == "heuristic" and n_trials < 2:
        raise ValueError("the heuristic search chooses by a t-test, which needs 2 trials or more")
    grid = _make_grid(method, {"onsets": onsets, "lags": lags, "widths": widths}, fs, length)

    chosen = np.unique(pair_indices(pairs, n_channels, channel_names_of(epochs)), axis=0)
    searched = (chosen[:, 0] != chosen[:, 1]) | (not spec.unbounded)
    timings, values = np.tile([0, 0, length], (len(chosen), 1)), np.zeros(len(chosen))
    search = {"heuristic": _heuristic, "nelder_mead": _nelder_mead}.get(method, _exhaustive)
    with reporter(progress, f"Timing of {measure}") as report:
        if searched.any():
            timings[searched], values[searched] = search(trials, chosen[searched], grid, report)
        report(1.0)

    found = np.full((4, n_channels, n_channels), np.nan)
    found[:, chosen[:, 0], chosen[:, 1]] = [*(timings.T / fs), values]
    return Timing(found[0], found[1], found[2], found[3], fs, measure=measure, options=options)
