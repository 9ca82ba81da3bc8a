"""Finding when each pair of channels is most strongly coupled."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ranvier import _core
from ranvier._base.arguments import choice
from ranvier._base.progress import Progress, reporter
from ranvier._base.types import Floats, Indices
from ranvier._data.channels import Pairs, pair_indices
from ranvier._data.signal import channel_names_of, rate_of
from ranvier.connectivity._measures import native_options
from ranvier.connectivity._pairwise import Timing
from ranvier.connectivity._timing_grid import TimingGrid, make_grid

METHODS = ("exhaustive", "heuristic", "lag_only", "nelder_mead")

_Report = Callable[[float], Any]
_MARKED_SHARE = 0.01


def _best_cells(
    trials: _core.Trials, pairs: Indices, grid: TimingGrid, places: int, report: _Report
) -> tuple[Indices, Floats]:
    """The ``(pairs, places, 3)`` onsets, lags and widths with the largest means, and those."""
    cells, values = trials.scan(pairs, np.array(grid.spans), grid.lags, places, report)
    return np.moveaxis(grid.timings(cells), 0, -1), values


def _exhaustive(
    trials: _core.Trials, pairs: Indices, grid: TimingGrid, report: _Report
) -> tuple[Indices, Floats]:
    timings, values = _best_cells(trials, pairs, grid, 1, report)
    return timings[:, 0], values[:, 0]


def _heuristic(
    trials: _core.Trials, pairs: Indices, grid: TimingGrid, report: _Report
) -> tuple[Indices, Floats]:
    places = int(np.ceil(_MARKED_SHARE * grid.n_fitting))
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
    trials: _core.Trials, pairs: Indices, grid: TimingGrid, report: _Report
) -> tuple[Indices, Floats]:
    spans = np.array(grid.spans)
    room = grid.length - grid.widths[0]
    low = [spans[0, 0], max(grid.lags[0], -room), grid.widths[0]]
    high = [spans[-1, 0], min(grid.lags[-1], room), spans[:, 1].max()]
    timings = trials.climb(pairs, low, high, report)
    return timings, trials.evaluate(np.hstack([pairs, timings]), lambda share: None)[0]


def _search_pairs(
    trials: _core.Trials,
    pairs: Indices,
    with_itself: bool,
    method: str,
    grid: TimingGrid,
    report: _Report,
) -> tuple[Indices, Floats]:
    """Unless it is searched ``with_itself``, a channel gets the whole trial and a value of 0."""
    searched = (pairs[:, 0] != pairs[:, 1]) | with_itself
    timings, values = np.tile([0, 0, grid.length], (len(pairs), 1)), np.zeros(len(pairs))
    search = {"heuristic": _heuristic, "nelder_mead": _nelder_mead}.get(method, _exhaustive)
    if searched.any():
        timings[searched], values[searched] = search(trials, pairs[searched], grid, report)
    return timings, values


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
    grid = make_grid(method, {"onsets": onsets, "lags": lags, "widths": widths}, fs, length)

    with reporter(progress, f"Timing of {measure}") as report:
        best = None
        if pairs is None and method in ("exhaustive", "lag_only"):
            best = trials.scan_inner_products(np.array(grid.spans), grid.lags, report)
        if best is not None:
            cells, value, _ = best
            onset, lag, width = grid.seconds(cells, fs)
        else:
            chosen = pair_indices(pairs, n_channels, channel_names_of(epochs))
            if pairs is not None:
                chosen = np.unique(chosen, axis=0)
            timings, values = _search_pairs(
                trials, chosen, not spec.unbounded, method, grid, report
            )
            found = np.full((4, n_channels, n_channels), np.nan)
            found[:, chosen[:, 0], chosen[:, 1]] = [*(timings.T / fs), values]
            onset, lag, width, value = found
        report(1.0)
    return Timing(onset, lag, width, value, fs, measure=measure, options=options)
